"""Where the gap lies: the states before incidents beside the usual ones."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from monitor.config import Variable
from monitor.reports.pages.canvas import BAND, BLUE, INK, VERMILION, image_of
from monitor.reports.sentences import counted, fixed, lag_words, percent, shortened
from monitor.reports.sketch import Plot
from monitor.stats.risk_sets import RiskSets
from monitor.studies.link.plots.looks import Look, Subject
from monitor.studies.link.results import round_cut, seed_of
from monitor.studies.link.words import state_words, with_unit
from stream_sources.records import PEMS_VARIABLES, Floats, Ints

_TITLE = "States before incidents"
# A curve is drawn to within this share of its height, which is under a pixel.
_STEPS = 500
_MOST_DOTS = 300


def curves_plot(subject: Subject, now: Look) -> Plot:
    variable = subject.finding.variable
    x, b1, b2 = subject.gap.curves()
    peak = int(x.searchsorted((subject.finding.gap_at or (x[0],))[0]))
    levels = np.linspace(0, 1, _STEPS)
    rows = np.unique([0, peak, len(x) - 1, *b1.searchsorted(levels), *b2.searchsorted(levels)])
    margin = (x[-1] - x[0]) * 0.03 or abs(x[0]) * 0.05 or 1.0
    steps = np.concatenate([[x[0] - margin], x[rows], [x[-1] + margin]])
    cases, usual = (np.concatenate([[0], curve[rows], [1]]) for curve in (b1, b2))

    axes = subject.axes(with_unit(variable), "Share at or below this state")
    axes.step(steps, cases, where="post", color=VERMILION, label="Cases (b1)", zorder=3)
    axes.step(steps, usual, where="post", color=BLUE, linewidth=1.0, label="Usual (b2)")
    low, high = np.clip([usual - now.null.limit, usual + now.null.limit], 0, 1)
    axes.fill_between(steps, low, high, step="post", color=BAND, linewidth=0, label="Null band")
    axes.plot([x[peak]] * 2, [b1[peak], b2[peak]], color=INK, marker="_", markersize=7, zorder=4)
    # The curves rise from left to right, so the label goes in the emptier of the two other corners.
    on_left = np.interp((x[0] + x[-1]) / 2, x, b2) < 0.5
    axes.annotate(
        f"gap {fixed(now.gap)}\nnull limit {fixed(now.null.limit)}",
        (x[peak], (b1[peak] + b2[peak]) / 2),
        (0.03, 0.96) if on_left else (0.98, 0.05),
        textcoords="axes fraction",
        ha="left" if on_left else "right",
        va="top" if on_left else "bottom",
        arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.5},
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
    )
    axes.set(xlim=(steps[0], steps[-1]), ylim=(-0.01, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    # Any cut up to the next state says the same, and may be shorter.
    cuts = (round_cut(float(at), x, "right") for at in (x[peak], x[peak : peak + 2].mean()))
    state = min((state_words(cut, variable) for cut in cuts), key=len)
    caption = (
        f"At {lag_words(subject.config.gap.lag)}, {variable.label} was at or below {state} before "
        f"{percent(b1[peak])} of {counted(now.cases, 'case')}, against a usual {percent(b2[peak])}. "
        f"That difference {'is more than' if now.beyond_chance else 'is within what'} chance usually gives."
    )
    return Plot(_TITLE, caption, image_of(axes))


def scatter_plot(subject: Subject, now: Look) -> Plot:
    """A vector has no pair of curves. Two of its components are shown, with the corner of the gap."""
    corner = subject.finding.gap_at or ()
    # An infinite coordinate plays no part in the gap, so the others come first.
    shown = sorted(sorted(range(len(corner)), key=lambda part: math.isinf(corner[part]))[:2])
    random = np.random.default_rng(seed_of(subject.link.name))
    sets = subject.gap.risk_sets()
    assert sets is not None
    cases = random.permutation(sets.cases)[:_MOST_DOTS]

    labels = _component_labels(subject)
    axes = subject.axes(labels[shown[0]], labels[shown[1]])
    before = sets.case_states[cases][:, shown]
    usual = _usual_states(sets, cases, random)[:, shown]
    axes.plot(*before.T, "x", color=VERMILION, markeredgewidth=1.0, label="Cases", zorder=3)
    axes.plot(*usual.T, "o", color=BLUE, markersize=3, markeredgewidth=0, alpha=0.55, label="Usual")
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    right_of, top_of = min(corner[shown[0]], right), min(corner[shown[1]], top)
    axes.fill_between([left, right_of], bottom, top_of, color=BAND, zorder=0, label="Gap's region")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    caption = (
        f"At {lag_words(subject.config.gap.lag)}, the shares of cases and of usual states in the shaded "
        f"region differ by {fixed(now.gap)}, against a null limit of {fixed(now.null.limit)}. "
        "The usual states are a sample of the days at risk."
    )
    if len(corner) > 2:
        caption += f" Two of the state's {len(corner)} components are shown."
    if len(cases) < now.cases:
        caption += f" {len(cases)} of the {now.cases:,} cases are drawn."
    return Plot(_TITLE, caption, image_of(axes))


def _usual_states(sets: RiskSets, cases: Ints, random: np.random.Generator) -> Floats:
    """Equally many draws from each case's risk set, which makes a sample of b2."""
    drawn = np.repeat(sets.case_sets[cases], _MOST_DOTS // len(cases))
    return np.asarray(sets.states[sets.starts[drawn] + random.integers(sets.sizes[drawn])])


def _component_labels(subject: Subject) -> list[str]:
    variable = subject.finding.variable
    parts = [
        Variable(part if part in PEMS_VARIABLES else label, (part,), variable.metric)
        for label, part in zip(variable.label.split("+"), variable.parts, strict=True)
    ]
    if not subject.link.is_network:
        return [with_unit(part, 26) for part in parts]
    return [
        f"{with_unit(part, 26)}\non {shortened(member.name, 22)}"
        for member in subject.link.members
        for part in parts
    ]
