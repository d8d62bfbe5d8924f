"""The incident rate in ranges of the state, fitted within the evidence's matched risk sets.

Cases over expected cases would not do. Like days mostly share a range, which draws that ratio towards 1
and would hide the very effect that the verdict states.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from monitor.stats import Evidence
from monitor.stats.experts import log_factors
from stream_sources.records import Floats

_MOST_RANGES = 5
_CASES_A_RANGE = 5
# A wide normal prior on each log ratio keeps it finite where a range has no case, or meets no other range.
_PRIOR_SPREAD = 3.0
_STEP = 1e-3


@dataclass(frozen=True, slots=True)
class Rates:
    """`edges` has one more entry than the others. `low` and `high` are an approximate 95% interval."""

    edges: list[float]
    cases: list[int]
    # The range whose rate counts as 1.
    reference: int
    ratios: Floats
    low: Floats
    high: Floats


def rates(evidence: Evidence) -> Rates | None:
    """None unless there are two ranges to compare."""
    rows = evidence.rate_by_state(min(max(evidence.scored_cases // _CASES_A_RANGE, 2), _MOST_RANGES))
    if len(rows) < 2:
        return None
    lowest, highest, cases, _ = zip(*rows, strict=True)
    sets = evidence.risk_sets()
    at_risk, ranges = sets.at_risk, np.searchsorted(highest[:-1], sets.states)
    reference = (len(rows) - 1) // 2

    def loss(logs: Floats) -> float:
        weights = np.insert(logs, reference, 0.0)[None, ranges]
        return float(logs @ logs / (2 * _PRIOR_SPREAD**2) - log_factors(weights, at_risk, sets.is_case).sum())

    best = minimize(loss, np.zeros(len(rows) - 1)).x
    reach = 1.96 * np.sqrt(np.linalg.inv(_curvature(loss, best)).diagonal())
    ratios, low, high = np.exp(np.insert([best, best - reach, best + reach], reference, 0.0, axis=1))
    return Rates([lowest[0], *highest], list(cases), reference, ratios, low, high)


def _curvature(loss: Callable[[Floats], float], at: Floats) -> Floats:
    """By central differences. scipy's adaptive `hessian` takes many times as many points."""
    steps = _STEP * np.eye(len(at))
    sums = [
        loss(at + one + other) - loss(at + one - other) - loss(at - one + other) + loss(at - one - other)
        for one, other in itertools.product(steps, steps)
    ]
    return np.asarray(sums, dtype=np.float64).reshape(steps.shape) / (4 * _STEP * _STEP)
