"""The links' days from 00:00 to 24:00, as an area needs them. They close by the rules of a link's window."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterable, Sequence

import numpy as np

from monitor.config import Config, Link
from monitor.days.closing import LinkDays
from monitor.days.coverage import Coverage
from monitor.days.day_set import NO_DAYS
from monitor.stats.area.conditions import VARIABLES
from stream_sources.records import SLOTS_PER_DAY, Readings


class WholeDays:
    def __init__(self, config: Config, links: Sequence[Link], coverage: Coverage) -> None:
        self.links = [LinkDays(config, link, range(SLOTS_PER_DAY), coverage) for link in links]
        # For each link, and each of VARIABLES, the days with a reading of it.
        self.variables = [[NO_DAYS] * len(VARIABLES) for _ in links]
        stations = dict.fromkeys(station for link in links for station in link.stations)
        self._number = {station: number for number, station in enumerate(stations)}
        self._members = [[self._number[station] for station in link.stations] for link in links]

    def enter(self, day: int, parts: Iterable[Readings], chosen: Iterable[int]) -> None:
        """`parts` are all that the store has of the chosen links' stations."""
        if not (chosen := [link for link in chosen if self.links and self._members[link]]):
            return
        # The last row takes the stations that are on no link.
        slots = np.zeros((len(self._number) + 1, SLOTS_PER_DAY), bool)
        facts = np.zeros(len(slots), np.uint8)
        whole = 1 << len(VARIABLES)
        listed, rows = None, np.zeros(0, np.intp)
        for part in parts:
            if part.stations is not listed:
                listed = part.stations
                rows = np.fromiter(map(self._number.get, listed, itertools.repeat(-1)), np.intp)
            facts[rows] |= np.uint8(whole * part.whole_day)
            each = {bit: part.values[name] >= 0 for bit, name in enumerate(VARIABLES) if name in part.values}
            for bit, readable in each.items():
                facts[rows] |= readable.any(axis=1).astype(np.uint8) << bit
            if each:
                readable = functools.reduce(operator.ior, each.values())
                slots[rows, part.first_slot : part.first_slot + readable.shape[1]] |= readable
        members = [row for link in chosen for row in self._members[link]]
        starts = np.cumsum([0, *(len(self._members[link]) for link in chosen[:-1])])
        packed = np.bitwise_or.reduceat(np.packbits(slots, axis=1, bitorder="little")[members], starts)
        found = np.bitwise_or.reduceat(facts[members], starts).tolist()
        for link, of_link, has in zip(chosen, packed, found, strict=True):
            bits = int.from_bytes(of_link.tobytes(), "little")
            self.links[link].enter(day, bits, has >= whole or bits.bit_length() == SLOTS_PER_DAY)
            self.variables[link] = [
                days.changed(day, bool(has >> bit & 1)) for bit, days in enumerate(self.variables[link])
            ]
