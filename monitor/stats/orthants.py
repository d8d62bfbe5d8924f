"""The gap for vector states, where <= holds in each component.

b1 - b2 is largest where every coordinate is some case's, since lowering a coordinate to the next
case's keeps b1 and cannot raise b2. Likewise b2 - b1 is largest where every coordinate lies just below
some case's, or at infinity. So two grids hold the exact supremum.
"""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from monitor.stats.risk_sets import Peak, RiskSets, as_share
from monitor.stats.trajectory import Floats, Integers

# Beyond two dimensions a grid is thinned to this many cells: 321 cases are exact in three.
MAX_CELLS = 2**25
# Cells held in memory at once, unless a single layer of the grid has more.
_SLAB_CELLS = 2**17
# A first look, at every so many coordinates, finds a value that the gap is sure to reach.
_STRIDE = 8


def vector_peak(sets: RiskSets, max_cells: int = MAX_CELLS) -> Peak:
    """Find the gap. The true one is at most `bound` larger."""
    dimensions = sets.states.shape[1]
    most = sets.cases if dimensions == 2 else points_per_axis(max_cells, dimensions)
    thinned = [_thin(column, most) for column in sets.case_states.T]
    axes = [axis for axis, _ in thinned]
    points = np.concatenate([sets.case_states, sets.states])
    weights = np.concatenate([np.full(sets.cases, sets.unit), -sets.weights()])

    floor = 0.0
    if math.prod(len(axis) + 1 for axis in axes) > _STRIDE * _SLAB_CELLS:
        few = [axis[::_STRIDE] for axis in axes]
        floor = max(
            _largest_sum(few, points, weights, "left")[0], _largest_sum(few, points, -weights, "right")[0]
        )
    above, above_cell = _largest_sum(axes, points, weights, "left", floor)
    below, below_cell = _largest_sum(axes, points, -weights, "right", max(floor, above))
    at = []
    for axis, column, high, low in zip(axes, sets.states.T, above_cell, below_cell, strict=True):
        limits = np.append(axis, np.inf)
        if above >= below:
            at.append(float(limits[high]))
        else:
            at.append(float(column[column < limits[low]].max()) if low < len(axis) else math.inf)
    gap = as_share(max(above, below, 0.0), sets.cases)
    return Peak(gap, tuple(at), min(sum(skipped for _, skipped in thinned) / sets.cases, 1 - gap))


def points_per_axis(cells: int, dimensions: int) -> int:
    """How many coordinates each axis may have, besides infinity."""
    return max(int(cells ** (1 / dimensions) + 1e-9) - 1, 1)


def cells_of(axes: list[Floats], points: Floats, side: Literal["left", "right"] = "left") -> Integers:
    """The flat index of the lowest grid point that each point is <= ("left") or < ("right")."""
    indices = [axis.searchsorted(column, side) for axis, column in zip(axes, points.T, strict=True)]
    return np.asarray(np.ravel_multi_index(indices, [len(axis) + 1 for axis in axes]))


def accumulate(grid: NDArray[Any], axes: range) -> None:
    """Take running sums in place. Adding whole layers is several times faster than `cumsum`."""
    for axis in axes:
        if axis == grid.ndim - 1:
            grid.cumsum(axis, out=grid)
            continue
        layers = np.moveaxis(grid, axis, 0)
        for index in range(1, len(layers)):
            layers[index] += layers[index - 1]


def _thin(coordinates: Floats, most: int) -> tuple[Floats, int]:
    """Keep at most `most` coordinates, and count the most cases that lie between two neighbours.

    Moving a point to the nearest kept coordinate changes b1 by no more than those cases.
    """
    distinct = np.unique(coordinates)
    if len(distinct) <= most:
        return distinct, 0
    ordered = np.sort(coordinates)
    kept = np.unique(ordered[np.arange(1, most + 1) * len(ordered) // (most + 1)])
    skipped = ordered[~np.isin(ordered, kept)]
    return kept, int(np.bincount(kept.searchsorted(skipped)).max())


def _largest_sum(
    axes: list[Floats], points: Floats, weights: Floats, side: Literal["left", "right"], floor: float = 0.0
) -> tuple[float, tuple[int, ...]]:
    """The largest total weight below a grid point, and the first such point, found slab by slab.

    From one layer to a later one, no total grows by more than the positive weights between them. Layers
    that cannot then reach `floor` are passed over, so a result under `floor` may be too low.
    """
    shape = [len(axis) + 1 for axis in axes]
    layer = math.prod(shape[1:])
    layers, places = np.divmod(cells_of(axes, points, side), layer)
    order = np.argsort(layers)
    gains = np.bincount(layers, np.maximum(weights, 0.0), shape[0]).cumsum()
    layers, places, weights = layers[order], places[order], weights[order].astype(np.int64)
    best, best_cell = -math.inf, 0
    carried = np.zeros(shape[1:], np.int64)
    step = max(_SLAB_CELLS // layer, 1)
    first = done = 0
    while first < shape[0]:
        end = min(first + step, shape[0])
        inside = slice(*layers.searchsorted([done, end]))
        slab = np.zeros((end - first) * layer, np.int64)
        np.add.at(slab, np.maximum(layers[inside] - first, 0) * layer + places[inside], weights[inside])
        slab = slab.reshape(-1, *shape[1:])
        accumulate(slab, range(1, len(shape)))
        slab[0] += carried
        accumulate(slab, range(1))
        carried = slab[-1]
        cell = int(slab.argmax())
        if slab.flat[cell] > best:
            best, best_cell = float(slab.flat[cell]), first * layer + cell
        needed = max(best, floor) - float(carried.max())
        first, done = max(int(gains.searchsorted(gains[end - 1] + needed)), end), end
    return best, tuple(int(index) for index in np.unravel_index(best_cell, shape))
