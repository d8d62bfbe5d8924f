"""The experts: guesses at how risk depends on the state, and what each earns from a risk set.

Changing an expert changes every user's evidence, and so the dates of their past alerts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from monitor.stats.matching import LEVELS, Matched
from monitor.stats.trajectory import Floats

Pattern = Literal["above", "below", "rising", "falling", "unusually_high", "unusually_low", "unusual"]

# If states are normal, one in ten lies beyond this many standard deviations on each side.
UNUSUAL = 1.28
# Bets on unusual states grow between these distances, since what is usual is only estimated.
_RAMP = (0.9, 1.7)


@dataclass(frozen=True, slots=True)
class Expert:
    """The bet that each unit of exposure to `pattern` multiplies the risk by `ratio`."""

    pattern: Pattern
    ratio: float
    prior: float
    level: float | None = None  # where the cut of "above" and "below" lies among all states

    def measure(self, sets: Matched, cuts: Floats) -> Floats:
        """What the pattern is about: 1 beyond the cut and else 0, or standard deviations its way."""
        if self.level is not None:
            cut = cuts[:, LEVELS.index(self.level), None]
            return (sets.states > cut if self.pattern == "above" else sets.states < cut).astype(np.float64)
        if self.pattern == "unusual":
            return np.abs(sets.z)
        return sets.z if self.pattern in ("rising", "unusually_high") else -sets.z

    def exposure(self, sets: Matched) -> Floats:
        measure = self.measure(sets, sets.cuts)
        if self.pattern.startswith("unusual"):
            return (np.minimum(np.maximum(measure, _RAMP[0]), _RAMP[1]) - _RAMP[0]) / (_RAMP[1] - _RAMP[0])
        return measure


# Each has its mirror image, since high flow and low speed are the same traffic. None bets heavily on
# extreme states, where a few incidents reported after their own queue would make it rich.
EXPERTS = (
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
LOG_PRIOR = np.log([expert.prior for expert in EXPERTS])


def log_weights(sets: Matched) -> Floats:
    """Shape (experts, risk sets, days)."""
    return np.array([math.log(expert.ratio) * expert.exposure(sets) for expert in EXPERTS])


def log_factors(weights: Floats, at_risk: NDArray[np.bool_], is_case: NDArray[np.bool_]) -> Floats:
    """The log of the cases' product of weights over the mean product of as many days at risk.

    `weights` holds logs, of shape (bets, risk sets, days). The result has shape (bets, risk sets).
    """
    cases, sizes = is_case.sum(axis=1), at_risk.sum(axis=1)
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
