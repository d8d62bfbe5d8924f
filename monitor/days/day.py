"""One day of some links: their stations' readings, their states and their incidents, as arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar, TypeVarTuple, cast

import numpy as np

from monitor.config import Config, Link
from monitor.days.closing import selected_days
from monitor.days.incidents import Matcher
from monitor.days.link_states import Averager
from monitor.days.links import Membership
from monitor.days.suspect_values import suspect
from monitor.store import Store
from monitor.store.merge import Plane, joined, merge
from stream_sources.records import (
    PEMS_VARIABLES,
    SLOTS_PER_DAY,
    Bools,
    Floats,
    Incident,
    Ints,
    Origin,
    Readings,
)

T = TypeVar("T")
Args = TypeVarTuple("Args")

# A station's usual level is the mean of its levels on so many days before.
USUAL_DAYS = 28
_MANY_PARTS = 12
# What `Day.states`, and all that it is made of, reads of the config.
STATE_KEYS = (
    *("window", "lead", "quantities", "units", "min_coverage", "min_observed", "detectors"),
    "selection_for_levels",
)


def reach(config: Config) -> int:
    """For how many days after it a day's readings bear on the links' states."""
    return USUAL_DAYS if config.detectors.allow_for_levels else int(config.window.start < config.lead)


def usable(plane: Plane, config: Config, imputed: bool = True) -> Bools:
    """The one rule for a usable reading: it is there, and was observed as far as `min_observed` asks.

    Without `imputed`, one that was not observed at all is never usable.
    """
    found = plane.values >= 0
    if plane.observed is not None and (config.min_observed or not imputed):
        found &= ~(plane.observed < config.min_observed if config.min_observed else plane.observed == 0)
    return found


class DayReader:
    """Makes the days of these links from the store, under the station metadata that it holds now."""

    def __init__(
        self, config: Config, links: Sequence[Link], memberships: Mapping[str, Membership], store: Store
    ) -> None:
        self.config, self.links, self.store = config, links, store
        self.metadata = store.metadata()
        self.averager = Averager(config, links, memberships)
        self._derived: dict[Hashable, Any] = {}
        self._levels = lru_cache(USUAL_DAYS + 4)(lambda day, _: Day(self, day).levels)
        self._variables = {*config.quantities, *PEMS_VARIABLES}
        # The last day that was read in many pieces: those by their bytes, and its mark with them joined.
        self._unpacked: dict[bytes, Readings | None] = {}
        self._live: tuple[tuple[int, int | None], list[tuple[Origin, Readings]]] | None = None

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.config, self.links, self.metadata)

    def once(self, work: Callable[[DayReader, *Args], T], *args: *Args) -> T:
        """What follows from the links and the metadata alone, and so serves many days."""
        if (work, args) not in self._derived:
            self._derived[work, args] = work(self, *args)
        return cast(T, self._derived[work, args])

    def usual_levels(self, day: int) -> dict[str, Floats]:
        """As `Day.levels`. From earlier days alone, so that no state learns of the traffic after it."""
        shape = (len(self.config.quantities), len(self.averager.members))
        total, count = np.zeros(shape), np.zeros(shape)
        selections = [selected_days(self.config, link) for link in self.links]
        for earlier in range(day - USUAL_DAYS, day):
            counts = np.repeat([earlier in days for days in selections], self.averager.sizes)
            levels = np.where(counts, self._levels(earlier, self.store.mark(earlier)), np.nan)
            total += np.nan_to_num(levels, posinf=np.inf)
            count += ~np.isnan(levels)
        return dict(zip(self.config.quantities, total / np.where(count > 0, count, np.nan), strict=True))

    def parts(self, day: int) -> list[tuple[Origin, Readings]]:
        """A live day comes in one for each slot and is read by many, so it is joined and held."""
        if (parts := self._held(day)) is None:
            again = self._live is not None and self._live[0][0] == day
            self._live, self._unpacked = None, self._unpacked if again else {}
            stations = self.averager.stations
            parts = self.store.readings(day, self._variables, stations, self._unpacked if again else None)
            if len(parts) > _MANY_PARTS:
                self._live = (day, self.store.mark(day)), (parts := joined(parts))
        return parts

    def _held(self, day: int) -> list[tuple[Origin, Readings]] | None:
        return self._live[1] if self._live and self._live[0] == (day, self.store.mark(day)) else None

    def observed(self, day: int, stations: Sequence[str], variables: Collection[str]) -> dict[str, Floats]:
        """For each variable that the day has, these stations by its 288 slots.

        NaN stands for a reading that is not usable, was imputed, is stuck or is impossible.
        """
        among = self._variables.issuperset(variables) and self.averager.stations.issuperset(stations)
        held, found = self._held(day) if among else None, {}
        parts = held or self.store.readings(day, variables, set(stations))
        for variable in variables:
            if (plane := merge(parts, variable, Counter())) is None:
                continue
            plane = replace(plane, values=plane.values.copy()) if held else plane
            rows = rows_among(plane.stations, tuple(stations))
            _leave_out(plane.values, ~usable(plane, self.config, imputed=False))
            # A district's file often has just these stations, and then in this order.
            values = own = (
                plane.values if plane.stations == tuple(stations) else plane.values[rows[rows >= 0]]
            )
            if own.shape != (len(stations), SLOTS_PER_DAY):
                values = np.full((len(stations), SLOTS_PER_DAY), np.nan)
                values[rows >= 0, plane.first_slot : plane.end_slot] = own
            _leave_out(values, suspect(variable, values, self.config.units == "metric"))
            found[variable] = values
        return found


class Day:
    """Each part is worked out when it is first asked for. Slots count from midnight.

    A *member* is one station of one link. They are in the order of `links` and their stations.
    """

    def __init__(self, reader: DayReader, number: int) -> None:
        self.reader, self.number = reader, number
        self.config, self.links = reader.config, reader.links
        # By station, the readings on which two files differ. It is whole once `planes` has been read.
        self.conflicts: Counter[str] = Counter()
        self._derived: dict[Hashable, Any] = {}

    def once(self, work: Callable[[Day], T]) -> T:
        """What several tables need of the day."""
        if work not in self._derived:
            self._derived[work] = work(self)
        return cast(T, self._derived[work])

    def readings(self, variable: str) -> list[Floats]:
        """For each link, its stations by the slots, as `DayReader.observed` gives them."""
        averager = self.reader.averager
        found = self.reader.observed(self.number, averager.members, [variable])
        values = found[variable] if found else np.full((len(averager.members), SLOTS_PER_DAY), np.nan)
        return np.split(values, averager.starts[1:])

    @cached_property
    def parts(self) -> list[tuple[Origin, Readings]]:
        return self.reader.parts(self.number)

    @cached_property
    def planes(self) -> dict[str, Plane]:
        """The variables that are tested, merged."""
        merged = {name: merge(self.parts, name, self.conflicts) for name in self.config.quantities}
        return {name: plane for name, plane in merged.items() if plane}

    @cached_property
    def suspect(self) -> dict[str, Bools]:
        metric = self.config.units == "metric"
        return {name: suspect(name, at.values, metric, at.first_slot) for name, at in self.planes.items()}

    @cached_property
    def taken(self) -> dict[str, Plane]:
        """The planes as the links take them: without their suspect values, where the config drops those."""
        return {name: as_taken(self.config, name, plane) for name, plane in self.planes.items()}

    @cached_property
    def present(self) -> Bools:
        """Links by slots: where a link has a reading of a variable that is tested."""
        return self.reader.averager.present(self.number, self.taken.values())

    @cached_property
    def states(self) -> Floats:
        """Links by quantities by slots, from `config.lead` slots before the window to its end, or NaN."""
        config, reader = self.config, self.reader
        levels = reader.usual_levels(self.number) if config.detectors.allow_for_levels else {}
        first = config.window.start - config.lead
        states = np.full((len(self.links), len(config.quantities), config.window.end - first), np.nan)
        days = [(Day(reader, self.number - 1), first + SLOTS_PER_DAY)] if first < 0 else []
        for day, start in (*days, (self, first)):
            for name, plane in day.taken.items():
                into, part = (
                    states[:, config.quantities.index(name)],
                    plane.cut(start, start + states.shape[2]),
                )
                slots = slice(part.first_slot - start, part.end_slot - start)
                if part.values.size:
                    into[:, slots] = reader.averager.mean(
                        self.number, part, usable(part, config), levels.get(name)
                    )
        return states

    @cached_property
    def known(self) -> Bools:
        """Links by quantities by the window's slots: where there is a state."""
        return ~np.isnan(self.states[:, :, self.config.lead :])

    @cached_property
    def levels(self) -> Floats:
        """Quantities by members: the mean of the window's sound readings, where it has half of them."""
        config, window, averager = self.config, self.config.window, self.reader.averager
        levels = np.full((len(config.quantities), len(averager.members)), np.nan, np.float32)
        for name, whole in self.planes.items():
            if (plane := whole.cut(window.start, window.end)).values.size:
                slots = slice(plane.first_slot - whole.first_slot, plane.end_slot - whole.first_slot)
                sound = usable(plane, config) & ~self.suspect[name][:, slots]
                count = np.count_nonzero(sound, axis=1)
                # Added up slot by slot, so that no digit depends on how far the plane reaches.
                total = np.where(sound, plane.values, 0).cumsum(axis=1)[:, -1]
                means = total / np.where(2 * count >= window.end - window.start, count, np.nan)
                means = np.append(np.where(means > 0, means, np.nan), np.nan)
                levels[config.quantities.index(name)] = means[averager.rows(plane.stations)]
        return cast(Floats, levels)

    @cached_property
    def received(self) -> list[Incident]:
        """The incidents on any road, each once, with a postmile for each point."""
        return self.reader.matcher.placed(dict.fromkeys(self.reader.store.incidents(self.number)))

    @cached_property
    def incidents(self) -> list[tuple[Incident, list[int]]]:
        """Each of `received`, whatever its kind, with the places in `links` of those that it lies on."""
        links_of = self.reader.matcher.links_of
        return [(incident, links_of(incident)) for incident in self.received]


def as_taken(config: Config, variable: str, plane: Plane) -> Plane:
    if config.detectors.suspect_values == "keep":
        return plane
    faulty = suspect(variable, plane.values, config.units == "metric", plane.first_slot)
    return replace(plane, values=np.where(faulty, np.nan, plane.values))


@lru_cache(4)
def rows_among(held: tuple[str, ...], wanted: tuple[str, ...]) -> Ints:
    """Each wanted station's place among those held, or -1. A block's days mostly have the same."""
    row_of = {station: row for row, station in enumerate(held)}
    return np.array([row_of.get(station, -1) for station in wanted], np.int64)


def _leave_out(values: Floats, where: Bools) -> None:
    if where.any():
        np.putmask(values, where, np.nan)
