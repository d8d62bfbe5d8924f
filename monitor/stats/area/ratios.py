"""A condition's rate ratio, by conditional likelihood.

A case falls on day d of its row with a chance in proportion to exp(b x[d] + a[group, d]). The free levels a
take out what a group shares on a day, as step 1 does for the evidence. They also make exp(b) run high.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.stats.area.block import Block, Bools, Ints
from monitor.stats.trajectory import Floats

_Z = 1.959964
_STEPS, _LONGEST_STEP, _SETTLED = 40, 2.0, 1e-7
# Past this log ratio, or with a wider spread, the likelihood has no peak to speak of.
_NO_PEAK = 10.0


class Ratio(NamedTuple):
    """With its 95% interval. Where no case or every case meets the condition, there is one bound alone."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Sample:
    """One condition's rows of many blocks."""

    own: Ints
    holds: Bools
    # Each day's weight before the fit: 0 where it is unknown.
    exposure: Floats
    # The row at which each group starts, and for each row a number that is the same for one day's cases.
    starts: Ints
    cluster: Ints

    @staticmethod
    def of(
        blocks: Sequence[Block], condition: int, lag: int | None = None, per_vehicle: bool = False
    ) -> Sample | None:
        parts, count = [], 0
        for number, block in enumerate(blocks):
            rows = block.rows(condition, lag, block.vehicles > 0 if per_vehicle else None)
            if len(rows.own):
                exposure = np.where(rows.known, block.vehicles[rows.index] if per_vehicle else 1, 0).astype(
                    np.float64
                )
                cluster = number * len(block.days) + rows.own
                parts.append((rows.own, rows.holds, exposure, count + rows.starts, cluster))
                count += len(rows.own)
        return Sample(*map(np.concatenate, zip(*parts, strict=True))) if parts else None

    @property
    def cases(self) -> Bools:
        """Whether each case meets the condition on its own day."""
        return self.holds[np.arange(len(self.own)), self.own]

    def shares(self) -> tuple[float, float]:
        """Of the cases, and of all known controls, those that meet the condition."""
        met, count = np.count_nonzero(self.cases), len(self.own)
        controls = (np.count_nonzero(self.holds) - met) / (np.count_nonzero(self.exposure) - count)
        return float(met / count), float(controls)


def rate_ratio(sample: Sample, levels: bool = True, clustered: bool = True) -> Ratio:
    """The interval takes the larger of the model's variance and the one that is clustered by day."""
    count = sample.holds.sum(axis=1)
    varied = (count > 0) & (count < np.count_nonzero(sample.exposure, axis=1))
    met = sample.cases[varied]
    if not met.any() or met.all():
        return _one_sided(sample, varied) if len(met) else Ratio()
    fit = _Fit(sample, levels)
    for _ in range(_STEPS):
        if fit.step() < _SETTLED or abs(fit.log_ratio) > _NO_PEAK:
            break
    else:
        return Ratio()
    if abs(fit.log_ratio) > _NO_PEAK or fit.information < _NO_PEAK**-2:
        return Ratio()
    reach = _Z * math.sqrt(max(1 / fit.information, fit.clustered_variance() if clustered else 0))
    return Ratio(*(math.exp(fit.log_ratio + offset) for offset in (0, -reach, reach)))


class _Fit:
    """Newton's method. The levels of one group meet those of no other, so each group is solved alone."""

    def __init__(self, sample: Sample, levels: bool) -> None:
        self.log_ratio = self.information = 0.0
        self._sample, self._levels = sample, levels
        days = sample.holds.shape[1]
        self._sizes = np.diff(sample.starts, append=len(sample.own))
        self._is_own = sample.own[:, None] == np.arange(days)
        self._counts = np.add.reduceat(self._is_own, sample.starts, dtype=np.float64)
        # A day with no case in a group drops out of it.
        self._logs = np.where((self._counts > 0) | (not levels), 0.0, -np.inf)
        self._projection = np.zeros(self._logs.shape)

    def _each_row(self, by_group: Floats) -> Floats:
        return np.repeat(by_group, self._sizes, axis=0)

    def _chances(self) -> tuple[Floats, Floats]:
        """Each day's chance to be the case's, and that of the days that meet the condition together."""
        sample = self._sample
        weights = sample.exposure * self._each_row(np.exp(self._logs))
        weights[sample.holds] *= math.exp(self.log_ratio)
        chances = weights / weights.sum(axis=1, keepdims=True)
        return chances, (chances * sample.holds).sum(axis=1)

    def step(self) -> float:
        """Returns the length of the step in the log ratio."""
        sample, (chances, expected) = self._sample, self._chances()
        score, information = (sample.cases - expected).sum(), (expected * (1 - expected)).sum()
        moves, unsettled = np.zeros(self._logs.shape), 0.0
        if self._levels:
            totals = np.add.reduceat(chances, sample.starts)
            cross = np.add.reduceat(chances * (sample.holds - expected[:, None]), sample.starts)
            products = np.array(
                [np.einsum("cd,ce->de", part, part) for part in np.split(chances, sample.starts[1:])]
            )
            # Adding to all of a group's levels changes nothing, which the small ridge settles.
            curvature = (totals + 1e-9)[:, None] * np.eye(totals.shape[1]) - products
            solved = np.linalg.solve(curvature, np.stack([self._counts - totals, cross], axis=2))
            moves, self._projection = solved[..., 0], solved[..., 1]
            score, information = score - (cross * moves).sum(), information - (cross * self._projection).sum()
            unsettled = float(np.abs(self._counts - totals).max())
        self.information = float(information)
        move = min(max(float(score) / max(self.information, 1e-12), -_LONGEST_STEP), _LONGEST_STEP)
        moves = moves - self._projection * move
        self._logs = self._logs + moves / np.maximum(
            1, np.abs(moves).max(axis=1, keepdims=True) / _LONGEST_STEP
        )
        self.log_ratio += move
        return max(abs(move), unsettled)

    def clustered_variance(self) -> float:
        chances, expected = self._chances()
        of_levels = ((self._is_own - chances) * self._each_row(self._projection)).sum(axis=1)
        by_day = np.bincount(self._sample.cluster, self._sample.cases - expected - of_levels)
        return float((by_day**2).sum()) / self.information**2


def _one_sided(sample: Sample, varied: Bools) -> Ratio:
    """The ratio at which an outcome as one-sided as this has a chance of 5%, with no levels."""
    exposure, holds, all_met = sample.exposure[varied], sample.holds[varied], sample.cases[varied][0]
    odds = (exposure * holds).sum(axis=1) / (exposure * ~holds).sum(axis=1)
    odds = 1 / odds if all_met else odds
    low, high = -30.0, 30.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if np.log1p(odds * math.exp(middle)).sum() < math.log(20) else (low, middle)
        )
    return Ratio(low=math.exp(-low)) if all_met else Ratio(low=0.0, high=math.exp(low))
