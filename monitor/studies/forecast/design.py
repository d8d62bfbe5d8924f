"""The regression's design, without its zeros: each cell lies between two knots of each curve.

Its sums use no large matrix product, whose threads would crawl on a busy machine and move the last digits.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from monitor.studies.forecast.curves import FULL_SIZE, HOUR, OF_TRAFFIC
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
_KNOT, _PAST = np.divmod((np.arange(SLOTS_PER_DAY) + 0.5) * len(HOUR.knots) / SLOTS_PER_DAY, 1)
_KNOT = HOUR.first + _KNOT.astype(np.int64)


class Design:
    def __init__(self, slots: Ints, inputs: Inputs | None = None) -> None:
        """`slots` are those that are forecast. Without `inputs` it is the plain model's."""
        # For each curve: the coefficient of each cell's lower knot, and its share of the way to the next.
        self._lower, self._past = [_KNOT.take(slots, mode="wrap")], [_PAST.take(slots, mode="wrap")]
        for curve, values in zip(OF_TRAFFIC, inputs or (), strict=False):
            place = np.interp(values, curve.knots, np.arange(curve.first, curve.unknown, dtype=float))
            place = np.fmin(place, curve.unknown)
            self._lower.append(place.astype(np.int64))
            self._past.append(place - self._lower[-1])

    def log_risk(self, coefficients: Floats) -> Floats:
        """Of each cell. The plain model's coefficients read no traffic."""
        rises, found = coefficients[_NEXT[: len(coefficients)]] - coefficients, coefficients[0]
        for at in range(len(self._lower) if len(coefficients) == FULL_SIZE else 1):
            found = found + (
                coefficients.take(self._lower[at]) + rises.take(self._lower[at]) * self._past[at]
            )
        return np.asarray(found)

    def total(self) -> Floats:
        """The sum of its rows."""
        lower = np.ravel(self._lower)
        sums = (np.bincount(lower, weights, FULL_SIZE) for weights in (None, np.ravel(self._past)))
        return _MIXING @ np.concatenate(list(sums))

    def squared(self, weights: Floats) -> Floats:
        """X' diag(weights) X. Cells between the same knots are added up first."""
        order, starts, products, sources, targets = self._boxes
        sums = np.add.reduceat(products * weights.take(order), starts, axis=1)
        square = np.bincount(targets, sums.take(sources, axis=0).ravel(), (2 * FULL_SIZE) ** 2)
        return _MIXING @ square.reshape(2 * FULL_SIZE, -1) @ _MIXING.T

    @cached_property
    def _boxes(self) -> tuple[Ints, Ints, Floats, Ints, Ints]:
        """The cells in order of their knots, and where each run of the same starts. Then the products of
        two of 1 and the shares, and which of a run's sums of those goes where in the square.
        """
        box, curves = np.zeros(len(self._lower[0]), np.int64), len(self._lower)
        for curve, lower in zip((HOUR, *OF_TRAFFIC), self._lower, strict=False):
            box = box * (len(curve.knots) + 1) + (lower - curve.first)
        order = box.astype(np.int16).argsort(kind="stable")
        starts = np.flatnonzero(np.diff(box.take(order), prepend=-1))
        factors = [np.ones(len(box)), *(past.take(order) for past in self._past)]
        pairs = [(one, other) for one in range(curves + 1) for other in range(one + 1)]
        products, place = np.empty((len(pairs), len(box))), np.zeros((curves + 1, curves + 1), np.int64)
        for at, (one, other) in enumerate(pairs):
            np.multiply(factors[one], factors[other], out=products[at])
            place[one, other] = place[other, one] = at
        knots = np.array([lower.take(order[starts]) for lower in self._lower])
        columns, factor = np.vstack([knots, knots + FULL_SIZE]), [0] * curves + list(range(1, curves + 1))
        targets = columns[:, None] * (2 * FULL_SIZE) + columns
        return order, starts, products, place[np.ix_(factor, factor)].ravel(), targets.ravel()
