"""The experts: guesses at how risk depends on the state, and what each earns from a risk set.

Changing an expert changes every user's evidence, and so the dates of their past alerts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from monitor.stats.matching import LEVELS, Matched
from monitor.stats.trajectory import Floats

Pattern = Literal["above", "below", "rising", "falling", "unusually_high", "unusually_low", "unusual"]

# One state in ten lies beyond this many standard deviations on each side, if states are normal.
UNUSUAL = 1.28


@dataclass(frozen=True, slots=True)
class Expert:
    """The bet that each unit of exposure to `pattern` multiplies the risk by `ratio`."""

    pattern: Pattern
    ratio: float
    prior: float
    level: float | None = None  # where the cut of "above" and "below" lies among all states

    def cut(self, cuts: Floats) -> Floats | None:
        return None if self.level is None else cuts[:, LEVELS.index(self.level), None]


EXPERTS = (
    *(Expert(side, 3.0, 0.4 / 6, level) for side in ("above", "below") for level in (0.25, 0.5, 0.75)),
    Expert("rising", 1.5, 0.15),
    Expert("falling", 1.5, 0.15),
    Expert("unusually_high", 3.0, 0.1),
    Expert("unusually_low", 3.0, 0.1),
    Expert("unusual", 3.0, 0.1),
)
LOG_PRIOR = np.log([expert.prior for expert in EXPERTS])


def exposure(pattern: Pattern, sets: Matched, cut: Floats | None) -> Floats:
    """1 for the states that a pattern names and 0 for others; standard deviations for a slope."""
    if cut is not None:
        return (sets.states > cut if pattern == "above" else sets.states < cut).astype(np.float64)
    if pattern in ("rising", "falling"):
        return sets.z if pattern == "rising" else -sets.z
    z = {"unusually_high": sets.z, "unusually_low": -sets.z, "unusual": np.abs(sets.z)}[pattern]
    return (z > UNUSUAL).astype(np.float64)


def log_weights(sets: Matched) -> Floats:
    """Shape (experts, risk sets, days)."""
    return np.array([math.log(e.ratio) * exposure(e.pattern, sets, e.cut(sets.cuts)) for e in EXPERTS])


def log_factors(weights: Floats, at_risk: NDArray[np.bool_], is_case: NDArray[np.bool_]) -> Floats:
    """The log of the cases' product of weights over the mean product of as many days at risk.

    `weights` holds logs, of shape (bets, risk sets, days). The result has shape (bets, risk sets).
    """
    cases, sizes = is_case.sum(axis=1), at_risk.sum(axis=1)
    weights = np.where(at_risk, weights, -np.inf)
    weights -= weights.max(axis=2, keepdims=True)
    log_means = np.log(np.exp(weights).sum(axis=2) / sizes)
    several = np.flatnonzero(cases > 1)
    if len(several):
        subsets = [math.log(math.comb(int(sizes[row]), int(cases[row]))) for row in several]
        log_means[:, several] = _log_subset_sums(weights[:, several], cases[several]) - subsets
    factors = np.where(is_case, weights, 0.0).sum(axis=2) - log_means
    # Where all are cases, or all weigh the same, the factor is 1 exactly and not only nearly.
    return np.where((cases == sizes) | ((weights == 0).sum(axis=2) == sizes), 0.0, factors)


def _log_subset_sums(weights: Floats, counts: NDArray[np.intp]) -> Floats:
    """The log of the sum, over all subsets of `counts` days, of the product of their weights."""
    sums = np.full((counts.max() + 1, *weights.shape[:2]), -np.inf)
    sums[0] = 0.0
    for day in range(weights.shape[2]):
        sums[1:] = np.logaddexp(sums[1:], sums[:-1] + weights[:, :, day])
    return sums[counts, :, np.arange(len(counts))].T
