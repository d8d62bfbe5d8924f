"""How large the gap gets by chance: draw each case again from its own risk set, or its type's part of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats import algorithm_1
from monitor.stats.orthants import accumulate, cells_of, points_per_axis
from monitor.stats.risk_sets import RiskSets
from monitor.stats.trajectory import Floats, Integers

DRAWS = 999
_BAND_POINTS = 200
# Gaps closer than this are the same number, reached by other roundings.
_TIE = 1e-9
# Draws are made in batches that stay in the processor's cache.
_BATCH_CASES = 2**15
_BATCH_CELLS = 2**22
# The grid that the draws of vectors share: 127 coordinates an axis in two dimensions, 39 in three.
_GRID_CELLS = 2**16
_GRID_POINTS = 127

_Labels = NDArray[np.int32] | Integers


@dataclass(frozen=True, slots=True, eq=False)
class Null:
    """What chance alone would give, for one look at the data.

    `limit` is the 95% point of the gap. `low` and `high` are b2 less and plus that limit at the states
    `x`, so the band is simultaneous: b1 leaves it somewhere just when `p_value` is at most 0.05.
    Vector states have no band, and the arrays are empty.
    """

    p_value: float
    limit: float
    x: Floats
    low: Floats
    high: Floats

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Null):
            return NotImplemented
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in self.__slots__)

    def __hash__(self) -> int:
        return hash((self.p_value, self.limit))


def null_of_sets(sets: RiskSets, groups: Integers | None, gap: float, seed: int, draws: int = DRAWS) -> Null:
    """`groups` numbers each day's type. `gap` is that of the sets, and is read only for vectors."""
    if sets.states.ndim == 1:
        return _scalar_null(sets, groups, seed, draws)
    return _vector_null(sets, groups, gap, seed, draws)


def _scalar_null(sets: RiskSets, groups: Integers | None, seed: int, draws: int) -> Null:
    """Each draw's gap is exact: its own values are checked, and the points just below them."""
    curves = algorithm_1.curves(sets)
    _, b2 = curves.shares()
    expected = b2 * sets.cases
    expected_below = np.append(0.0, expected[:-1])
    before = np.arange(sets.cases, dtype=np.float64)

    def gaps_of(ranks: NDArray[np.int32]) -> Floats:
        ranks.sort(axis=1)
        indices = ranks.astype(np.intp)
        excess = 1 - (expected.take(indices) - before).min(axis=1)
        shortfall = (expected_below.take(indices) - before).max(axis=1)
        return np.asarray(np.maximum(excess, shortfall) / sets.cases)

    batch = max(_BATCH_CASES // sets.cases, 1)
    gaps = np.concatenate(
        [gaps_of(ranks) for ranks in _redraw(sets, groups, curves.ranks(), seed, draws, batch)]
    )
    p_value, limit = _compare(algorithm_1.supremum(curves, sets.cases).gap, gaps, _TIE)
    shown = np.arange(len(b2))
    if len(b2) > _BAND_POINTS:
        shown = np.unique(b2.searchsorted(np.linspace(0, 1, _BAND_POINTS)))
    low, high = np.clip([b2[shown] - limit, b2[shown] + limit], 0, 1)
    return Null(p_value, limit, curves.x[shown], low, high)


def _vector_null(sets: RiskSets, groups: Integers | None, gap: float, seed: int, draws: int) -> Null:
    """The draws and the real cases are measured alike, on one grid laid over the risk sets.

    A grid for each draw would cost 1,000 gaps. The shared one reads all gaps a little low, which leaves
    the p-value fair. The limit is raised by what the real gap lost, so that the two can be compared.
    """
    weights = sets.weights()
    most = min(points_per_axis(_GRID_CELLS, sets.states.shape[1]), _GRID_POINTS)
    axes = [_quantiles(column, weights, most) for column in sets.states.T]
    shape = [len(axis) + 1 for axis in axes]
    size = math.prod(shape)
    cells = cells_of(axes, sets.states)
    b2 = np.bincount(cells, weights, size).reshape(shape)
    accumulate(b2, range(len(shape)))
    # Whole numbers on the finest scale that fits: exact sums, and half the memory traffic of floats.
    scale = 2 ** (30 - sets.cases.bit_length())
    steps = np.rint(b2 * (scale / sets.unit)).astype(np.int32)
    for axis in range(len(shape)):
        steps = np.diff(steps, axis=axis, prepend=np.int32(0))

    def gaps_of(drawn: _Labels) -> Floats:
        count = len(drawn)
        grid = np.repeat(steps.reshape(size, 1), count, axis=1)
        np.subtract.at(grid.ravel(), drawn * count + np.arange(count)[:, None], np.int32(scale))
        accumulate(grid.reshape(*shape, count), range(len(shape)))
        widest = np.abs(grid, out=grid).reshape(shape[0], -1).max(axis=0).reshape(-1, count).max(axis=0)
        return np.asarray(widest / (scale * sets.cases))

    seen = float(gaps_of(cells_of(axes, sets.case_states)[None])[0])
    batch = max(_BATCH_CELLS // max(size, sets.cases), 1)
    gaps = np.concatenate([gaps_of(drawn) for drawn in _redraw(sets, groups, cells, seed, draws, batch)])
    p_value, limit = _compare(seen, gaps, 1.5 / (scale * sets.cases))
    none = np.empty(0)
    return Null(p_value, min(max(round(limit + gap - seen, 12), 0.0), 1.0), none, none, none)


def _quantiles(states: Floats, weights: Floats, most: int) -> Floats:
    distinct, places = np.unique(states, return_inverse=True)
    if len(distinct) <= most:
        return distinct
    totals = np.bincount(places, weights).cumsum()
    return np.unique(distinct[totals.searchsorted(totals[-1] * np.arange(1, most + 1) / (most + 1))])


def _redraw(
    sets: RiskSets, groups: Integers | None, labels: _Labels, seed: int, draws: int, batch: int
) -> Iterator[NDArray[np.int32]]:
    """Yield batches, of shape (draws, cases), of the labels of states drawn from each case's urn.

    The urn is its risk set. With `groups`, which numbers each day's type, it is the days of its type in that.
    """
    if groups is None:
        ordered, lengths = _sorted_in_urns(labels, np.repeat(np.arange(len(sets.sizes)), sets.sizes))
        urns = np.sort(sets.case_sets)
    else:
        ordered, lengths, urns = _urns_by_group(sets, groups, labels)
    sizes, starts = lengths[urns].astype(np.float64), (lengths.cumsum() - lengths)[urns]
    random = np.random.default_rng(seed)
    for done in range(0, draws, batch):
        picks = random.random((min(batch, draws - done), sets.cases))
        picks *= sizes
        yield ordered.take(picks.astype(np.intp) + starts)


def _sorted_in_urns(labels: _Labels, urns: Integers) -> tuple[NDArray[np.int32], Integers]:
    """The labels, urn by urn, and each urn's size. Sorted, so that the order of the days cannot matter."""
    return (np.sort((urns << 32) + labels) & 0xFFFFFFFF).astype(np.int32), np.bincount(urns)


def _urns_by_group(
    sets: RiskSets, groups: Integers, labels: _Labels
) -> tuple[NDArray[np.int32], Integers, Integers]:
    """As `_sorted_in_urns`, and each case's urn, in the order in which the cases draw."""
    count, (in_sets, rows) = groups.max() + 1, sets.members.nonzero()
    keys, urns = np.unique(in_sets * count + groups[rows], return_inverse=True)
    ordered, lengths = _sorted_in_urns(labels, urns)
    ends = [0, *lengths.cumsum().tolist()]
    cases = keys.searchsorted(sets.case_sets * count + groups[sets.case_rows]).tolist()
    # Groups have no order of their own, so those of one slot go by what they hold.
    order = {urn: (keys[urn] // count, ordered[ends[urn] : ends[urn + 1]].tolist()) for urn in set(cases)}
    return ordered, lengths, np.array(sorted(cases, key=order.__getitem__))


def _compare(gap: float, gaps: Floats, tie: float) -> tuple[float, float]:
    """The p-value, and the limit that a gap must pass for it to be at most 0.05."""
    p_value = (1 + int((gaps >= gap - tie).sum())) / (len(gaps) + 1)
    limit = float(np.sort(gaps)[-max((len(gaps) + 1) // 20, 1)])
    return p_value, gap if abs(limit - gap) <= tie else round(limit, 12)
