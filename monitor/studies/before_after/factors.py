"""The crash modification factor by empirical Bayes, as in chapter 9 of the Highway Safety Manual.

Untouched places give the trend, and how far a place drifts by itself. Hauer's division by 1 + u is left out:
it makes untouched places look improved.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtri

from stream_sources.records import Bools, Floats, Ints

POWER = 0.8


class Factor(NamedTuple):
    before: int
    after: int
    # What would have come after with no change, and its variance for a given trend.
    expected: float
    variance: float
    # The trend's squared coefficient of variation.
    trend: float
    # The count before, scaled by the travel alone.
    scaled: float

    @property
    def cmf(self) -> float:
        return self.after / self.expected

    @property
    def naive(self) -> float | None:
        return self.after / self.scaled if self.scaled else None

    @property
    def spread(self) -> float:
        """The squared coefficient of variation of `expected`."""
        return self.variance / self.expected**2 + self.trend

    @property
    def interval(self) -> tuple[float, float]:
        low, high = (float(self._bound(np.array(self.after), share)) for share in (0.025, 0.975))
        return low * bool(self.after), high

    @property
    def detectable(self) -> float | None:
        """The highest true factor whose interval lies below 1 four times in five, if any does."""
        counts = np.arange(math.ceil(self.expected) + 1.0)
        if not (showing := int(np.count_nonzero(self._bound(counts, 0.975) < 1))):
            return None
        # The count after is negative binomial.
        chance = float(betaincinv(1 / self.spread, showing, POWER))
        return (1 - chance) / chance / self.spread / self.expected

    def _bound(self, after: Floats, share: float) -> Floats:
        found: Floats = (after + 0.5) / self.expected * fdtri(2 * after + 1, 2 / self.spread, share)
        return found


class Fit:
    """Of all the pieces, which each have travel on both sides. The `others` have incidents after."""

    def __init__(
        self, before: Floats, after: Floats, travel_before: Floats, travel_after: Floats, others: Bools
    ) -> None:
        self._before, self._after, self._others = before, after, others
        self._travel = travel_before, travel_after
        usual, growth = travel_before * before.sum() / travel_before.sum(), travel_after / travel_before
        dispersion = max(0, ((before - usual) ** 2 - usual).sum() / (usual**2).sum())
        weight = 1 / (1 + dispersion * usual)
        expected = growth * (weight * usual + (1 - weight) * before)
        expected *= (trend := after[others].sum() / expected[others].sum())
        variance = trend * growth * (1 - weight) * expected
        square = expected**2 + variance
        drift = max(0, ((after - expected) ** 2 - expected - variance)[others].sum() / square[others].sum())
        self._expected, self._variance = expected, variance + drift * square
        self._of_others = np.array([one[others].sum() for one in (after, expected, self._variance)])

    def factor(self, pieces: Bools | Ints) -> Factor | None:
        """Others among these are left out of the trend. None if the rest have no incident after."""
        columns = np.array([one[pieces] for one in (self._after, self._expected, self._variance)])
        after, expected, variance = self._of_others - columns[:, self._others[pieces]].sum(axis=1)
        if after <= 0:
            return None
        own, shift, before = columns.sum(axis=1), after / expected, self._before[pieces].sum()
        return Factor(
            int(before),
            int(own[0]),
            float(own[1] * shift),
            float(own[2] * shift**2),
            float(variance / expected**2 + 1 / after),
            float(before * self._travel[1][pieces].sum() / self._travel[0][pieces].sum()),
        )


def pooled(factors: Sequence[Factor]) -> Factor:
    """The changes' trends come from much the same places, so their errors are taken to go together."""
    before, after, expected, variance, _, scaled = map(sum, zip(*factors, strict=True))
    trend = (sum(one.expected * math.sqrt(one.trend) for one in factors) / expected) ** 2
    return Factor(before, after, expected, variance, trend, scaled)
