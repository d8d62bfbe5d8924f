"""From the stations' readings to the states of many links at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from monitor.config import Config, Link
from monitor.days.links import Membership, members_on
from monitor.store.merge import Plane
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints


class Averager:
    """A member is one station of one link."""

    def __init__(self, config: Config, links: Sequence[Link], memberships: Mapping[str, Membership]) -> None:
        self._config, self._links = config, links
        given = [(index, memberships.get(link.name, [])) for index, link in enumerate(links)]
        # The links whose stations differ between versions of the metadata.
        self._changing = {index: membership for index, membership in given if len(membership) > 1}
        self.members = [station for link in links for station in link.stations]
        self.stations = frozenset(self.members)
        self.sizes = np.array([len(link.stations) for link in links], np.int64)
        self.starts = np.cumsum(self.sizes) - self.sizes
        # Many days have the same list of stations.
        self.rows = lru_cache(8)(self._rows)

    def _rows(self, stations: tuple[str, ...]) -> Ints:
        """Each member's place among the stations, or -1."""
        row_of = {station: row for row, station in enumerate(stations)}
        return np.array([row_of.get(station, -1) for station in self.members], np.int64)

    def _on_their_links(self, day: int) -> Bools:
        """False for a member that the day's metadata puts elsewhere."""
        there = np.ones(len(self.members), bool)
        for link, membership in self._changing.items():
            present, start = members_on(membership, day), self.starts[link]
            there[start : start + self.sizes[link]] = [at in present for at in self._links[link].stations]
        return there

    def rows_on(self, day: int, plane: Plane) -> Ints:
        return np.where(self._on_their_links(day), self.rows(plane.stations), -1)

    def total(self, rows: Ints, table: Floats | Bools) -> Floats:
        """Adds up each link's rows one station after another, so that no digit depends on the other links."""
        total = np.zeros((len(self.sizes), table.shape[1]), np.int32 if table.dtype == bool else np.float64)
        for position in range(self.sizes.max(initial=0)):
            which = np.flatnonzero(self.sizes > position)
            taken = rows[self.starts[which] + position]
            if len(which) == len(self.sizes) and taken.min() >= 0:
                total += table[taken]
            else:
                total[which[taken >= 0]] += table[taken[taken >= 0]]
        return total.astype(np.float64, copy=False)

    def any(self, rows: Ints, table: Bools) -> Bools:
        """For each link, where any of its rows holds."""
        packed = np.packbits(table, axis=1)
        # The last row stands for a member that has none, and ends the last link.
        packed = np.vstack([packed, np.zeros((1, packed.shape[1]), np.uint8)])[np.append(rows, -1)]
        found = np.bitwise_or.reduceat(packed, self.starts) * (self.sizes > 0)[:, None]
        return np.unpackbits(found, axis=1, count=table.shape[1]).view(bool)

    def present(self, day: int, planes: Iterable[Plane]) -> Bools:
        present = np.zeros((len(self.sizes), SLOTS_PER_DAY), bool)
        for plane in planes:
            present[:, plane.first_slot : plane.end_slot] |= self.any(
                self.rows_on(day, plane), plane.values >= 0
            )
        return present

    def mean(self, day: int, plane: Plane, usable: Bools, levels: Floats | None) -> Floats:
        """Links by the plane's slots. `levels` are the members' usual ones, where those are allowed for."""
        rows, every = self.rows_on(day, plane), np.arange(len(self.members))
        members = np.where(self._on_their_links(day), every, -1)
        sizes = self.total(members, np.ones((len(members), 1), bool))
        count, total = self.total(rows, usable), self.total(rows, np.where(usable, plane.values, 0))
        count[count < np.maximum(1, np.ceil(self._config.min_coverage * sizes - 1e-9))] = np.nan
        if levels is not None:
            # The mean of those present is scaled by the link's usual level over theirs.
            known = ~np.isnan(levels)[:, None]
            of_all = self.total(members, np.where(known, levels[:, None], 0))
            of_all /= np.maximum(1, self.total(members, known))
            of_present = self.total(
                np.where(rows >= 0, every, -1), np.where(usable[rows], levels[:, None], 0)
            )
            total *= np.nan_to_num(of_all / (of_present / count), nan=1)
        return np.round(total / count, 6)
