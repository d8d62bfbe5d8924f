"""Which days each link has, and which of them are closed."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.config import Config, Link
from monitor.days.closing import WITNESSES, Arrived, Closing, closing, selected_days
from monitor.days.coverage import Claims, Coverage
from monitor.days.day import Day
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.days.strays import Strays, strays
from stream_sources.clock import date_of
from stream_sources.records import DAY, PEMS_VARIABLES, SLOTS_PER_DAY

WHOLE_DAY = range(SLOTS_PER_DAY)
# The most slots between two readings of a feed that is running, as with 15-minute data.
_STRIDE = 3
# A row of `arrivals` has a byte of flags, a bit for each slot with a reading of a variable that is tested, a
# bit for each with one of PeMS's, and a byte for each station that says if it was heard.
_TESTED, _WHOLE, _HEARD = slice(1, 37), slice(37, 73), 73
_AS_DIGITS = [bytes(b"01"[flags >> bit & 1] for flags in range(256)) for bit in range(8)]


class Arrivals(NamedTuple):
    """What a link's rows add up to."""

    window: Arrived = Arrived()
    whole: Arrived = Arrived()
    # For each of PEMS_VARIABLES, the days with a reading of it.
    variables: tuple[DaySet, ...] = (NO_DAYS,) * len(PEMS_VARIABLES)
    # A byte for each station, which is 1 once it has had a reading of a variable that is tested.
    heard: bytes = b""
    # The days on which a file or a message lists one of its stations with a variable that is tested.
    listed: DaySet = NO_DAYS
    strays: Strays = Strays()


class LinkDays(NamedTuple):
    """Where a link's days stand."""

    link: Link
    # For the config's window, and from 00:00 to 24:00.
    window: Closing = Closing()
    whole: Closing = Closing()
    # As in `Arrivals`.
    variables: tuple[DaySet, ...] = Arrivals().variables
    heard: bytes = b""
    listed: DaySet = NO_DAYS
    strays: Strays = Strays()
    # Where plain tables are its only source of incidents, the days that they cover.
    by_tables_alone: DaySet | None = None

    @property
    def stations_heard(self) -> Iterable[str]:
        return itertools.compress(self.link.stations, self.heard)


class Clocks(NamedTuple):
    """Slots, counted from 1970."""

    # By link, its newest with one of PeMS's variables. One far past all others may be a stray row's.
    newest: dict[str, int]
    # The second newest of any link, so that one stray row does not make a stale feed look fresh.
    reached: int | None
    # The last of all, even if it lies in the future.
    last: int | None


def arrivals(day: Day) -> list[bytes | None]:
    """A row for each link that the day has anything of."""
    averager, window = day.reader.averager, day.config.window
    # The slots with a reading of one of PeMS's variables, and then those variables, and whether a file has
    # ended.
    whole = np.zeros((len(day.links), SLOTS_PER_DAY), bool)
    facts = np.zeros((len(day.links), len(PEMS_VARIABLES) + 1), bool)
    for _, part in day.parts:
        each = {at: part.values[name] >= 0 for at, name in enumerate(PEMS_VARIABLES) if name in part.values}
        own = np.zeros((len(part.stations), facts.shape[1]), bool)
        own[:, -1], rows = part.whole_day, averager.rows(part.stations)
        for at, readable in each.items():
            own[:, at] = readable.any(axis=1)
        facts |= averager.any(rows, own)
        if each:
            readable = np.logical_or.reduce(list(each.values()))
            whole[:, part.first_slot : part.first_slot + readable.shape[1]] |= averager.any(rows, readable)
    heard, listed = np.zeros(len(averager.members), bool), np.zeros(len(day.links), bool)
    for plane in day.planes.values():
        rows = averager.rows(plane.stations)
        heard |= np.append((plane.values >= 0).any(axis=1), False)[rows]
        listed |= averager.any(rows, np.ones((len(plane.stations), 1), bool))[:, 0]
    ended, read = facts[:, -1], day.present.any(axis=1)
    flags = (
        read,
        day.present[:, window.start : window.end].any(axis=1),
        read & (ended | day.known[:, :, -1].any(axis=1)),
        ended | whole[:, -1],
        listed,
    )
    bits = np.packbits(
        np.column_stack([*flags, facts[:, :-1], day.present, whole]), axis=1, bitorder="little"
    )
    fixed, stations = bits.tobytes(), heard.tobytes()
    places = zip(bits[:, 0].tolist(), averager.starts.tolist(), averager.sizes.tolist(), strict=True)
    return [
        fixed[link * _HEARD : (link + 1) * _HEARD] + stations[start : start + size] if anything else None
        for link, (anything, start, size) in enumerate(places)
    ]


def with_incidents(day: Day) -> list[bool | None]:
    """A row for each link with an incident of any kind and at any hour."""
    found = {link for _, links in day.incidents for link in links}
    return [link in found or None for link in range(len(day.links))]


class Calendar:
    """It is brought up to date by `enter`, and then by `review`."""

    def __init__(self, config: Config, links: Sequence[Link]) -> None:
        self.config, self.window = config, range(config.window.start, config.window.end)
        self.arrivals = [Arrivals()] * len(links)
        self.links = [LinkDays(link) for link in links]
        self.claims = Claims(config)
        self.coverage = [Coverage(config)] * len(links)
        self._entered = set(range(len(links)))

    def enter(self, link: int, rows: Mapping[int, bytes], stored: Callable[[int], bytes]) -> None:
        """The rows that have changed, with an empty one for a day that has gone. `stored` gives any day's."""
        old, changed = self.arrivals[link], DaySet.of(rows)
        flags = bytes([(rows.get(day) or b"\0")[0] for day in range(changed.last, changed.first - 1, -1)])
        held = (*old.window[:3], old.whole.complete, old.listed, *old.variables)
        read, inside, complete, ended, listed, *variables = (
            (days - changed) | DaySet(changed.first, int(flags.translate(digits), 2))
            for days, digits in zip(held, _AS_DIGITS, strict=True)
        )
        heard = int.from_bytes(old.heard)
        for stations in {row[_HEARD:] for row in rows.values()}:
            heard |= int.from_bytes(stations)
        whole = variables[0] | variables[1] | variables[2]
        self.arrivals[link] = Arrivals(
            Arrived(read, inside, complete, _clock(read, stored, _TESTED)),
            Arrived(whole, whole, ended, _clock(whole, stored, _WHOLE)),
            tuple(variables),
            heard.to_bytes(len(self.links[link].link.stations)),
            listed,
            strays(read | whole, lambda day: _slots(stored(day))),
        )
        self._entered.add(link)

    def review(self, claims: Claims, incident_days: Iterable[DaySet]) -> list[int]:
        """Closes and opens days. Returns the links whose days now stand otherwise."""
        config, changed, self.claims = self.config, [], claims
        for at, (old, days) in enumerate(zip(self.links, incident_days, strict=True)):
            coverage, arrived = claims.of(old.link, days), self.arrivals[at]
            if at not in self._entered and coverage is self.coverage[at]:
                continue
            left_out = arrived.strays.left_out
            self.coverage[at], selected = coverage, selected_days(config, old.link) - left_out
            self.links[at] = LinkDays(
                old.link,
                closing(config, selected, self.window, arrived.window, coverage),
                closing(config, selected, WHOLE_DAY, arrived.whole, coverage),
                tuple(days - left_out for days in arrived.variables),
                arrived.heard,
                arrived.listed - left_out,
                arrived.strays,
                coverage.days(self.window).incidents if coverage.tables_alone else None,
            )
            if self.links[at] != old:
                changed.append(at)
        self._entered.clear()
        return changed

    def clocks(self, latest: int | None, stored: Callable[[int, int], bytes]) -> Clocks:
        """Without the slots after `latest`. `stored` gives a link's row of any day."""

        def clock(link: int, arrived: Arrived, slots: slice) -> tuple[int, ...]:
            if latest is None or not arrived.clock or arrived.clock[0] <= latest:
                return arrived.clock
            return _clock(arrived.read.up_to(latest // SLOTS_PER_DAY), partial(stored, link), slots, latest)

        newest, seconds = {}, list[int]()
        for link, (days, one) in enumerate(zip(self.links, self.arrivals, strict=True)):
            seconds += clock(link, one.window, _TESTED)[1:2]
            if len(whole := clock(link, one.whole, _WHOLE)) > 1:
                newest[days.link.name] = whole[whole[0] - whole[1] > _STRIDE]
        last = max((slot for one in self.arrivals for slot in one.whole.clock[:1]), default=None)
        return Clocks(newest, max(seconds, default=None), last)

    def table_end_sentence(self, in_replay: bool) -> str | None:
        """Why a replay and a service may count different days, where they do."""
        claims, alone = self.claims, (one.window for one in self.links if one.by_tables_alone is not None)
        after = DaySet.union(days.closed | days.waiting for days in alone)
        after -= after.up_to(claims.tables_end // DAY - 1)
        after -= Coverage(self.config).days(self.window).incidents
        if not after:
            return None
        last = date_of(claims.tables_end // DAY - 1)
        end = f"The incident tables end on {last} and the readings on {date_of(after.last)}"
        if in_replay:
            fate = "a replay counts the days between as incident-free, while `run` keeps them pending"
        elif claims.replay_end > claims.tables_end:
            fate = "the days between are pending, but for those that a replay seeded as incident-free"
        else:
            fate = "`run` keeps the days between pending, while a replay counts them as incident-free"
        return f"{end}: {fate}; a coverage table or incidents_complete settles it."


def days_with_readings(links: Iterable[LinkDays]) -> DaySet:
    return DaySet.union(one.listed for one in links)


def stations_heard(links: Iterable[LinkDays]) -> set[str]:
    return {station for one in links for station in one.stations_heard}


def _slots(row: bytes) -> int:
    return (int.from_bytes(row[_TESTED]) | int.from_bytes(row[_WHOLE])).bit_count()


def _clock(
    read: DaySet, stored: Callable[[int], bytes], slots: slice, latest: int | None = None
) -> tuple[int, ...]:
    found: list[int] = []
    while read and len(found) < WITNESSES:
        bits, midnight = int.from_bytes(stored(read.last)[slots], "little"), read.last * SLOTS_PER_DAY
        if latest is not None and latest < midnight + SLOTS_PER_DAY:
            bits &= (2 << latest - midnight) - 1
        # As a rule the newest slots follow one another.
        if (end := bits.bit_length()) >= WITNESSES and bits >> (end - WITNESSES) == (1 << WITNESSES) - 1:
            return (*found, *range(midnight + end - 1, midnight + end - 1 - WITNESSES + len(found), -1))
        while bits and len(found) < WITNESSES:
            found.append(midnight + bits.bit_length() - 1)
            bits ^= 1 << (bits.bit_length() - 1)
        read = read.up_to(read.last - 1)
    return tuple(found)
