"""The simulated networks of Chiu, Kulkarni and Sastry (arXiv:2211.16596).

    x_i[t+1] = (1 - mu) x_i[t] + mu share_i[t] u + w_i[t]

The inflow u is 100 for each link, and is shared by a softmax of -beta x. The noise w is uniform on
(-10, 10), and mu is 0.3, or 0.2 in a slot with an incident. The chance of an incident in slot t + 1
depends, under H1 only, on whether any link's x[t] has reached a level.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_COUNT = 100_000
# The paper leaves beta open. Its authors' code takes values from 0.01 to 0.05.
_BETA = 0.01


@dataclass(frozen=True, slots=True)
class PaperRuns:
    """States of shape (count, horizon, links), and each run's first incident, or -1 for none.

    An incident in slot T follows the state `states[T - 1]`, and T runs from 1 to the horizon less 1.
    """

    states: NDArray[np.float64]
    first_event: NDArray[np.int64]


@dataclass(frozen=True, slots=True)
class _Model:
    links: int
    horizon: int
    level: float
    risk_below: float
    risk_above: float


_MODELS = {
    "single-h0": _Model(1, 500, 109, 0.01, 0.01),
    "single-h1": _Model(1, 500, 109, 0.01, 0.10),
    "two-h0": _Model(2, 250, 105, 0.02, 0.02),
    "two-h1": _Model(2, 250, 105, 0.02, 0.30),
    "three-h0": _Model(3, 250, 105, 0.02, 0.02),
    "three-h1": _Model(3, 250, 105, 0.02, 0.30),
}
MODELS = tuple(_MODELS)


def simulate(model: str, count: int, seed: int) -> PaperRuns:
    """Draw `count` independent trajectories."""
    if model not in _MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    if not 0 <= count <= MAX_COUNT:
        raise ValueError(f"count must be from 0 to {MAX_COUNT}, got {count}")
    chosen, random = _MODELS[model], np.random.default_rng(seed)
    shape = (count, chosen.links)
    states = np.empty((count, chosen.horizon, chosen.links))
    states[:, 0] = flow = 100 + random.uniform(-10, 10, shape)
    first_event = np.full(count, -1, dtype=np.int64)
    incident = np.zeros(count, dtype=bool)
    for slot in range(1, chosen.horizon):
        leaving = np.where(incident, 0.2, 0.3)[:, None]
        risk = np.where((flow >= chosen.level).any(axis=1), chosen.risk_above, chosen.risk_below)
        incident = random.random(count) < risk
        first_event[incident & (first_event < 0)] = slot
        appeal = np.exp(-_BETA * flow)
        inflow = 100 * chosen.links * appeal / appeal.sum(axis=1, keepdims=True)
        states[:, slot] = flow = (1 - leaving) * flow + leaving * inflow + random.uniform(-10, 10, shape)
    return PaperRuns(states, first_event)
