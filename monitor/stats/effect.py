"""Which states are risky, and how much: a rate ratio from the matched risk sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.stats.experts import Expert, Pattern, log_factors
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
    - "learned_level", "learned_deviation", "learned_change": that learner gave the day a weight above 1
      when its block was scored. It was still learning, so the ratio runs low.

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


def estimate(sets: Matched, experts: Iterable[Expert], direction: int) -> Effect | None:
    """Fit the pattern of the first expert whose states hold more than their share of the cases.

    Each is judged on the days that it bet on.
    """
    for expert in experts:
        at_risk = sets.guarded if expert.is_guarded(direction) else sets.at_risk
        is_case = sets.is_case & at_risk
        shares = is_case.sum(axis=1) / np.maximum(at_risk.sum(axis=1), 1)
        exposed = np.where(at_risk, expert.exposed(sets), 0.0)
        if exposed[is_case].sum() - (shares * exposed.sum(axis=1)).sum() > 1e-9:
            cut = None if expert.level is None else float(sets.cuts[-1, LEVELS.index(expert.level)])
            live = is_case.any(axis=1)
            return Effect(expert.pattern, cut, *_fit(exposed[live], at_risk[live], is_case[live]))
    return None


def rates_by_state(sets: Matched, bins: int) -> list[StateRange]:
    """Split the states at risk into bins that expect about as many cases each. Ties stay together."""
    at_risk = sets.at_risk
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


def _fit(
    exposed: Floats, at_risk: NDArray[np.bool_], is_case: NDArray[np.bool_]
) -> tuple[float, float, float | None]:
    def likelihood(*slopes: float) -> Floats:
        return np.asarray(log_factors(np.multiply.outer(slopes, exposed), at_risk, is_case).sum(axis=1))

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
