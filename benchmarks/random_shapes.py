"""Dependences drawn at random, so that no expert can have been chosen with them in view.

A shape is a smooth or a stepped function of the flow's rank, of z or of z's change. Three in ten hold in
only part of the window. All are scaled to the same strength, so that they differ only in shape.
"""

from __future__ import annotations

import numpy as np

from stream_sources.simulators.road import Floats, Traffic

# What a case tells, on average, to someone who knows the shape and compares like days in the same slot.
NATS = 0.11
# A shape that would need a wider span of log risk than this is drawn again.
_WIDEST = 6.0
_GRID = np.linspace(-3, 3, 121)


def random_factor(road: Traffic, random: np.random.Generator) -> Floats:
    """A factor of the hazard, with the mean 1."""
    while True:
        shape = _shape(road, random)
        low, high = 0.0, _WIDEST
        if information(np.exp(high * shape), road) >= NATS:
            while high - low > 0.01:
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if information(np.exp(middle * shape), road) < NATS else (low, middle)
                )
            factor = np.exp((low + high) / 2 * shape)
            return factor / factor.mean()


def information(factor: Floats, road: Traffic) -> float:
    """The divergence of the cases' days from all days of their type in their slot, in nats a case."""
    total = (factor * np.log(factor)).sum()
    for like in (factor[road.weekend[:, 0]], factor[~road.weekend[:, 0]]):
        total -= (like.sum(axis=0) * np.log(like.mean(axis=0))).sum()
    return float(total / factor.sum())


def _shape(road: Traffic, random: np.random.Generator) -> Floats:
    """Spans at most 1."""
    reads = random.integers(3)
    if reads == 0:
        # The rank, spread evenly with a standard deviation of 1.
        values = np.interp(
            road.flow, np.quantile(road.flow, np.linspace(0, 1, 41)), np.linspace(-1, 1, 41) * 3**0.5
        )
    else:
        values = road.z if reads == 1 else road.change / road.change.std()
    if random.random() < 0.5:
        # Close to a draw from a Gaussian process whose length scale is one standard deviation.
        curve = np.cos(np.outer(_GRID, random.normal(size=8)) + random.uniform(0, 2 * np.pi, 8)).sum(axis=1)
        shape = np.interp(values, _GRID, curve)
    else:
        cuts = np.quantile(values, np.sort(random.uniform(0.05, 0.95, random.integers(1, 4))))
        shape = random.normal(size=len(cuts) + 1)[cuts.searchsorted(values)]
    shape -= shape.mean()
    if random.random() < 0.3:
        slots = shape.shape[1]
        length = random.integers(slots // 4, slots // 2 + 1)
        start = random.integers(slots - length + 1)
        shape[:, :start] = shape[:, start + length :] = 0
    return shape / np.ptp(shape)
