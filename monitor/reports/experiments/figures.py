"""The study's figures. Lines differ in dash as well as in colour, and colours are Okabe and Ito's."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.reports.experiments.runs import Row, grow
from monitor.stats import Gap

NETWORKS = {"single": "one link", "two": "two links", "three": "three links"}
CDF_SIZES = (500, 2000)

_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#444444"
_HYPOTHESES = {"h0": "H0, no dependence", "h1": "H1, dependence"}


def cdfs(seed: int) -> Figure:
    """b1 and b2 for the single link in the top row, and the baseline's two curves under them."""
    figure = Figure(figsize=(14, 7), dpi=120, layout="constrained")
    figure.suptitle("Simulated data, one link: the state before a first incident, and the usual state")
    panels = figure.subplots(2, 4, sharey=True)
    columns = iter(zip(*panels, strict=True))
    for hypothesis, words in _HYPOTHESES.items():
        estimators = grow(f"single-{hypothesis}", seed, 0, CDF_SIZES)
        for size, (gap, baseline) in zip(CDF_SIZES, estimators, strict=True):
            top, bottom = next(columns)
            _curves(top, gap, f"{words}, N = {size}", _BLUE, ("$b_1$, before incidents", "$b_2$, usual"))
            _curves(bottom, baseline, "Baseline", _VERMILION, ("$X_0$ where $T = 1$", "all $X_0$"))
    for panel in panels[:, 0]:
        panel.set_ylabel("share at or under the state")
    return figure


def gap_against_size(network: str, rows: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(11, 4.8), dpi=120, layout="constrained")
    figure.suptitle(f"Simulated data, {NETWORKS[network]}: mean gap over the runs, and its range")
    ours, theirs = figure.subplots(1, 2, sharex=True, sharey=True)
    for hypothesis, words in _HYPOTHESES.items():
        chosen = [row for row in rows if row.model == f"{network}-{hypothesis}"]
        dependent = hypothesis == "h1"
        _trend(ours, {row.size: row.gaps for row in chosen}, words, _BLUE if dependent else _GREY)
        _trend(
            theirs, {row.size: row.baseline_gaps for row in chosen}, words, _VERMILION if dependent else _GREY
        )
    ours.set(title="The gap, from incidents at all times", ylabel="gap", ylim=(0, 1), xlim=(0, None))
    theirs.set(title="The baseline, from incidents at t = 1")
    for panel in (ours, theirs):
        _finish(panel, "trajectories, N", "upper right")
    return figure


def _curves(panel: Axes, gap: Gap, title: str, colour: str, labels: tuple[str, str]) -> None:
    x, b1, b2 = gap.curves()
    panel.step(x, b1, where="post", color=colour, linewidth=2, label=labels[0])
    panel.step(x, b2, where="post", color=_GREY, linestyle="--", label=labels[1])
    outcome = (
        f"gap {gap.get():.3f} from {gap.cases} {'case' if gap.cases == 1 else 'cases'}"
        if gap.cases
        else "no case"
    )
    panel.set_title(f"{title}\n{outcome}", fontsize="medium")
    _finish(panel, "state", "upper left")


def _trend(panel: Axes, gaps: dict[int, tuple[float, ...]], label: str, colour: str) -> None:
    sizes = [size for size, values in gaps.items() if values]
    means, lows, highs = ([summary(gaps[size]) for size in sizes] for summary in (fmean, min, max))
    panel.plot(sizes, means, "s--" if colour == _GREY else "o-", color=colour, markersize=4, label=label)
    panel.fill_between(sizes, lows, highs, color=colour, alpha=0.15, linewidth=0)


def _finish(panel: Axes, x_label: str, legend_at: Literal["upper left", "upper right"]) -> None:
    panel.set_xlabel(x_label)
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)
    panel.legend(loc=legend_at, frameon=False, fontsize="small")
