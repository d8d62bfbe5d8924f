"""The swap ratio, which has no fitted levels: did two cases fall on their own days, or on each other's?

For case i on day a and case j on day b, z = x[i,a] + x[j,b] - x[i,b] - x[j,a]. Given that the two took those
two days, the odds of the way that it came are exp(b z), whatever the places' and the days' own risks.
docs/area.md has the weights and the interval.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.stats.trajectory import Floats
from monitor.studies.area.block import Ints
from monitor.studies.area.conditions import UNKNOWN, States
from monitor.studies.area.ratios import Ratio, root

# Two cases are paired if they lie at most so many slots apart on the clock. Wider pairs let rain through.
NEAR_SLOTS = 12
# More cases than this in a block are dealt into sets, and paired within each. Each still has dozens of
# partners, and the time grows with the cases and not with their square.
MOST_PAIRED = 1000
_Z = np.arange(-2, 3)
_DROPPED = 8


def swap_weights(states: States, own: NDArray[np.int8], slots: Ints) -> Floats:
    """All that the ratio needs of a block: for each reading, two days and each z, the pairs' weight.

    `states` are readings by cases by days, and the cases are in the order of their `slots`.
    """
    readings, count, days = states.shape
    weights, sets = np.zeros((readings, days * days * len(_Z))), -(-count // MOST_PAIRED)
    for first in range(sets):
        columns, (one, two) = own[first::sets].astype(np.intp), _pairs(slots[first::sets])
        one, two = (side[columns[one] != columns[two]] for side in (one, two))
        cells = (
            np.minimum(columns[one], columns[two]) * days + np.maximum(columns[one], columns[two])
        ) * len(_Z)
        ours, theirs = one * days + columns[two], two * days + columns[one]
        for into, table in zip(weights, states[:, first::sets], strict=True):
            mine = table[np.arange(len(columns)), columns][:, None]
            excess = (
                np.where((table == UNKNOWN) | (mine == UNKNOWN), _DROPPED, mine - table)
                .astype(np.int8)
                .ravel()
            )
            z = excess[ours] + excess[theirs]
            known = z <= _Z[-1]
            pairs = np.bincount(one[known], minlength=len(columns)) + np.bincount(
                two[known], minlength=len(columns)
            )
            known &= z != 0
            each = 1 / (pairs[one[known]] + pairs[two[known]])
            into += np.bincount(cells[known] + (z[known] - _Z[0]), each, len(into))
    return weights.reshape(readings, days, days, len(_Z))


def _pairs(slots: Ints) -> tuple[Ints, Ints]:
    later = slots.searchsorted(slots + NEAR_SLOTS, "right") - np.arange(len(slots)) - 1
    one = np.repeat(np.arange(len(slots)), later)
    return one, one + 1 + np.arange(len(one)) - np.repeat(np.cumsum(later) - later, later)


def swap_ratio(blocks: Sequence[Floats]) -> Ratio:
    """From one reading's weights of each block. There is none unless z takes both signs."""
    weights = np.array(blocks) if blocks else np.zeros((0, 1, 1, len(_Z)))
    totals = weights.sum(axis=(0, 1, 2))
    if not (totals[_Z < 0].any() and totals[_Z > 0].any()):
        return Ratio()
    log = root(lambda log: -float(totals * _Z @ (1 / (1 + np.exp(log * _Z)))), -30.0, 30.0)
    swapped = 1 / (1 + np.exp(log * _Z))
    information, scores = totals @ (_Z**2 * swapped * (1 - swapped)), weights @ (_Z * swapped)
    by_day, by_two_days = ((scores.sum(axis=1) + scores.sum(axis=2)) ** 2).sum(), (scores**2).sum()
    # The half was chosen by simulation.
    error = math.sqrt(max(by_day - by_two_days / 2, by_two_days / 2)) / information
    days = np.count_nonzero(weights.sum(axis=(1, 3)) + weights.sum(axis=(2, 3)))
    reach = min(students_point(int(days) - 1) * error, 30)
    return Ratio(*(float(f"{math.exp(log + offset):.6g}") for offset in (0, -reach, reach)))


def students_point(freedom: int) -> float:
    """The 97.5% point of Student's t, by Abramowitz and Stegun's 26.7.3 and 26.7.4.

    Importing scipy for it would add a twentieth to a small replay's time.
    """
    odd, steps = freedom % 2, np.arange(1 + freedom % 2, freedom - 2, 2)

    def inside(angle: float) -> float:
        series = 1 + float(np.cumprod(steps / (steps + 1) * math.cos(angle) ** 2).sum())
        if not odd:
            return math.sin(angle) * series
        return 2 / math.pi * (angle + math.sin(angle) * math.cos(angle) * series * (freedom > 1))

    return math.sqrt(freedom) * math.tan(root(lambda angle: inside(angle) - 0.95, 0, math.pi / 2))
