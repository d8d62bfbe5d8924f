"""One size and one look for every plot, and its way into a page."""

from __future__ import annotations

import base64
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import dates, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.outputs.pages.looks import Subject
from monitor.outputs.pages.wording import DOT, date, shortened

# Okabe and Ito's colours. Marks also differ in shape or dash, so that they part in grey print.
BLUE, VERMILION, SKY, ORANGE = "#0072b2", "#d55e00", "#56b4e9", "#e69f00"
INK, GREY, PALE, BAND = "#1c2733", "#5b6775", "#dfe4ea", "#d3e7f5"

_STYLE: dict[Any, Any] = {
    # Text stays text: the reader's own fonts then cover every script, and `$` starts no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "precursor",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "grid.color": "#e9edf1",
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "xtick.major.width": 0.6,
    "ytick.major.size": 0,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.5,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Also sets aside the user's matplotlibrc, which may ask for TeX."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # Fonts only measure the text here, so a letter that they lack does no harm.
        warnings.filterwarnings("ignore", message=r"(?s)Glyph .* missing|Matplotlib currently does not")
        yield


def new_axes(source: str, simulated: bool, x_label: str, y_label: str) -> Axes:
    """As wide as a phone, so that no text is scaled down there. `source` stays with a copied picture."""
    figure = Figure(figsize=(3.7, 3.0))
    axes = figure.add_axes((0.155, 0.215, 0.81, 0.675))
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    figure.text(0.005, 0.015, shortened(source, 46 if simulated else 60), size=8, color=GREY)
    if simulated:
        figure.text(0.995, 0.015, "Simulated data", size=8, color=GREY, weight="bold", ha="right")
    return axes


def axes_of(subject: Subject, x_label: str, y_label: str) -> Axes:
    label = shortened(subject.finding.variable.label, 20)
    source = shortened(subject.link.name, 43 - len(label)) + DOT + label
    return new_axes(source, subject.config.simulated, x_label, y_label)


def date_axis(axes: Axes, first: int, last: int) -> None:
    """Day numbers are matplotlib's own dates. A short span is widened so that no tick is an hour."""
    axes.set_xlabel(f"Date ({date(first)} to {date(last)})")
    margin = max((last - first) * 0.02, (7 - last + first) / 2, 0.5)
    axes.set_xlim(first - margin, last + margin)
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def image_of(axes: Axes) -> str:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        axes.legend(handles, labels, ncols=len(handles), loc="lower left", bbox_to_anchor=(-0.17, 1.0))
    figure, picture = axes.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return base64.b64encode(picture.getvalue()).decode()
