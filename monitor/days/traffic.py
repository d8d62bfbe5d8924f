"""A day's station readings, averaged into the states of many links at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from monitor.config import Config, Link
from monitor.store.merge import Plane
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints


@dataclass(frozen=True, slots=True, eq=False)
class Traffic:
    """What one link's stations read on one day."""

    # For each of the config's quantities, the states from `lead` slots before the window to its end.
    states: tuple[Floats, ...]
    # Bit n is set if slot n of the day has a reading.
    slots: int
    # The link has the window's last slot, or a file for the whole day has ended.
    complete: bool
    # The share of the window's states that are known, and the mean share observed of its readings.
    coverage: float
    observed: float | None


class Averager:
    def __init__(self, config: Config, links: Sequence[Link]) -> None:
        self._config = config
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
    ) -> Iterator[Traffic | None]:
        """For each chosen link. `whole` holds the stations for which a file for the whole day has ended."""
        config, links = self._config, np.array(chosen, np.int64)
        first, lead = config.window.start - config.lead, config.lead
        states = np.full((len(config.quantities), len(links), config.window.end - first), np.nan)
        present = np.zeros((len(links), SLOTS_PER_DAY), bool)
        shares = np.zeros((len(links), 2))
        for quantity, into in zip(config.quantities, states, strict=True):
            if plane := yesterday.get(quantity):
                self._average(links, plane, self._rows(plane), into, first + SLOTS_PER_DAY)
            if plane := today.get(quantity):
                rows = self._rows(plane)
                self._average(links, plane, rows, into, first)
                readable = plane.values >= 0
                present[:, plane.first_slot : plane.end_slot] |= self._sum(links, rows, readable) > 0
                shares += self._sum(links, rows, self._observed(plane, readable))
        states.flags.writeable = False
        known = ~np.isnan(states[:, :, lead:])
        columns = zip(
            chosen,
            zip(*states, strict=True),
            np.packbits(present, axis=1, bitorder="little"),
            known[:, :, -1].any(axis=0).tolist(),
            known.mean(axis=(0, 2)).tolist(),
            shares.tolist(),
            strict=True,
        )
        for link, of_link, bits, has_last, coverage, (total, count) in columns:
            slots = int.from_bytes(bits.tobytes(), "little")
            complete = has_last or not whole.isdisjoint(self._links[link].stations)
            observed = round(total / count / 100, 6) if count else None
            yield Traffic(of_link, slots, complete, coverage, observed) if slots else None

    def _rows(self, plane: Plane) -> Ints:
        """The plane's row for each member of each link, or -1."""
        rows = np.full(len(self._number) + 1, -1)
        rows[[self._number.get(station, -1) for station in plane.stations]] = np.arange(len(plane.stations))
        return rows[self._members]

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

    def _average(self, links: Ints, plane: Plane, rows: Ints, into: Floats, first: int) -> None:
        start, end = max(first, plane.first_slot), min(first + into.shape[1], plane.end_slot)
        if start >= end:
            return
        slots = slice(start - plane.first_slot, end - plane.first_slot)
        usable = plane.values[:, slots] >= 0
        if plane.observed is not None and self._config.min_observed:
            usable &= ~(plane.observed[:, slots] < self._config.min_observed)
        count = self._sum(links, rows, usable)
        total = self._sum(links, rows, np.where(usable, plane.values[:, slots], 0))
        needed = np.maximum(1, np.ceil(self._config.min_coverage * self._sizes[links] - 1e-9))
        count[count < needed[:, None]] = np.nan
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
