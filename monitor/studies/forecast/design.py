"""The regression's design, without its zeros: each cell lies between two knots of each curve.

Its sums use no large matrix product, whose threads would crawl on a busy machine and move the last digits.
"""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from monitor.studies.forecast.curves import FULL_SIZE, HOUR, OF_TRAFFIC, PLAIN_SIZE
from monitor.studies.forecast.traffic import Inputs
from stream_sources.records import SLOTS_PER_DAY, Floats, Ints

# By coefficient, that of the next knot. The hours wrap, and any other last knot is its own next.
_NEXT = np.arange(FULL_SIZE)
for _curve in (HOUR, *OF_TRAFFIC):
    _NEXT[_curve.first : _curve.unknown - 1] += 1
_NEXT[HOUR.unknown - 1] = HOUR.first
# A cell's row of the design is this times a 1 at each lower knot and, in the second half, its way past each.
_MIXING: Floats = np.hstack([np.eye(FULL_SIZE), np.eye(FULL_SIZE)[_NEXT].T - np.eye(FULL_SIZE)])
_MIXING[0, HOUR.places] = 1
# By slot: the coefficient of the hour's lower knot, and its share of the way to the next.
_KNOT, _PAST = np.divmod((np.arange(SLOTS_PER_DAY) + 0.5) * len(HOUR.knots) / SLOTS_PER_DAY, 1)
_KNOT = HOUR.first + _KNOT.astype(np.int64)
# The plain model's design, by slot.
_BY_SLOT: Floats = (_MIXING[:, _KNOT] + _MIXING[:, FULL_SIZE + _KNOT] * _PAST)[:PLAIN_SIZE]
# The pairs of five factors, which are 1 and the four shares. And for each place in a cell's square, its pair.
_PAIRS = list(itertools.combinations_with_replacement(range(5), 2))
_SOURCES = [
    _PAIRS.index((min(pair), max(pair))) for pair in itertools.product((0, 0, 0, 0, 1, 2, 3, 4), repeat=2)
]


class PlainDesign:
    """Of the intercept and the hour."""

    def __init__(self, slots: Ints) -> None:
        """`slots` are those that are forecast."""
        self._slots = slots

    def log_risk(self, coefficients: Floats) -> Floats:
        """Of each cell."""
        return (coefficients[:PLAIN_SIZE] @ _BY_SLOT).take(self._slots, mode="wrap")

    def total(self) -> Floats:
        """The sum of its rows."""
        return _BY_SLOT @ np.bincount(self._slots, None, SLOTS_PER_DAY)

    def squared(self, weights: Floats) -> Floats:
        """X' diag(weights) X."""
        return (_BY_SLOT * np.bincount(self._slots, weights, SLOTS_PER_DAY)) @ _BY_SLOT.T


class FullDesign(PlainDesign):
    def __init__(self, slots: Ints, inputs: Inputs) -> None:
        super().__init__(slots)
        # For each curve of the traffic, as `_KNOT` and `_PAST` but by cell.
        self._lower, self._past = list[Ints](), list[Floats]()
        for curve, values in zip(OF_TRAFFIC, inputs, strict=True):
            place = np.interp(values, curve.knots, np.arange(curve.first, curve.unknown, dtype=float))
            self._lower.append(np.fmin(place, curve.unknown, out=place).astype(np.int64))
            self._past.append(np.subtract(place, self._lower[-1], out=place))

    def log_risk(self, coefficients: Floats) -> Floats:
        rises, found = coefficients[_NEXT] - coefficients, super().log_risk(coefficients)
        for lower, past in zip(self._lower, self._past, strict=True):
            own = rises.take(lower)
            own *= past
            own += coefficients.take(lower)
            found = np.add(own, found, out=own)
        return found

    def total(self) -> Floats:
        lower, past = (
            np.ravel([_KNOT[self._slots], *self._lower]),
            np.ravel([_PAST[self._slots], *self._past]),
        )
        sums: Floats = np.concatenate([np.bincount(lower, weights, FULL_SIZE) for weights in (None, past)])
        return _MIXING @ sums

    def squared(self, weights: Floats) -> Floats:
        """Cells between the same knots are added up first."""
        order, starts, past, targets = self._runs
        weights, sums = weights.take(order), np.empty((len(_PAIRS), len(starts)))
        weighted = [weights, *(past * weights)]
        for at, (one, other) in enumerate(_PAIRS):
            np.add.reduceat(weighted[other] * past[one - 1] if one else weighted[other], starts, out=sums[at])
        square = np.bincount(targets, sums[_SOURCES].ravel(), (2 * FULL_SIZE) ** 2)
        return _MIXING @ square.reshape(2 * FULL_SIZE, -1) @ _MIXING.T

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Floats, Ints]:
        """The cells in order of their knots, where each run of the same starts, and the shares in that order.

        Last, where each place of each run's square goes in that of all.
        """
        lowers = [_KNOT.take(self._slots), *self._lower]
        box = lowers[0].astype(np.int16)
        for curve, lower in zip(OF_TRAFFIC, self._lower, strict=True):
            box = box * (len(curve.knots) + 1) + lower.astype(np.int16)
        order = box.argsort(kind="stable")
        box = box.take(order)
        starts = np.flatnonzero(np.append(True, box[1:] != box[:-1]))
        past = np.array([own.take(order) for own in (_PAST.take(self._slots), *self._past)])
        knots = np.array([lower.take(order[starts]) for lower in lowers])
        columns = np.vstack([knots, knots + FULL_SIZE])
        return order, starts, past, (columns[:, None] * (2 * FULL_SIZE) + columns).ravel()
