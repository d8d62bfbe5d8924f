"""Watches the links' stations day by day, and words what is wrong with them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from monitor.config import Config, Link
from monitor.days import detectors
from monitor.days.levels import Levels
from monitor.days.traffic import Traffic
from monitor.store.merge import Plane
from stream_sources.clock import date_of, ranges
from stream_sources.records import PEMS_VARIABLES, Bools, Floats, Note

# Of each kind of warning, the worst are given in full and the others counted.
_LISTED = 100
_DATES = 4
# A state jumps if losing one station moves it by this share. That share of such states is warned of.
_JUMP, _OFTEN = 0.1, 0.05

# How bad it is, the key that outlasts its figures, and the warning.
_Found = tuple[float, str, Note]


class DetectorChecks:
    """Its findings depend only on the days that the store holds, not on the order in which they came."""

    def __init__(self, config: Config, links: Sequence[Link]) -> None:
        self._config, self._links = config, links
        self._stations = sorted({station for link in links for station in link.stations})
        self._number = {station: number for number, station in enumerate(self._stations)}
        self._levels = {name: Levels(len(self._stations)) for name in config.quantities}
        # By day. A fault is what is wrong and with which value, by variable and station.
        self._faults: dict[int, dict[tuple[str, str], tuple[str, float]]] = defaultdict(dict)
        # By variable and link, then by day: how many of the window's states lack each station.
        self._lacking: dict[tuple[str, int], dict[int, dict[str, int]]] = defaultdict(dict)
        # By link: the days on which no two readings follow each other.
        self._sparse: dict[int, set[int]] = defaultdict(set)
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
        faults = {key: fault for key, fault in self._faults[day].items() if key[1] not in stations}
        changed = False
        for quantity, name in enumerate(config.quantities):
            plane = planes.get(name) or Plane((), 0, np.zeros((0, 0)), None, None)
            bad = self._suspect(name, plane)
            for row in np.flatnonzero(bad.any(axis=1)).tolist():
                if plane.stations[row] in stations:
                    faults[name, plane.stations[row]] = self._fault(name, plane.values[row], bad[row])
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
            changed |= self._enter_lacking(day, quantity, plane, used, traffic)
        for link, of in traffic.items():
            sparse = of is not None and of.slots.bit_count() >= 8 and not of.slots & of.slots >> 1
            if sparse != (day in self._sparse[link]):
                self._sparse[link] ^= {day}
                changed = True
        if changed or faults != self._faults[day]:
            self._faults[day], self._notes = faults, None

    def _fault(self, name: str, values: Floats, bad: Bools) -> tuple[str, float]:
        value = float(values[bad].max())
        if detectors.impossible(name, values[None], self._config.units == "metric").any():
            return "impossible", value
        return "stuck" if value else "zero", value

    def _enter_lacking(
        self, day: int, quantity: int, plane: Plane, used: Bools, traffic: Mapping[int, Traffic | None]
    ) -> bool:
        config, changed = self._config, False
        full = np.asarray(used.all(axis=1))
        whole = set(compress(plane.stations, full.tolist()))
        row_of = {plane.stations[row]: row for row in np.flatnonzero(~full).tolist()}
        start = config.lead + max(0, plane.first_slot - config.window.start)
        for link, of in traffic.items():
            lacking = {}
            if of is not None and not whole.issuperset(self._links[link].stations):
                known = ~np.isnan(of.states[quantity][start : start + used.shape[1]])
                for station in set(self._links[link].stations) - whole:
                    absent = known & ~used[row_of[station]] if station in row_of else known
                    if count := int(np.count_nonzero(absent)):
                        lacking[station] = count
            days = self._lacking[config.quantities[quantity], link]
            changed |= days.pop(day, {}) != lacking
            if lacking:
                days[day] = lacking
        return changed

    def notes(self, traffic: Sequence[Mapping[int, Traffic]]) -> dict[str, Note]:
        """What holds now, each under a key that outlasts its figures. `traffic` is each link's, by day."""
        if self._notes is None:
            self._notes = {}
            groups = {
                "stations with suspect values": self._suspect_values(),
                "stations that step to a new level": self._steps(),
                "links whose state jumps": self._jumps(traffic),
                "links with no two readings in a row": self._long_steps(),
            }
            for about, group in groups.items():
                found = sorted(group, key=lambda item: (-item[0], item[1]))
                self._notes |= {key: note for _, key, note in found[:_LISTED]}
                if more := len(found[_LISTED:]):
                    self._notes[about] = Note("detectors", f"there are {more:,} more {about}", "detector")
        return self._notes

    def _suspect_values(self) -> Iterator[_Found]:
        grouped: dict[tuple[str, str, str], dict[int, float]] = defaultdict(dict)
        for day, faults in self._faults.items():
            for (name, station), (fault, value) in faults.items():
                grouped[name, station, fault][day] = value
        fix = 'they count as they are; suspect_values = "drop" under [detectors] makes them missing'
        if self._config.detectors.suspect_values == "drop":
            fix = "they count as missing"
        for (name, station, fault), days in grouped.items():
            low, high = min(days.values()), max(days.values())
            what = {
                "zero": "is 0 all day, or for 12 hours and more,",
                "stuck": f"is stuck for hours at {low:g}" + f" to {high:g}" * (high > low),
                "impossible": f"has impossible values, up to {high:g},",
            }[fault]
            text = f"{name} {what} on {_dates(set(days))}; {fix}"
            if fault == "impossible" and name == "flow":
                text += '. If a table gives flow per hour, set flow_unit = "per-hour" under [tables]'
            yield len(days), f"{fault} {name} {station}", Note(f"station {station}", text, "detector")

    def _steps(self) -> Iterator[_Found]:
        for name, levels in self._levels.items():
            for step in levels.steps() if name in PEMS_VARIABLES else ():
                station = self._stations[step.station]
                text = (
                    f"{name} steps from {_about(step.before)} to {_about(step.after)} "
                    f"on {date_of(step.day)}, and stays there; "
                    "if the detector changed, study the two periods apart with `from` and `to`"
                )
                size = abs(float(np.log(step.after / step.before)))
                yield size, f"step {name} {station}", Note(f"station {station}", text, "detector")

    def _jumps(self, traffic: Sequence[Mapping[int, Traffic]]) -> Iterator[_Found]:
        config = self._config
        if config.detectors.allow_for_levels:
            return
        overall = {name: levels.overall() for name, levels in self._levels.items()}
        for (name, index), days in self._lacking.items():
            link = self._links[index]
            own = {station: overall[name][self._number[station]] for station in link.stations if days}
            levels = {station: level for station, level in own.items() if level > 0}
            total, others = sum(levels.values()), len(levels) - 1
            lacking: Counter[str] = Counter()
            for station, level in levels.items() if others > 0 else ():
                if abs((total - level) / others / (total / len(levels)) - 1) >= _JUMP:
                    lacking[station] = sum(of.get(station, 0) for of in days.values())
            if not lacking.total():
                continue
            quantity = config.quantities.index(name)
            states = [of.states[quantity] for day, of in traffic[index].items() if config.selects(link, day)]
            known = int(np.count_nonzero(~np.isnan(np.array(states)[:, config.lead :])))
            # A station that is nearly always absent makes as few jumps as one that nearly never is.
            if (share := sum(min(count, known - count) for count in lacking.values()) / known) >= _OFTEN:
                listed = ", ".join(
                    f"{station} ({_about(levels[station])}) from {count / known:.0%}"
                    for station, count in lacking.most_common(3)
                    if count
                )
                dates = {day for day, of in days.items() if not of.keys().isdisjoint(lacking)}
                text = (
                    f"its {name} of {_about(total / len(levels))} jumps as unequal stations drop out: "
                    f"missing are station {listed} of its states, on {_dates(dates)}; "
                    "set allow_for_levels = true under [detectors], or min_coverage = 1"
                )
                yield share, f"jumps {name} {link.name}", Note(f'link "{link.name}"', text, "detector")

    def _long_steps(self) -> Iterator[_Found]:
        """A reader sees the step of a table, but not that of messages or of files with one time each."""
        for index, days in self._sparse.items():
            if days:
                name = self._links[index].name
                text = (
                    f"has no two readings 5 minutes apart on {_dates(days)}. A longer period's reading "
                    "holds traffic from after its lag; for tables, set step_seconds under [tables]"
                )
                yield len(days), f"sparse {name}", Note(f'link "{name}"', text, "detector")


def _about(level: float) -> str:
    return f"about {float(f'{level:.3g}'):g}"


def _dates(days: set[int]) -> str:
    runs = ranges(days)
    listed = ", ".join(runs if len(runs) <= _DATES else [*runs[: _DATES - 1], "...", runs[-1]])
    return listed if len(days) == 1 else f"{len(days):,} days ({listed})"
