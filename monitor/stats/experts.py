"""The experts: guesses at how risk depends on the state, and what each earns from a risk set.

Changing an expert changes every user's evidence, and so the dates of their past alerts. Add a method instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from monitor.stats.learners import LEARNERS
from monitor.stats.matching import LEVELS, Matched
from monitor.stats.trajectory import Floats

Pattern = Literal[
    "above",
    "below",
    "rising",
    "falling",
    "unusually_high",
    "unusually_low",
    "unusual",
    "learned_level",
    "learned_deviation",
    "learned_change",
]

# If states are normal, one in ten lies beyond this many standard deviations on each side.
UNUSUAL = 1.28
# Bets on unusual states grow between these distances, since what is usual is only estimated.
_RAMP = (0.9, 1.7)
# The way in which these patterns bet that the state has moved.
_SIGNS = {"above": 1, "rising": 1, "unusually_high": 1, "below": -1, "falling": -1, "unusually_low": -1}


@dataclass(frozen=True, slots=True)
class Expert:
    """The bet that each unit of exposure to `pattern` multiplies the risk by `ratio`."""

    pattern: Pattern
    ratio: float
    prior: float
    level: float | None = None  # where the cut of "above" and "below" lies among all states

    def is_guarded(self, direction: int) -> bool:
        """All are, but those that bet against the way in which an incident moves the state."""
        return direction != 0 and _SIGNS.get(self.pattern) != -direction

    def measure(self, sets: Matched, cuts: Floats) -> Floats:
        """1 beyond the cut and else 0, standard deviations the pattern's way, or a learner's log weight."""
        if self.pattern in LEARNERS:
            return np.asarray(sets.learned[LEARNERS.index(self.pattern)])
        if self.level is not None:
            cut = cuts[:, LEVELS.index(self.level), None]
            return (sets.states > cut if self.pattern == "above" else sets.states < cut).astype(np.float64)
        if self.pattern == "unusual":
            return np.abs(sets.z)
        return _SIGNS[self.pattern] * sets.z

    def log_weights(self, sets: Matched) -> Floats:
        exposure = self.measure(sets, sets.cuts)
        if self.pattern.startswith("unusual"):
            exposure = (np.minimum(np.maximum(exposure, _RAMP[0]), _RAMP[1]) - _RAMP[0]) / (
                _RAMP[1] - _RAMP[0]
            )
        return math.log(self.ratio) * exposure

    def exposed(self, sets: Matched) -> Floats:
        """What a rate ratio is fitted to. The newest cut serves throughout, so that there is one to state."""
        measure = self.measure(sets, sets.cuts[-1:])
        if self.pattern in LEARNERS:
            # Where all days have the same features, rounding leaves a weight of either sign.
            return (measure > 1e-12).astype(np.float64)
        return (measure > UNUSUAL).astype(np.float64) if self.pattern.startswith("unusual") else measure


@dataclass(frozen=True, slots=True)
class Method:
    experts: tuple[Expert, ...]
    has_guard: bool


# Each has its mirror image, since high flow and low speed are the same traffic. None bets heavily on
# extreme states, where a few incidents reported after their own queue would make it rich.
_FIRST = (
    Expert("above", 3.0, 0.17, level=0.75),
    Expert("below", 3.0, 0.17, level=0.25),
    Expert("above", 3.0, 0.04, level=0.5),
    Expert("below", 3.0, 0.04, level=0.5),
    Expert("above", 3.0, 0.02, level=0.9),
    Expert("below", 3.0, 0.02, level=0.1),
    Expert("above", 3.0, 0.01, level=0.25),
    Expert("below", 3.0, 0.01, level=0.75),
    Expert("rising", 1.4, 0.14),
    Expert("falling", 1.4, 0.14),
    Expert("unusually_high", 3.0, 0.06),
    Expert("unusually_low", 3.0, 0.06),
    Expert("unusual", 3.0, 0.12),
)
_SECOND = (
    Expert("above", 3.0, 0.20, level=0.75),
    Expert("below", 3.0, 0.20, level=0.25),
    Expert("rising", 1.4, 0.12),
    Expert("falling", 1.4, 0.12),
    Expert("unusually_high", 3.0, 0.04),
    Expert("unusually_low", 3.0, 0.04),
    Expert("unusual", 3.0, 0.10),
    Expert("learned_level", math.e, 0.06),
    Expert("learned_deviation", math.e, 0.06),
    Expert("learned_change", math.e, 0.06),
)
METHODS = {1: Method(_FIRST, has_guard=False), 2: Method(_SECOND, has_guard=True)}


def log_factors(weights: Floats, at_risk: NDArray[np.bool_], is_case: NDArray[np.bool_]) -> Floats:
    """The log of the cases' product of weights over the mean product of as many days at risk.

    `weights` holds logs, of shape (bets, risk sets, days). The result has shape (bets, risk sets).
    Only cases that are `at_risk` count, and with none the factor is 1.
    """
    is_case = is_case & at_risk
    cases, sizes = is_case.sum(axis=1), at_risk.sum(axis=1)
    if not cases.all():
        earned, live = np.zeros(weights.shape[:2]), cases > 0
        earned[:, live] = log_factors(weights[:, live], at_risk[live], is_case[live])
        return earned
    # Days go first, so that each step below works on all bets and risk sets at once.
    by_day = np.ascontiguousarray(np.where(at_risk, weights, -np.inf).transpose(2, 0, 1))
    by_day -= by_day.max(axis=0)
    # `reduce` fixes the order of the sums, which `sum` chooses by the shape.
    log_means = np.log(reduce(np.add, np.exp(by_day)) / sizes)
    several = np.flatnonzero(cases > 1)
    if len(several):
        subsets = [math.log(math.comb(int(sizes[row]), int(cases[row]))) for row in several]
        log_means[:, several] = _log_subset_sums(by_day[:, :, several], cases[several]) - subsets
    factors: Floats = reduce(np.add, np.where(is_case.T[:, None], by_day, 0.0)) - log_means
    # Where all are cases, or all weigh the same, the factor is 1 exactly and not only nearly.
    return np.where((cases == sizes) | ((by_day == 0).sum(axis=0) == sizes), 0.0, factors)


def _log_subset_sums(by_day: Floats, counts: NDArray[np.intp]) -> Floats:
    """The log of the sum, over all subsets of `counts` days, of the product of their weights."""
    sums = np.full((counts.max() + 1, *by_day.shape[1:]), -np.inf)
    sums[0] = 0.0
    for weights in by_day:
        sums[1:] = np.logaddexp(sums[1:], sums[:-1] + weights)
    return sums[counts, :, np.arange(len(counts))].T
