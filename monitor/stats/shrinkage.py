"""Empirical Bayes for counts: each is drawn towards what its like would have, as far as chance explains it.

Hauer, "Observational Before-After Studies in Road Safety" (1997), chapter 11.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.stats.gamma import log_gamma, quantile
from monitor.stats.trajectory import Floats

# The weights that a prior may have. Of two that fit alike, the first and more cautious is taken.
_WEIGHTS = 2 ** (np.arange(32, -13, -1) / 4)
# The squared coefficient of variation by which a true mean drifts between months.
DRIFT = 0.09
# A weight has to fit better than the highest by this much in log likelihood, as chance does once in 1,000.
# With few counts a low one is often the best by chance, and would make any two together stand out.
_BEYOND_CHANCE = 4.8


class Prior(NamedTuple):
    weight: float
    # Whether the counts differ from their like by more than chance.
    differ: bool


class Shrunk(NamedTuple):
    """Each count's expected value, and its squared coefficient of variation."""

    mean: Floats
    spread: Floats
    differ: bool

    def bound(self, share: float, which: slice | list[int]) -> Floats:
        """The point that this share of the later means lie under."""
        return self.mean[which] * quantile(1 / (self.spread[which] + DRIFT), share)


def bunching(days: Floats, sums: Floats, squares: Floats) -> float:
    """The daily counts' variance over their mean, and at least 1. Each series counts by its days."""
    days, sums, squares = (one[days > 1] for one in (days, sums, squares))
    return max(1.0, float(((days * squares - sums**2) / (days - 1)).sum() / max(sums.sum(), 1)))


def prior_of(counts: Floats, like: Floats) -> Prior:
    """Its weight is the shape of the negative binomial around `like` that fits the counts best."""
    distinct, times = np.unique(counts, return_counts=True)
    weights = _WEIGHTS[:, None]
    rising = log_gamma(weights + distinct) - log_gamma(weights) - distinct * np.log(weights)
    rest = [((weight + counts) * np.log1p(like / weight)).sum() for weight in _WEIGHTS]
    return _best((rising * times).sum(axis=1) - rest)


def shrunk(counts: Floats, like: Floats, prior: Prior, bunch: float) -> Shrunk:
    """`prior` was fitted on the counts over `bunch`.

    >>> shrunk(np.array([9.0]), np.array([3.0]), Prior(3.0, True), 1.0).mean.tolist()
    [6.0]
    """
    shape = prior.weight + counts / bunch
    return Shrunk(like * shape / (prior.weight + like / bunch), 1 / shape, prior.differ)


def split(whole: Shrunk, counts: Floats, like: Floats, bunch: float) -> Shrunk:
    """Each row's expected value, shared among its columns by a Dirichlet-multinomial. The result is flat."""
    counts, usual = counts / bunch, like / np.maximum(like.sum(axis=1, keepdims=True), 1e-300)
    totals, seen, shares = counts.sum(axis=1, keepdims=True), counts[counts > 0], usual[counts > 0]
    distinct, times = np.unique(totals, return_counts=True)
    weight, differ = _best(
        np.array([(log_gamma(one * shares + seen) - log_gamma(one * shares)).sum() for one in _WEIGHTS])
        - ((log_gamma(_WEIGHTS[:, None] + distinct) - log_gamma(_WEIGHTS[:, None])) * times).sum(axis=1)
    )
    part = (counts + weight * usual) / (totals + weight)
    of_part = (1 - part) / (np.where(part > 0, part, 1) * (totals + weight + 1))
    spread = (1 + whole.spread[:, None]) * (1 + of_part) - 1
    return Shrunk((whole.mean[:, None] * part).ravel(), spread.ravel(), whole.differ or differ)


def _best(log_likelihoods: Floats) -> Prior:
    best = float(log_likelihoods.max())
    weight = float(_WEIGHTS[np.argmax(log_likelihoods >= best - 1e-6)])
    return Prior(weight, best - float(log_likelihoods[0]) > _BEYOND_CHANCE)
