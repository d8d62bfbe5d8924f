"""Which states are risky, and how much: a rate ratio from the matched risk sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.stats.experts import UNUSUAL, Expert, Pattern, log_factors
from monitor.stats.matching import LEVELS, Matched
from monitor.stats.trajectory import Floats

# Half the 95% point of chi-squared with one degree of freedom.
_DROP = 1.920729410347062
# Log rate ratios are sought within this far of 0.
_REACH = 24.0
_DIGITS = 4


@dataclass(frozen=True, slots=True)
class Effect:
    """The event rate in the states that `pattern` names, over the rate in the others.

    - "above", "below": the state is strictly above or below `cut`.
    - "rising", "falling": the ratio is for each standard deviation above, or below, what is usual
      for the slot and the type of day.
    - "unusually_high", "unusually_low", "unusual": the state is over 1.28 standard deviations above,
      below, or to either side of what is usual.

    `low` and `high` are the 95% conditional-likelihood interval. Where every case had the riskiest
    state of its risk set, the data put no ceiling on the ratio: `high` is None, and `rate_ratio`
    repeats `low`, to be read as "at least".
    """

    pattern: Pattern
    cut: float | None
    rate_ratio: float
    low: float
    high: float | None


class StateRange(NamedTuple):
    """The cases with a state from `lowest` to `highest`, and how many to expect with no dependence."""

    lowest: float
    highest: float
    cases: int
    expected: float


def estimate(sets: Matched, experts: Iterable[Expert]) -> Effect | None:
    """Fit the pattern of the first expert whose states hold more than their share of the cases."""
    at_risk = ~np.isnan(sets.states)
    shares = sets.is_case.sum(axis=1) / at_risk.sum(axis=1)
    for expert in experts:
        # The newest cut serves for all risk sets, so that the ratio is about one stated number.
        exposed = np.where(at_risk, expert.measure(sets, sets.cuts[-1:]), 0.0)
        if expert.pattern.startswith("unusual"):
            exposed = (exposed > UNUSUAL).astype(np.float64)
        if exposed[sets.is_case].sum() - (shares * exposed.sum(axis=1)).sum() > 1e-9:
            cut = None if expert.level is None else float(sets.cuts[-1, LEVELS.index(expert.level)])
            return Effect(expert.pattern, cut, *_fit(exposed, sets))
    return None


def rates_by_state(sets: Matched, bins: int) -> list[StateRange]:
    """Split the states at risk into bins that expect about as many cases each. Ties stay together."""
    at_risk = ~np.isnan(sets.states)
    sizes = at_risk.sum(axis=1)
    states, places = np.unique(sets.states[at_risk], return_inverse=True)
    expected = np.bincount(places, np.repeat(sets.is_case.sum(axis=1) / sizes, sizes))
    cases = np.bincount(places, sets.is_case[at_risk])
    labels = ((expected.cumsum() - expected / 2) / expected.sum() * bins).astype(np.intp)
    groups = np.split(np.arange(len(states)), np.flatnonzero(np.diff(labels)) + 1)
    return [
        StateRange(
            float(states[rows[0]]),
            float(states[rows[-1]]),
            int(cases[rows].sum()),
            float(expected[rows].sum()),
        )
        for rows in groups
    ]


def _fit(exposed: Floats, sets: Matched) -> tuple[float, float, float | None]:
    at_risk = ~np.isnan(sets.states)

    def likelihood(*slopes: float) -> Floats:
        return np.asarray(log_factors(np.multiply.outer(slopes, exposed), at_risk, sets.is_case).sum(axis=1))

    def ratio(slope: float) -> float:
        return float(f"{math.exp(slope):.{_DIGITS}g}")

    # The log-likelihood is concave, so each of these conditions changes once.
    best = _boundary(lambda slope: np.diff(likelihood(slope - 1e-4, slope + 1e-4))[0] > 0, 0.0, _REACH)
    floor = likelihood(best)[0] - _DROP
    low = ratio(_boundary(lambda slope: likelihood(slope)[0] < floor, -_REACH, best))
    if likelihood(_REACH)[0] >= floor:
        return low, low, None
    return ratio(best), low, ratio(_boundary(lambda slope: likelihood(slope)[0] >= floor, best, _REACH))


def _boundary(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for where a condition stops holding. Importing scipy for it would take longer than the fit."""
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return (low + high) / 2
