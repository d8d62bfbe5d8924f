"""Watches the links' stations day by day."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from monitor.config import Config, Link
from monitor.days import detectors
from monitor.days.detector_notes import detector_notes
from monitor.days.detector_totals import DayFindings, DetectorTotals
from monitor.days.levels import Levels
from monitor.days.traffic import Traffic
from monitor.store.by_day import Shelved
from monitor.store.merge import Plane
from monitor.store.shelf import Shelf
from stream_sources.records import Bools, Floats, Note


class DetectorChecks:
    """Its findings depend only on the days that the store holds, not on the order in which they came."""

    def __init__(self, config: Config, links: Sequence[Link], shelf: Shelf) -> None:
        self._config, self._links = config, links
        self._stations = sorted({station for link in links for station in link.stations})
        self._number = {station: number for number, station in enumerate(self._stations)}
        self._levels = {name: Levels(len(self._stations), shelf) for name in config.quantities}
        self._days: Shelved[DayFindings] = Shelved(shelf)
        self._totals = DetectorTotals(len(config.quantities), len(links))
        self._notes: dict[str, Note] | None = None

    def usable(self, planes: Mapping[str, Plane]) -> Mapping[str, Plane]:
        """The planes, without their suspect values where the config drops those."""
        if self._config.detectors.suspect_values == "keep":
            return planes
        return {
            name: replace(plane, values=np.where(self._suspect(name, plane), np.nan, plane.values))
            for name, plane in planes.items()
        }

    def usual_levels(self, day: int) -> dict[str, Floats]:
        """By variable, for the links' stations in sorted order. Empty unless the config allows for them."""
        allowed = self._config.detectors.allow_for_levels
        return {name: levels.usual(day) for name, levels in self._levels.items() if allowed}

    def _suspect(self, name: str, plane: Plane) -> Bools:
        return detectors.suspect(name, plane.values, self._config.units == "metric", plane.first_slot)

    def enter(self, day: int, planes: Mapping[str, Plane], traffic: Mapping[int, Traffic | None]) -> None:
        """The day as it now is, for the links that `traffic` has."""
        config, window = self._config, self._config.window
        traffic = {link: of for link, of in traffic.items() if config.selects(self._links[link], day)}
        stations = {station for link in traffic for station in self._links[link].stations}
        numbers = np.array([self._number[station] for station in stations], np.int64)
        old = self._days.get(day) or DayFindings(np.zeros(self._totals.known.shape, np.int16))
        new = DayFindings(
            old.known.copy(),
            {key: value for key, value in old.faults.items() if key[1] not in stations},
            {key: count for key, count in old.lacking.items() if key[1] not in traffic},
            old.sparse - traffic.keys(),
        )
        present = {link: of for link, of in traffic.items() if of is not None}
        new.known[:, list(traffic)] = 0
        if present:
            new.known[:, list(present)] = np.array([of.known for of in present.values()]).sum(axis=2).T
        changed = False
        for quantity, name in enumerate(config.quantities):
            plane = planes.get(name) or Plane((), 0, np.zeros((0, 0)), None, None)
            bad = self._suspect(name, plane)
            for row in np.flatnonzero(bad.any(axis=1)).tolist():
                if plane.stations[row] in stations:
                    fault, value = self._fault(name, plane.values[row], bad[row])
                    new.faults[name, plane.stations[row], fault] = value
            slots = slice(max(0, window.start - plane.first_slot), max(0, window.end - plane.first_slot))
            values, known = plane.values[:, slots], plane.values[:, slots] >= 0
            if plane.observed is not None and config.min_observed:
                known &= ~(plane.observed[:, slots] < config.min_observed)
            sound = known & ~bad[:, slots]
            count = np.count_nonzero(sound, axis=1)
            # Added up slot by slot, so that no digit depends on how far the plane reaches.
            total = np.where(sound, values, 0).cumsum(axis=1)[:, -1] if values.size else np.zeros(len(count))
            levels = np.full(len(self._stations) + 1, np.nan)
            levels[[self._number.get(station, -1) for station in plane.stations]] = total / np.where(
                2 * count >= window.end - window.start, count, np.nan
            )
            changed |= self._levels[name].enter(day, numbers, levels[numbers])
            used = sound if config.detectors.suspect_values == "drop" else known
            for link, station, lacking in self._lacking(quantity, plane, used, present):
                new.lacking[name, link, station] = lacking
        new.sparse.update(
            link for link, of in present.items() if of.slots.bit_count() >= 8 and not of.slots & of.slots >> 1
        )
        self._days[day] = new
        if self._totals.swap(day, old, new) or changed:
            self._notes = None

    def _fault(self, name: str, values: Floats, bad: Bools) -> tuple[str, float]:
        value = float(values[bad].max())
        if detectors.impossible(name, values[None], self._config.units == "metric").any():
            return "impossible", value
        return "stuck" if value else "zero", value

    def _lacking(
        self, quantity: int, plane: Plane, used: Bools, traffic: Mapping[int, Traffic]
    ) -> Iterator[tuple[int, str, int]]:
        """A link, a station, and how many of the link's known states lack it."""
        full = np.asarray(used.all(axis=1))
        whole = set(compress(plane.stations, full.tolist()))
        row_of = {plane.stations[row]: row for row in np.flatnonzero(~full).tolist()}
        start = max(0, plane.first_slot - self._config.window.start)
        for link, of in traffic.items():
            if not whole.issuperset(self._links[link].stations):
                known = of.known[quantity, start : start + used.shape[1]]
                for station in set(self._links[link].stations) - whole:
                    absent = known & ~used[row_of[station]] if station in row_of else known
                    if count := int(np.count_nonzero(absent)):
                        yield link, station, count

    def notes(self) -> dict[str, Note]:
        """What holds now, each under a key that outlasts its figures."""
        if self._notes is None:
            summaries = {name: levels.summary() for name, levels in self._levels.items()}
            self._notes = detector_notes(self._config, self._links, self._stations, self._totals, summaries)
        return self._notes
