"""Algorithm 1 of Chiu, Kulkarni and Sastry (arXiv:2211.16596), for scalar states.

    1  T_i       = the slot of day i's first event
    2  b1(x)     = (days with X[T_i - 1] <= x) / N
    3  beta_t(x) = (days at risk in slot t with X[t - 1] <= x) / N
    4  gamma_t   = (first events in slot t) / (days at risk in slot t)
    5  b2(x)     = the sum over t of beta_t(x) gamma_t
    6  the gap   = sup |b1(x) - b2(x)|

Line 1 is `RiskSets.of`. In place of 1 / N stands `sets.unit`, a whole number, so that every sum is exact.
`orthants` does the same for vectors. `running_gap` gets the same digits a day at a time from counts in
memory, and `ordered_states` from something small enough to be read from disk for each day.
"""

from __future__ import annotations

import numpy as np

from monitor.stats.risk_sets import Curves, Peak, RankedCurves, RiskSets, as_share, slot_weights


def curves(sets: RiskSets) -> RankedCurves:
    """Lines 2 to 5, at every state x at which b1 or b2 steps up."""
    order = np.argsort(sets.states)
    at_risk = sets.states[order]
    is_last = np.append(at_risk[1:] != at_risk[:-1], True)  # of a run of ties
    x = at_risk[is_last]

    b1 = np.bincount(x.searchsorted(sets.case_states), minlength=len(x)).cumsum() * sets.unit
    gamma = slot_weights(sets.counts, sets.sizes, sets.unit)
    # Each state at risk in slot t is one step of beta_t, and so lifts b2 by gamma_t / N.
    b2 = np.repeat(gamma, sets.sizes)[order].cumsum()[is_last]
    return RankedCurves(x, b1, b2, order, is_last)


def supremum(curves: Curves, cases: int) -> Peak:
    """Line 6. Both curves are flat between the states x, so it is reached at one of them."""
    distance = np.abs(curves.b1 - curves.b2)
    index = distance.argmax()
    return Peak(as_share(distance[index], cases), (float(curves.x[index]),))
