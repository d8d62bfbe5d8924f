"""The log of the risk: an intercept and four curves, each straight between its knots and flat beyond them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stream_sources.records import Floats


class Curve(NamedTuple):
    knots: tuple[float, ...]
    # The place of its first knot's coefficient. A curve of the traffic has one more at its end, for unknown.
    first: int

    @property
    def places(self) -> slice:
        return slice(self.first, self.unknown)

    @property
    def unknown(self) -> int:
        return self.first + len(self.knots)


HOUR = Curve(tuple(range(0, 24, 2)), 1)
SPEED = Curve((0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1), HOUR.unknown)
CHANGE = Curve((-0.2, -0.1, 0.0, 0.1, 0.2), SPEED.unknown + 1)
FLOW = Curve((0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2), CHANGE.unknown + 1)
# In the order of `Inputs`.
OF_TRAFFIC = (SPEED, CHANGE, FLOW)
# How many coefficients a model has without the traffic, and with it.
PLAIN_SIZE, FULL_SIZE = SPEED.first, FLOW.unknown + 1


def _prior() -> Floats:
    precision = 0.1 * np.eye(FULL_SIZE)
    for curve in (HOUR, *OF_TRAFFIC):
        knots = np.eye(FULL_SIZE)[curve.places]
        steps = np.diff(np.vstack([knots, knots[:1]]) if curve is HOUR else knots, axis=0)
        precision += 4 * steps.T @ steps
    for curve in OF_TRAFFIC:
        precision[curve.unknown, curve.unknown] += 1
    return precision


# It keeps each coefficient near 0, and neighbouring knots near each other.
PRIOR = _prior()
