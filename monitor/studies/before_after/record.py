"""The closed days' traffic and incidents, by stretch."""

from __future__ import annotations

import warnings
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.days.calendar import LinkDays
from monitor.days.day import DayReader
from monitor.days.day_set import DaySet, are_weekend
from monitor.days.stretches import Stretches, stretches_over
from monitor.engine.past import Past
from monitor.studies.area.cases import closed_on, stations_closed
from monitor.studies.hot_spots.rows import REPORTED, placed
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints


class Record(NamedTuple):
    stretches: Stretches
    days: Ints
    # Days by stretches: the vehicles that passed, and 0 on a day that its link has not closed.
    vehicles: NDArray[np.float32]
    # Each incident's place in `days`, its stretch and its postmile, in the order of the stretches.
    day: Ints
    stretch: Ints
    postmile: Floats
    # The incidents on the links that lie on no stretch.
    left_out: int = 0
    has_flow: bool = True


def record_of(past: Past, links: Sequence[LinkDays]) -> Generator[None, None, Record]:
    days = DaySet.union(one.whole.closed for one in links)
    stretches, numbers = stretches_over(past.reader, days), days.array()
    closed = stations_closed(past.links, closed_on((one.whole.closed for one in links), days), stretches.ids)
    vehicles, has_flow = yield from _vehicles(past.reader, stretches.ids, numbers, closed)
    found = placed(past.rows(REPORTED).among(days), stretches)
    day, on = np.searchsorted(numbers, found.day), found.stretch >= 0
    left_out = int(np.count_nonzero(found.on_a_link & ~on))
    on[on] = closed[day[on], found.stretch[on]]
    order = np.flatnonzero(on)[np.argsort(found.stretch[on])]
    columns = (day[order], found.stretch[order], found.postmile[order])
    return Record(stretches, numbers, vehicles, *columns, left_out, has_flow)


def _vehicles(
    reader: DayReader, stations: Sequence[str], days: Ints, closed: Bools
) -> Generator[None, None, tuple[NDArray[np.float32], bool]]:
    """A missing flow is the station's mean for that slot and type of day, or else the median station's."""
    vehicles, weekend = np.zeros(closed.shape, np.float32), are_weekend(days).astype(int)
    total, count = np.zeros((2, 2, len(stations), SLOTS_PER_DAY))
    missing = []
    for at, day in enumerate(days.tolist()):
        found = reader.observed(day, stations, ("flow", "speed"))
        flow = found.get("flow", np.full(total.shape[1:], np.nan))
        known = ~np.isnan(flow) & closed[at, :, None]
        if "speed" in found:
            # Some feeds write 0 for a detector that is down. One that never gives a speed is believed.
            has_speed = found["speed"] > 0
            known &= (flow > 0) | has_speed | ~has_speed.any(axis=1, keepdims=True)
        flow = np.where(known, flow, 0)
        total[weekend[at]] += flow
        count[weekend[at]] += known
        vehicles[at] = flow.sum(axis=1)
        missing.append(np.packbits(~known, axis=1))
        yield
    if not total.any():
        return closed.astype(np.float32), False
    means = total / np.where(count > 0, count, np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        means = np.where(count > 0, means, np.nanmedian(means, axis=1, keepdims=True))
    means = np.nan_to_num(means, nan=float(np.nanmean(means)))
    for at, bits in enumerate(missing):
        vehicles[at] += (np.unpackbits(bits, axis=1) * means[weekend[at]]).sum(axis=1)
    return vehicles * closed, True
