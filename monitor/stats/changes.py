"""How far a state has just moved, and whether that looks like the onset of an incident.

An incident that is reported late has its own queue in the lagged state. The onset guard leaves a day out
of a risk set if its state has just moved far in that direction, whether or not the day is the case.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.stats.trajectory import Floats, Integers

# The guard looks this many slots back from the lagged state, for a change of this many standard deviations.
GUARD_SLOTS = 9
_ONSET = 2.5


def standard_changes(days: Floats, rows: Integers, column: Integers, states: Floats, size: int) -> Floats:
    """Each state less that of 1 to 9 slots before, standardised. 0 where it is unknown.

    `states` has a row for each risk set, and holds what these `rows` of `days` had in its `column`. The mean
    and the spread come from all of them. The result is for the first `size`: shape (risk sets, size, 9).
    """
    padded = np.concatenate([np.full((len(days), GUARD_SLOTS), np.nan), days], axis=1)
    # Days go first, so that each sum adds them in order, however many risk sets there are.
    changes = np.ascontiguousarray(sliding_window_view(padded, GUARD_SLOTS, axis=1)[rows.T.copy(), column])
    with np.errstate(all="ignore"):
        # In place, since this is the largest array that the evidence makes.
        np.subtract(states.T[:, :, None], changes, out=changes)
        unknown = ~np.isfinite(changes)
        count = len(unknown) - unknown.sum(axis=0, dtype=np.int16)
        np.putmask(changes, unknown, 0.0)
        mean = changes.sum(axis=0) / count
        changes -= mean
        np.putmask(changes, unknown, 0.0)
        own = changes[:size].copy()
        spread = np.sqrt(np.square(changes, out=changes).sum(axis=0) / (count - 1))
        # Where all days moved alike, the spread is only the rounding of their mean.
        return np.where(spread > 1e-12 * np.abs(mean), own / spread, 0.0).swapaxes(0, 1)[:, :, ::-1]


def shows_onset(changes: Floats, direction: int) -> NDArray[np.bool_]:
    """For each risk set and day. `direction` is the way in which an incident moves the state."""
    return np.asarray((direction * changes > _ONSET).any(axis=2))
