"""The learners: experts that fit the shape of their bet to the last year's cases.

Each reads a number v from `Matched.signals`: 4.8 (rank - 0.5), z, or the standardised change over one slot,
the last two clipped at 3. The rank is the share of the pool under the state, with ties counted by half.
With p as the slot's place in the window, from 0 to 1, v gives 14 features, centred in each guarded risk set:

    nine bumps, which let a shape bend            exp(-(v / 0.6 - k)^2 / 2)      k = -4 to 4
    five slopes, which let it differ by the hour  0.7 v max(0, 1 - |4p - k|)     k = 0 to 4

The coefficients are theta = (C + 5 I)^-1 g, where g sums the earlier cases' features, and C their risk
sets' covariances. That is one Newton step from 0 on the conditional likelihood, with a ridge. The log weight
is theta . features, clipped at -2 and 2.
"""

from __future__ import annotations

from collections import deque
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.stats.matching import MAX_Z, RANK_SPAN, Matched
from monitor.stats.trajectory import Floats, Integers

# In the order of `Matched.signals`.
LEARNERS = ("learned_level", "learned_deviation", "learned_change")

_BUMPS, _BUMP_WIDTH = np.arange(-4.0, 5.0), 0.6
_SLOPES, _SLOPE_SIZE = np.arange(5.0), 0.7
_FEATURES = len(_BUMPS) + len(_SLOPES)
_RIDGE = 5.0
_MAX_LOG_WEIGHT = 2.0
# A block's share of g and C is kept as g and then one triangle of C.
_ROWS, _COLUMNS = np.triu_indices(_FEATURES)
_KEPT = np.concatenate([np.arange(_FEATURES), (1 + _ROWS) * _FEATURES + _COLUMNS])
_NO_SHARE = np.zeros((len(LEARNERS), len(_KEPT)))
# Shares are kept for this many blocks more than are read, so that a recent revision finds its own.
_SPARE = 4
_CURVE_POINTS = 61


class LearnedCurve(NamedTuple):
    """The weight that a learner now gives each `x`, over that of an average day at risk.

    `x` is the state's rank from 0 to 1 for "learned_level", and standard deviations for the other two.
    `weights` has a row for each of five evenly spaced times, from the window's first slot to its last.
    """

    x: Floats
    weights: Floats


class Learners:
    """What all three remember of the last `memory` blocks. Older shares are dropped, to bound their size."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._shares: deque[Floats] = deque(maxlen=memory + _SPARE)

    @property
    def shares(self) -> Floats:
        """All that the next block will read."""
        return np.array(self._shares)[-self._memory :]

    def recall(self, shares: Floats) -> None:
        self._shares.extend(shares)

    def remembers(self, blocks: int) -> bool:
        """Whether it holds all that the block after the first `blocks` will read."""
        return len(self._shares) >= min(blocks, self._memory)

    def forget_last_block(self) -> None:
        if self._shares:
            self._shares.pop()

    def bet_and_learn(self, sets: Matched, blocks: int) -> Floats:
        """Log weights for the next blocks, each from those before it. Shape (learners, risk sets, days)."""
        sizes = np.maximum(sets.guarded.sum(axis=1, keepdims=True), 1)
        chances, is_case = sets.guarded / sizes, sets.is_case & sets.guarded
        features = _features(sets.signals, sets.position[:, None])
        features -= chances[:, None] @ features

        expected = chances * is_case.sum(axis=1, keepdims=True)
        shares = _shares(features, is_case, expected, sets.block.searchsorted(np.arange(blocks + 1)))
        thetas = self._thetas(shares[:-1])[sets.block].swapaxes(0, 1)
        self._shares.extend(shares)
        return _clipped((features @ thetas[..., None])[..., 0]) * sets.guarded

    def curve(self, learner: int, sets: Matched) -> LearnedCurve:
        """The bet that it would place on the next block. `sets` say what an average day at risk is."""
        theta, times = self._thetas([])[0, learner], _SLOPES / _SLOPES[-1]
        is_level = LEARNERS[learner] == "learned_level"
        v = np.linspace(-1, 1, _CURVE_POINTS) * (RANK_SPAN / 2 if is_level else MAX_Z)
        usual = sets.signals[learner][sets.guarded]
        logs = [_features(v, time) @ theta - (_features(usual, time) @ theta).mean() for time in times]
        return LearnedCurve(v / RANK_SPAN + 0.5 if is_level else v, np.exp(_clipped(np.array(logs))))

    def _thetas(self, later: list[Floats]) -> Floats:
        """For the next block, and for the one after each of the `later` shares."""
        earlier = ([_NO_SHARE] * self._memory + list(self._shares))[-self._memory :]
        shares, count = np.array(earlier + later), len(later) + 1
        # Summed afresh and oldest first, so that a block gets the same digits alone as among others.
        totals = reduce(np.add, (shares[age : age + count] for age in range(self._memory)))
        c = np.empty((count, len(LEARNERS), _FEATURES, _FEATURES))
        c[:, :, _ROWS, _COLUMNS] = c[:, :, _COLUMNS, _ROWS] = totals[:, :, _FEATURES:]
        thetas = np.linalg.solve(c + _RIDGE * np.eye(_FEATURES), totals[:, :, :_FEATURES, None])
        return np.asarray(thetas[..., 0], np.float64)


def _features(v: Floats, position: Floats) -> Floats:
    """Nine bumps along v, and five slopes that each hold in one part of the window, on a new last axis."""
    slopes = [_SLOPE_SIZE * np.maximum(1 - np.abs(_SLOPES[-1] * position - k), 0) * v for k in _SLOPES]
    bumps = [np.exp(-0.5 * np.square(v / _BUMP_WIDTH - k)) for k in _BUMPS]
    return np.stack([*bumps, *slopes], axis=-1)


def _shares(features: Floats, is_case: NDArray[np.bool_], expected: Floats, ends: Integers) -> list[Floats]:
    """Each block's part of g and C. `expected` is each day's share of its risk set's cases."""
    days = features.reshape(len(LEARNERS), -1, _FEATURES)
    # One product gives both: the first row is g, and the others are C.
    weighted = np.empty((len(LEARNERS), 1 + _FEATURES, is_case.size))
    weighted[:, 0] = is_case.ravel()
    np.multiply(days.swapaxes(1, 2), expected.ravel(), out=weighted[:, 1:])
    return [
        (weighted[:, :, a:b] @ days[:, a:b]).reshape(len(LEARNERS), -1).take(_KEPT, axis=1)
        if a < b
        else _NO_SHARE
        for a, b in pairwise((ends * is_case.shape[1]).tolist())
    ]


def _clipped(logs: Floats) -> Floats:
    return np.asarray(np.clip(logs, -_MAX_LOG_WEIGHT, _MAX_LOG_WEIGHT))
