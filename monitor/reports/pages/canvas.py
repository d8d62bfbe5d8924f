"""One size and one look for every plot, its axes of time, and its way into a page."""

from __future__ import annotations

import base64
import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from monitor.reports import sentences
from monitor.reports.sentences import shortened
from stream_sources.clock import date_of

# Okabe and Ito's colours. Marks also differ in shape or dash, so that they part in grey print.
BLUE, VERMILION, ORANGE = "#0072b2", "#d55e00", "#e69f00"
INK, GREY, PALE, BAND = "#1c2733", "#5b6775", "#dfe4ea", "#d3e7f5"

# A picture follows a dark screen by itself, and stays light on paper.
_IN_THE_DARK = {
    "#ffffff": "#14191f",
    INK: "#e4e9ee",
    GREY: "#a9b4c0",
    BLUE: "#5ab4ec",
    VERMILION: "#ff8a42",
    PALE: "#39434e",
    BAND: "#24455f",
    "#e9edf1": "#2a323b",
}
_DARK = (
    b"@media screen and (prefers-color-scheme:dark){%s}"
    % "".join(
        f'[style*="{paint}: {light}"]{{{paint}:{dark}!important}}'
        for light, dark in _IN_THE_DARK.items()
        for paint in ("fill", "stroke")
    ).encode()
)

# In inches. A plot is as wide as a phone, so that no text is scaled down there.
SIZE = (3.7, 3.0)
_LINE, _DIGIT = 0.16, 0.08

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
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 0.8,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.2,
}

_SHORTEST_DAYS = 4
_MOST_DAYS, _MOST_MONTHS = 5, 7
_DAY_RULES: tuple[Callable[[date], bool], ...] = (
    lambda day: True,
    lambda day: day.toordinal() % 2 == 0,
    lambda day: day.toordinal() % 4 == 0,
    lambda day: day.weekday() == 0,
    lambda day: day.day in (1, 15),
)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000)


@contextmanager
def house_style() -> Iterator[None]:
    """Also sets aside the user's matplotlibrc, which may ask for TeX."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # Fonts only measure the text here, so a letter that they lack does no harm.
        warnings.filterwarnings("ignore", message=r"(?s)Glyph .* missing|Matplotlib currently does not")
        yield


def new_axes(
    source: str, simulated: bool, x_label: str, y_label: str, size: tuple[float, float] = SIZE
) -> Axes:
    """`source` stays with a picture that is copied out of the page."""
    figure = Figure(figsize=size)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    figure.text(0.005, 0.015, shortened(source, source_room(simulated)), size=8, color=GREY)
    if simulated:
        figure.text(0.995, 0.015, "Simulated data", size=8, color=GREY, weight="bold", ha="right")
    return axes


def label_point(axes: Axes, text: str, x: float, y: float, lift: float = 3) -> None:
    halo = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    axes.annotate(
        text, (x, y), (0, lift), textcoords="offset points", ha="center", va="bottom", size=8.5, bbox=halo
    )


def image_of(axes: Axes, right: float = 0.2) -> str:
    """`right` is the margin there, in inches."""
    figure, picture = axes.get_figure(root=True), io.BytesIO()
    assert figure is not None
    _leave_margins(axes, right)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, ncols=max(len(handles), 1), loc="upper left")
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return base64.b64encode(picture.getvalue().replace(b"</style>", _DARK + b"</style>", 1)).decode()


def source_room(simulated: bool) -> int:
    return 42 if simulated else 54


def _leave_margins(axes: Axes, right: float) -> None:
    """By counting letters, since matplotlib's layout engines would draw each plot twice."""
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    left = 0.13 + _LINE * len(axes.get_ylabel().splitlines()) + _DIGIT * max(4, *map(len, ticks))
    bottom = 0.49 + _LINE * len(axes.get_xlabel().splitlines())
    if not axes.axison:
        left, bottom = 0.05, 0.22
    width, height = (side / axes.figure.dpi for side in axes.figure.bbox.size)
    axes.set_position(
        (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + 0.35) / height)
    )


def log_ticks(axis: Axis, low: float, high: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def clock_axis(axes: Axes) -> None:
    axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    axes.set_xlim(0, 24)


def date_axis(axes: Axes, first: int, last: int) -> None:
    span = sentences.date(first) + (f" to {sentences.date(last)}" if last > first else "")
    axes.set_xlabel(f"Date ({span})")
    margin = max((last - first) * 0.02, (_SHORTEST_DAYS - last + first) / 2, 0.5)
    ticks = date_ticks(first, last)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(first - margin, last + margin)


def date_ticks(first: int, last: int) -> dict[int, str]:
    """Labels by day number. matplotlib's own would crowd so narrow an axis, and fall between days."""
    days = {number: date_of(number) for number in range(first, last + 1)}
    for rule in _DAY_RULES:
        ticks = {number: f"{day.day} {day:%b}" for number, day in days.items() if rule(day)}
        if len(ticks) <= _MOST_DAYS:
            return ticks
    for step in _MONTH_STEPS:
        ticks = {
            number: str(day.year) if day.month == 1 else f"{day:%b}"
            for number, day in days.items()
            if day.day == 1 and (12 * day.year + day.month - 1) % step == 0
        }
        if len(ticks) <= _MOST_MONTHS:
            break
    return ticks
