"""Which stations have stopped reporting, while others go on."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.days.day import Day, DayReader, usable
from monitor.days.metadata import mainline_stations
from monitor.store.merge import Plane
from stream_sources.records import SLOTS_PER_DAY, Ints

# A station is silent if its newest reading lies further behind the newest of all, but within the last week.
BEHIND_SLOTS, _WEEK_SLOTS = 4, 7 * SLOTS_PER_DAY


class Silent(NamedTuple):
    # As the metadata spells it.
    station: str
    links: tuple[str, ...]
    # Of its newest reading, counted from 1970.
    slot: int


class Silence:
    """A reading that was imputed is none. A day is read again only when it has changed."""

    def __init__(self, reader: DayReader) -> None:
        self._reader = reader
        self._last = lru_cache(10)(self._last_slots)
        self._links = [link.name for link in reader.links for _ in link.stations]
        self._spelled = {at.id: at.spelled for at in mainline_stations(reader.metadata) if at.spelled}

    def at(self, newest: int) -> tuple[Silent, ...]:
        """By name. `newest` is the newest slot of all, and later readings do not count."""
        members, oldest = self._reader.averager.members, newest - _WEEK_SLOTS
        last = np.full(len(members), -1)
        for day in range(newest // SLOTS_PER_DAY, oldest // SLOTS_PER_DAY - 1, -1):
            if last.min(initial=0) < 0:
                end = min(newest + 1 - day * SLOTS_PER_DAY, SLOTS_PER_DAY)
                last = np.maximum(last, self._last(day, end, self._reader.store.mark(day)))
        found: dict[str, Silent] = {}
        for member in np.flatnonzero((last >= oldest) & (last < newest - BEHIND_SLOTS)).tolist():
            name = self._spelled.get(members[member], members[member])
            links = found[name].links if name in found else ()
            found[name] = Silent(name, (*links, self._links[member]), int(last[member]))
        return tuple(sorted(found.values()))

    def _last_slots(self, day: int, end: int, _mark: int | None) -> Ints:
        """By member, its last slot with a reading before the day's slot `end`, or -1."""
        averager = self._reader.averager
        last = np.full(len(averager.members), -1)
        for _, part in Day(self._reader, day).parts:
            planes = (
                Plane(part.stations, part.first_slot, values, part.observed, None).cut(0, end)
                for values in part.values.values()
            )
            heard = np.logical_or.reduce([usable(one, self._reader.config, imputed=False) for one in planes])
            if heard.any():
                slots = day * SLOTS_PER_DAY + part.first_slot + np.arange(heard.shape[1])
                own = np.append(np.where(heard, slots, -1).max(axis=1), -1)
                np.maximum(last, own[averager.rows(part.stations)], out=last)
        return last
