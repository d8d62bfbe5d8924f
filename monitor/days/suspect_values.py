"""Values that no working detector gives: stuck, zero all day, or impossible."""

from __future__ import annotations

import numpy as np

from stream_sources.records import KM_PER_MILE, PEMS_VARIABLES, Bools, Floats

# Eight lanes at 3,000 vehicles an hour each.
MOST_FLOW = 2000
MOST_MPH = 130
# The slots for which one value may stand. Sound detectors give one whole-numbered speed for five hours, and
# a closed road gives no traffic for ten.
_STUCK_FLOW, _STUCK_OTHER, _STUCK_ZERO = 36, 96, 144
# A quiet road can give the same few vehicles again and again, and at night the same few tens.
_FEW, _FEW_AT_NIGHT = 2, 100
# "All day" takes two hours of readings between 06:00 and 22:00.
_DAYTIME, _ENOUGH = (72, 264), 24


def suspect(variable: str, values: Floats, metric: bool, first_slot: int = 0) -> Bools:
    """Where one day's values, as stations by slots from `first_slot` on, are not to be believed.

    Each station is judged from its own row alone. Nothing is known of variables other than traffic's.
    """
    return impossible(variable, values, metric) | stuck(variable, values, first_slot)


def impossible(variable: str, values: Floats, metric: bool) -> Bools:
    if variable == "flow":
        return values > MOST_FLOW
    if variable == "speed":
        return values > MOST_MPH * (KM_PER_MILE if metric else 1)
    over = values > (1 if variable == "occupancy" else np.inf)
    if over.any():
        in_percent = 10 * over.sum(axis=1) > (values >= 0).sum(axis=1)
        over[in_percent] = values[in_percent] > 100
    return over


def stuck(variable: str, values: Floats, first_slot: int = 0) -> Bools:
    """Where one value stands for hours, or is all that the day has. A missing reading ends no run."""
    found = np.zeros(values.shape, bool)
    if variable not in PEMS_VARIABLES or values.shape[1] < _ENOUGH:
        return found
    # Inside a run no two neighbouring readings differ, which rules out most stations, eight slots at a look.
    usable = values >= 0
    changes = np.packbits((values[:, 1:] != values[:, :-1]) & usable[:, 1:] & usable[:, :-1], axis=1)
    least = min((_STUCK_FLOW if variable == "flow" else _STUCK_OTHER) // 8 - 1, changes.shape[1])
    rows = np.flatnonzero(np.count_nonzero(changes == 0, axis=1) >= least)
    row, slot = np.nonzero(usable[rows])
    if not len(row):
        return found
    known = values[rows[row], slot]
    starts = np.flatnonzero(np.append(True, (known[1:] != known[:-1]) | (row[1:] != row[:-1])))
    lengths, value = np.diff(starts, append=len(known)), known[starts]
    counts = (value > _FEW) & (variable == "flow")
    by_day = np.add.reduceat((slot + first_slot >= _DAYTIME[0]) & (slot + first_slot < _DAYTIME[1]), starts)
    for_hours = (lengths >= np.where(value == 0, _STUCK_ZERO, _STUCK_OTHER)) | (
        counts & (np.where(value > _FEW_AT_NIGHT, lengths, by_day) >= _STUCK_FLOW)
    )
    all_day = (lengths == np.bincount(row)[row[starts]]) & (by_day >= _ENOUGH)
    faulty = np.repeat(for_hours | (all_day & (counts | (value == 0))), lengths)
    found[rows[row[faulty]], slot[faulty]] = True
    return found
