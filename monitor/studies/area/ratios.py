"""A condition's rate ratio, by conditional likelihood.

A case falls on day d of its row with a chance in proportion to exp(b x[d] + a[group, d]). The free levels a
take out what a group shares on a day, as step 1 does for the evidence. They also make exp(b) run high.

No level is shared between blocks. So each block's part of the likelihood, at its best levels, is a smooth
function of b alone. It is worked out once, at a few points, and a new block costs no pass over the old ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from monitor.stats.trajectory import Floats
from monitor.studies.area.block import Block, Bools, Ints

Z = 1.959964
_STEPS, _LONGEST_STEP, _SETTLED = 40, 2.0, 1e-7
# Past this log ratio, or with a wider spread, the likelihood has no peak to speak of.
_NO_PEAK = 10.0
# The points in each stretch of b of length 1. Their polynomial is right to seven digits; a ratio gives six.
_NODES = chebyshev.chebpts1(7)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T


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
        blocks: Sequence[Block],
        condition: int,
        lag: int | None = None,
        per_vehicle: bool = False,
        usable: Bools | None = None,
    ) -> Sample | None:
        """`usable` leaves only some of one block's cases and days."""
        parts, count = [], 0
        for number, block in enumerate(blocks):
            rows = block.rows(condition, lag, block.vehicles > 0 if per_vehicle else usable)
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


class Sums(NamedTuple):
    cases: int = 0
    cases_met: int = 0
    controls: int = 0
    controls_met: int = 0
    # The cases whose days differ in the condition, and those of them that meet it.
    varied: int = 0
    varied_met: int = 0
    # Their quotient is Mantel and Haenszel's estimate.
    in_favour: float = 0.0
    against: float = 0.0

    @staticmethod
    def of(tallies: Sequence[Tally]) -> Sums:
        return Sums(*map(sum, zip(*(tally.sums for tally in tallies), strict=True)))


class Tally(NamedTuple):
    """What a rate ratio needs of one sample, apart from its stretches."""

    sums: Sums = Sums()
    # Each case's odds of meeting the condition by chance, where all meet it or none does.
    odds: tuple[float, ...] = ()

    @staticmethod
    def of(sample: Sample | None) -> Tally:
        if sample is None:
            return Tally()
        cases, exposure, count = sample.cases, sample.exposure, len(sample.own)
        meeting, others = (exposure * sample.holds).sum(axis=1), (exposure * ~sample.holds).sum(axis=1)
        varied, met = (meeting > 0) & (others > 0), int(cases.sum())
        sums = Sums(
            *(count, met, int(np.count_nonzero(exposure)) - count, int(sample.holds.sum()) - met),
            *(int(varied.sum()), int(cases[varied].sum())),
            float((others / (meeting + others))[cases].sum()),
            float((meeting / (meeting + others))[~cases].sum()),
        )
        one_sided = sums.varied_met in (0, sums.varied)
        return Tally(sums, tuple((meeting[varied] / others[varied]).tolist()) if one_sided else ())


def stretch(sample: Sample | None, middle: int, levels: bool = True) -> bytes:
    """The score, the information and the clustered squares, at the nodes around this log ratio."""
    return _profile(sample, middle + _NODES / 2, levels).tobytes() if sample else b""


def first_middle(tallies: Sequence[Tally]) -> int | None:
    """The stretch that `rate_ratio` asks for first, if any."""
    sums = Sums.of(tallies)
    return None if sums.varied_met in (0, sums.varied) else round(math.log(sums.in_favour / sums.against))


def ratio_of(samples: Sequence[Sample | None], levels: bool = True, clustered: bool = True) -> Ratio:
    return rate_ratio(
        [Tally.of(sample) for sample in samples],
        lambda middle: (stretch(sample, middle, levels) for sample in samples),
        clustered,
    )


def rate_ratio(
    tallies: Sequence[Tally], stretches: Callable[[int], Iterable[bytes]], clustered: bool = True
) -> Ratio:
    """`stretches` gives each tally's around a log ratio.

    The interval takes the larger of the model's variance and the one that is clustered by day.
    """
    sums, step = Sums.of(tallies), 0
    if (middle := first_middle(tallies)) is None:
        odds = np.array([one for tally in tallies for one in tally.odds])
        return _one_sided(odds, sums.varied_met > 0) if sums.varied else Ratio()
    while abs(middle) <= _NO_PEAK:
        values = np.frombuffer(b"".join(stretches(middle)))
        score, *variances = values.reshape(-1, 3, len(_NODES)).sum(axis=0) @ _TO_SERIES
        left, right = chebyshev.chebval((-1, 1), score).tolist()
        onward = (right > 0) - (left < 0)
        if onward in (0, -step):
            break
        middle, step = middle + onward, onward
    else:
        return Ratio()
    at = root(lambda x: -float(chebyshev.chebval(x, score)), -1.0, 1.0)
    information, squares = (float(chebyshev.chebval(at, series)) for series in variances)
    if information < _NO_PEAK**-2:
        return Ratio()
    reach = Z * math.sqrt(max(1 / information, squares / information**2 if clustered else 0))
    return Ratio(*(float(f"{math.exp(middle + at / 2 + offset):.6g}") for offset in (0, -reach, reach)))


def _profile(sample: Sample, log_ratios: Floats, levels: bool) -> Floats:
    """The axes are the log ratios, the groups, their rows and the days. Short groups are filled up."""
    sizes, days = np.diff(sample.starts, append=len(sample.own)), sample.holds.shape[1]
    real = np.arange(sizes.max()) < sizes[:, None]
    rows = sample.starts[:, None] + np.arange(sizes.max()) * real
    holds, is_own = sample.holds[rows], (sample.own[rows][..., None] == np.arange(days)) & real[..., None]
    weights = sample.exposure[rows] * np.where(holds, np.exp(log_ratios)[:, None, None, None], 1.0)
    counts = is_own.sum(axis=1, dtype=np.float64)
    # A day with no case in a group drops out of it.
    logs = np.log(np.where(counts > 0, counts, np.nan)) if levels else np.zeros(counts.shape)
    logs = np.repeat(np.nan_to_num(logs, nan=-np.inf)[None], len(log_ratios), axis=0)
    ones = np.ones(sizes.max())
    # Newton's method. The levels of one group meet those of no other, so each group is solved alone.
    for _ in range(_STEPS):
        factors = np.exp(logs)
        chances = weights * factors[:, :, None]
        chances *= real[..., None] / (weights @ factors[..., None])
        totals = ones @ chances
        # Adding to all of a group's levels changes nothing, which the small ridge settles.
        curvature = (totals + 1e-9)[..., None] * np.eye(days) - chances.swapaxes(2, 3) @ chances
        if not levels or np.abs(counts - totals).max() < _SETTLED:
            break
        moves = np.linalg.solve(curvature, (counts - totals)[..., None])[..., 0]
        logs += moves / np.maximum(1, np.abs(moves).max(axis=2, keepdims=True) / _LONGEST_STEP)
    meeting = chances * holds
    expected = meeting @ np.ones(days)
    residuals = (holds & is_own).any(axis=2) - expected
    information = (expected * (1 - expected)).sum(axis=(1, 2))
    if levels:
        cross = ones @ meeting - (expected[:, :, None] @ chances)[:, :, 0]
        projection = np.linalg.solve(curvature, cross[..., None])
        information -= (cross * projection[..., 0]).sum(axis=(1, 2))
        residuals -= ((is_own - chances) @ projection)[..., 0]
    by_day = np.array([np.bincount(sample.cluster[rows].ravel(), one.ravel()) for one in residuals])
    return np.array([by_day.sum(axis=1), information, (by_day**2).sum(axis=1)])


def _one_sided(odds: Floats, all_met: bool) -> Ratio:
    """The ratio at which an outcome as one-sided as this has a chance of 5%, with no levels."""
    odds = 1 / odds if all_met else odds
    log = root(lambda log: float(np.log1p(odds * math.exp(log)).sum()) - math.log(20), -30.0, 30.0)
    return Ratio(low=math.exp(-log)) if all_met else Ratio(low=0.0, high=math.exp(log))


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return low
