"""The links' days from 00:00 to 24:00, as an area needs them. They close by the rules of a link's window."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from monitor.config import Config
from monitor.config.study import Window
from monitor.days.closing import LinkDays
from monitor.days.coverage import Coverage
from monitor.days.traffic import Traffic
from monitor.stats.area.conditions import VARIABLES
from monitor.store import Store
from stream_sources.records import SLOTS_PER_DAY

_ALL_DAY = Window.model_construct(start=0, end=SLOTS_PER_DAY)


@lru_cache(1024)
def _traffic(slots: bytes, whole: bool) -> Traffic | None:
    """With no states, so that days that are alike share one."""
    bits = int.from_bytes(slots, "little")
    return Traffic((), bits, whole or bool(bits >> (SLOTS_PER_DAY - 1)), 0.0, None) if bits else None


class WholeDays:
    """`windows` are the same links' days within their window, whose coverage this follows."""

    def __init__(self, config: Config, windows: Sequence[LinkDays], store: Store) -> None:
        self._config = config.model_copy(update={"window": _ALL_DAY})
        self.links = [LinkDays(self._config, days.link) for days in windows]
        # By day, for each link: bit n is set if it has a reading of the nth of VARIABLES.
        self.variables: dict[int, NDArray[np.uint8]] = {}
        self._windows, self._store = windows, store
        self._followed: list[Coverage | None] = [None] * len(windows)
        self._links_of: dict[str, list[int]] = defaultdict(list)
        for index, days in enumerate(windows):
            for station in days.link.stations:
                self._links_of[station].append(index)
        self._number = {station: number for number, station in enumerate(self._links_of)}
        self._members = [[self._number[station] for station in days.link.stations] for days in windows]

    def settle(self, readings: Mapping[int, Set[str] | None]) -> dict[int, set[int]]:
        """`readings` are the stations that have changed by day. Returns the days revised, by link."""
        touched: dict[int, set[int]] = defaultdict(set)
        for day, stations in readings.items() if self.links else ():
            chosen: Sequence[int] = range(len(self.links))
            if stations is not None:
                chosen = sorted({link for station in stations for link in self._links_of.get(station, ())})
            if chosen := [link for link in chosen if self._members[link]]:
                self._read(day, chosen)
            for link in chosen:
                touched[link].add(day)
        made: dict[Coverage, Coverage] = {}
        for link, (days, window) in enumerate(zip(self.links, self._windows, strict=True)):
            if (theirs := window.coverage) is not self._followed[link]:
                if theirs not in made:
                    made[theirs] = Coverage(self._config, theirs.incidents.spans, theirs.readings.spans)
                if flipped := days.days_in(days.coverage.differences(made[theirs])):
                    touched[link] |= flipped
                days.coverage, self._followed[link] = made[theirs], theirs
        return {link: self.links[link].review(days) for link, days in touched.items()}

    def _read(self, day: int, chosen: Sequence[int]) -> None:
        needed = {station for link in chosen for station in self.links[link].link.stations}
        # The last row takes the stations that are on no link.
        slots = np.zeros((len(self._number) + 1, SLOTS_PER_DAY), bool)
        facts = np.zeros(len(slots), np.uint8)
        whole = 1 << len(VARIABLES)
        for _, part in self._store.readings(day, VARIABLES, needed):
            rows = np.array([self._number.get(station, -1) for station in part.stations])
            facts[rows] |= np.uint8(whole * part.whole_day)
            for name, plane in part.values.items():
                readable = plane >= 0
                slots[rows, part.first_slot : part.first_slot + plane.shape[1]] |= readable
                facts[rows] |= readable.any(axis=1).astype(np.uint8) << VARIABLES.index(name)
        members = [row for link in chosen for row in self._members[link]]
        starts = np.cumsum([0, *(len(self._members[link]) for link in chosen[:-1])])
        bits = np.bitwise_or.reduceat(np.packbits(slots, axis=1, bitorder="little")[members], starts)
        found = np.bitwise_or.reduceat(facts[members], starts)
        self.variables.setdefault(day, np.zeros(len(self.links), np.uint8))[list(chosen)] = found & (
            whole - 1
        )
        for link, of_link, ended in zip(chosen, bits, (found >= whole).tolist(), strict=True):
            self.links[link].set_traffic(day, _traffic(of_link.tobytes(), ended))
