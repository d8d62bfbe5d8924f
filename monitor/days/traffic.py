"""A day's station readings, averaged into the states of many links at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.config import Config, Link
from monitor.days.link_history import traffic_rows
from monitor.days.links import Membership, members_on
from monitor.store.merge import Plane
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints


class Traffic(NamedTuple):
    """What one link's stations read on one day."""

    # For each of the config's quantities, which of the window's states are known.
    known: Bools
    # Bit n is set if slot n of the day has a reading.
    slots: int
    # The link has the window's last slot, or a file for the whole day has ended.
    complete: bool
    # For `LinkHistory`. It holds the states from `lead` slots before the window to its end.
    row: bytes


class Averager:
    def __init__(
        self, config: Config, links: Sequence[Link], memberships: Mapping[str, Membership] | None = None
    ) -> None:
        self._config = config
        given = [(index, (memberships or {}).get(link.name, [])) for index, link in enumerate(links)]
        # The links whose stations differ between versions of the metadata.
        self._changing = {index: membership for index, membership in given if len(membership) > 1}
        self._links = links
        stations = sorted({station for link in links for station in link.stations})
        self._number = {station: number for number, station in enumerate(stations)}
        self._sizes = np.array([len(link.stations) for link in links], np.int64)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._members = np.array(
            [self._number[station] for link in links for station in link.stations], np.int64
        )

    def traffic(
        self,
        chosen: Sequence[int],
        today: Mapping[str, Plane],
        yesterday: Mapping[str, Plane],
        whole: Set[str],
        day: int,
        levels: Mapping[str, Floats],
    ) -> Iterator[Traffic | None]:
        """For each chosen link. `whole` holds the stations for which a file for the whole day has ended.

        `levels` has the stations' usual levels, in sorted order, for the variables that allow for them.
        """
        config, links = self._config, np.array(chosen, np.int64)
        members = self._members_on(day)
        sizes = self._sum(links, members, np.ones((len(self._number), 1), bool))
        needed = np.maximum(1, np.ceil(config.min_coverage * sizes - 1e-9))
        first, lead = config.window.start - config.lead, config.lead
        states = np.full((len(config.quantities), len(links), config.window.end - first), np.nan)
        present = np.zeros((len(links), SLOTS_PER_DAY), bool)
        shares = np.zeros((len(links), 2))
        for quantity, into in zip(config.quantities, states, strict=True):
            average = partial(self._average, links, members, needed, levels.get(quantity), into)
            if plane := yesterday.get(quantity):
                average(plane, first + SLOTS_PER_DAY)
            if plane := today.get(quantity):
                average(plane, first)
                rows = self._rows(plane, members)
                readable = plane.values >= 0
                present[:, plane.first_slot : plane.end_slot] |= self._sum(links, rows, readable) > 0
                shares += self._sum(links, rows, self._observed(plane, readable))
        known = ~np.isnan(states[:, :, lead:])
        observed = [round(total / count / 100, 6) if count else np.nan for total, count in shares.tolist()]
        columns = zip(
            chosen,
            known.swapaxes(0, 1),
            np.packbits(present, axis=1, bitorder="little"),
            known[:, :, -1].any(axis=0).tolist(),
            traffic_rows(states.swapaxes(0, 1), known.mean(axis=(0, 2)).tolist(), observed),
            strict=True,
        )
        for link, of_link, bits, has_last, row in columns:
            slots = int.from_bytes(bits.tobytes(), "little")
            complete = has_last or not whole.isdisjoint(self._links[link].stations)
            yield Traffic(of_link, slots, complete, row) if slots else None

    def _members_on(self, day: int) -> Ints:
        """The number of each member of each link, or -1 for one that the day's metadata puts elsewhere."""
        members = self._members.copy() if self._changing else self._members
        for link, membership in self._changing.items():
            present = members_on(membership, day)
            gone = [at for at, station in enumerate(self._links[link].stations) if station not in present]
            members[self._starts[link] + np.array(gone, np.int64)] = -1
        return members

    def _rows(self, plane: Plane, members: Ints) -> Ints:
        """The plane's row for each member of each link, or -1."""
        rows = np.full(len(self._number) + 1, -1)
        rows[[self._number.get(station, -1) for station in plane.stations]] = np.arange(len(plane.stations))
        rows[-1] = -1
        return rows[members]

    def _sum(self, links: Ints, rows: Ints, table: Floats | Bools) -> Floats:
        """Adds up each link's rows one station after another, so that no digit depends on the other links."""
        total = np.zeros((len(links), table.shape[1]), np.int32 if table.dtype == bool else np.float64)
        sizes = self._sizes[links]
        for position in range(sizes.max()):
            which = np.flatnonzero(sizes > position)
            taken = rows[self._starts[links[which]] + position]
            if len(which) == len(links) and taken.min() >= 0:
                total += table[taken]
            else:
                total[which[taken >= 0]] += table[taken[taken >= 0]]
        return total.astype(np.float64, copy=False)

    def _average(
        self,
        links: Ints,
        members: Ints,
        needed: Floats,
        levels: Floats | None,
        into: Floats,
        plane: Plane,
        first: int,
    ) -> None:
        rows = self._rows(plane, members)
        start, end = max(first, plane.first_slot), min(first + into.shape[1], plane.end_slot)
        if start >= end:
            return
        slots = slice(start - plane.first_slot, end - plane.first_slot)
        usable = plane.values[:, slots] >= 0
        if plane.observed is not None and self._config.min_observed:
            usable &= ~(plane.observed[:, slots] < self._config.min_observed)
        count = self._sum(links, rows, usable)
        total = self._sum(links, rows, np.where(usable, plane.values[:, slots], 0))
        count[count < needed] = np.nan
        if levels is not None:
            # The mean of those present is scaled by the link's usual level over theirs.
            known = ~np.isnan(levels)[:, None]
            of_all = self._sum(links, members, np.where(known, levels[:, None], 0))
            of_all /= np.maximum(1, self._sum(links, members, known))
            by_row = np.append(levels, np.nan)[[self._number.get(station, -1) for station in plane.stations]]
            of_present = self._sum(links, rows, np.where(usable, by_row[:, None], 0)) / count
            total *= np.nan_to_num(of_all / of_present, nan=1)
        into[:, start - first : end - first] = np.round(total / count, 6)

    def _observed(self, plane: Plane, readable: Bools) -> Floats:
        """For each station, the sum and the number of the shares observed in the window."""
        if plane.observed is None:
            return np.zeros((len(plane.stations), 2))
        window = self._config.window
        slots = slice(max(0, window.start - plane.first_slot), max(0, window.end - plane.first_slot))
        counted = readable[:, slots] & ~np.isnan(plane.observed[:, slots])
        # Whole percents add up exactly, however the slots are grouped.
        total = np.where(counted, np.rint(plane.observed[:, slots]), 0).sum(axis=1)
        return np.stack([total, counted.sum(axis=1)], axis=1)
