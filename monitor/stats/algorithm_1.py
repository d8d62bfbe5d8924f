"""Algorithm 1 of Chiu, Kulkarni and Sastry (arXiv:2211.16596), for scalar states.

    1  T_i       = the slot of day i's first event
    2  b1(x)     = (days with X[T_i - 1] <= x) / N
    3  beta_t(x) = (days at risk in slot t with X[t - 1] <= x) / N
    4  gamma_t   = (first events in slot t) / (days at risk in slot t)
    5  b2(x)     = the sum over t of beta_t(x) gamma_t
    6  the gap   = sup |b1(x) - b2(x)|

Line 1 is `RiskSets.of`. In place of 1 / N stands `sets.unit`, a whole number, so that every sum is exact.
`orthants` does the same for vectors. `ordered_states` keeps the states sorted for `of_ordered` as days join,
and `running_gap` gets the same digits in microseconds a day, for a `Gap` that holds years of them in memory.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from monitor.stats.risk_sets import Curves, Peak, RankedCurves, RiskSets, as_share, slot_weights
from monitor.stats.trajectory import Floats


def curves(sets: RiskSets) -> RankedCurves:
    order = np.argsort(sets.states)
    x, repeats = runs(sets.states[order])
    is_last = np.zeros(len(order), bool)
    is_last[repeats.cumsum() - 1] = True
    gamma = slot_weights(sets.counts, sets.sizes, sets.unit)
    found = of_ordered(x, repeats, np.repeat(gamma, sets.sizes)[order], sets.case_states, sets.unit)
    return RankedCurves(found.x, found.b1, found.b2, order, is_last)


def of_ordered(x: Floats, repeats: NDArray[np.int32], gamma: Floats, cases: Floats, unit: float) -> Curves:
    """Lines 2 to 5, at every state at which b1 or b2 steps up.

    `x` are the distinct states at risk, and `repeats` how often each is. `gamma` is that of the slot of each
    of those times, and `cases` are the cases' states.
    """
    # Each state at risk in slot t is one step of beta_t, and so lifts b2 by gamma_t / N.
    steps = np.add.reduceat(gamma, repeats.cumsum() - repeats)
    # A state that is at risk only in slots with no case is no step.
    x, steps = x[steps > 0], steps[steps > 0]
    return Curves(x, np.bincount(x.searchsorted(cases), minlength=len(x)).cumsum() * unit, steps.cumsum())


def supremum(curves: Curves, cases: int) -> Peak:
    """Line 6. Both curves are flat between the states x, so it is reached at one of them."""
    distance = np.abs(curves.b1 - curves.b2)
    index = distance.argmax()
    return Peak(as_share(distance[index], cases), (float(curves.x[index]),))


def runs(ordered: Floats) -> tuple[Floats, NDArray[np.int32]]:
    """The distinct values, and the length of each one's run."""
    is_edge = np.ones(len(ordered) + 1, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    return ordered[edges[:-1]], (edges[1:] - edges[:-1]).astype(np.int32)
