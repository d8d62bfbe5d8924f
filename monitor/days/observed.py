"""The stations' own readings of a day, with nothing in them that was not observed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from monitor.config import Config
from monitor.days.detectors import suspect
from monitor.store import Store
from monitor.store.merge import merge
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints


def observed_readings(
    store: Store, config: Config, day: int, stations: Sequence[str], variables: Collection[str]
) -> dict[str, Floats]:
    """For each variable that the day has, these stations by its 288 slots.

    A reading at 0% observed or under `min_observed` is missing, and so is one that is stuck or impossible.
    """
    parts, found = store.readings(day, variables, set(stations)), {}
    for variable in variables:
        if (plane := merge(parts, variable, Counter())) is None:
            continue
        rows = _rows(plane.stations, tuple(stations))
        held, slots = np.flatnonzero(rows >= 0), slice(plane.first_slot, plane.end_slot)
        # A district's file often has just these stations, and then in this order.
        own = slice(None) if plane.stations == tuple(stations) else rows[held]
        whole = found[variable] = plane.values[own]
        missing = whole < 0
        if plane.observed is not None:
            observed = plane.observed[own]
            missing |= observed < config.min_observed if config.min_observed else observed == 0
        _leave_out(whole, missing)
        if whole.shape != (len(stations), SLOTS_PER_DAY):
            found[variable] = np.full((len(stations), SLOTS_PER_DAY), np.nan)
            found[variable][held, slots] = whole
        whole = found[variable]
        _leave_out(whole, suspect(variable, whole, config.units == "metric"))
    return found


@lru_cache(2)
def _rows(held: tuple[str, ...], wanted: tuple[str, ...]) -> Ints:
    """Each wanted station's place among those held, or -1. A block's days mostly have the same."""
    row_of = {station: row for row, station in enumerate(held)}
    return np.array([row_of.get(station, -1) for station in wanted], np.int64)


def _leave_out(values: Floats, where: Bools) -> None:
    if where.any():
        np.putmask(values, where, np.nan)
