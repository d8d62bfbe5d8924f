"""What a study's functions may ask for: rows, readings, and the values of its tasks and folds.

It notes what each of them reads, and so knows which values a revised day takes with it.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from msgspec import Struct

from monitor.config import Link
from monitor.config.shard import Shard
from monitor.days.calendar import LinkDays
from monitor.days.day import DayReader
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.engine.rows import PAGE_DAYS, Column, Rows, by_page
from monitor.engine.study import Call, Growing, Study, Table
from monitor.engine.values import Held, Value, digest_of, encode, kept
from stream_sources.records import Floats, Metadata

if TYPE_CHECKING:
    from monitor.engine.workshop import Workshop

T = TypeVar("T")

# What can be read is one bit each: these two, and then the study's tables.
READINGS, METADATA = 1, 2


def bit_of(table: int) -> int:
    return 4 << table


class Reads(Struct, array_like=True, gc=False):
    days: DaySet = NO_DAYS
    # What was read on those days, and what was read whatever the day.
    on_days: int = 0
    wholly: int = 0

    def add(self, other: Reads) -> None:
        self.days |= other.days
        self.on_days |= other.on_days
        self.wholly |= other.wholly

    def meets(self, changes: Mapping[int, DaySet]) -> bool:
        for bit, days in changes.items():
            if bit & self.wholly or (bit & self.on_days and days & self.days):
                return True
        return False


class Entry(Struct, array_like=True, gc=False):
    """A value of a task, or a state of a fold after the days `stepped`."""

    # Of the arguments and the config.
    key: int
    value: Value
    reads: Reads
    stepped: DaySet = NO_DAYS


# By `Call.slot`.
Memo: TypeAlias = dict[str, list[Entry]]


@dataclass(slots=True, eq=False)
class Dossier:
    """All that is kept for one subject of one study."""

    study: int
    name: str
    # The places of its links among all that are read.
    members: tuple[int, ...]
    # For each table: a column for each link, or one for all.
    columns: Sequence[Sequence[Column]]
    memo: Memo = field(default_factory=dict)

    def forget(self, changes: Mapping[int, DaySet]) -> None:
        for slot, entries in self.memo.items():
            self.memo[slot] = [entry for entry in entries if not entry.reads.meets(changes)]


class Past:
    __slots__ = ("_dossier", "_opened", "_reading", "_shop", "_study", "config", "waiting")

    def __init__(self, shop: Workshop, dossier: Dossier) -> None:
        self.config, self._shop, self._dossier = shop.plan.config, shop, dossier
        self._study: Study[Any] = shop.plan.studies[dossier.study]
        # The tasks that `later` has put off.
        self.waiting: list[Call[Any]] = []
        self._reading: list[Reads] = []
        self._opened: tuple[Value, Any] | None = None

    @property
    def name(self) -> str:
        return self._dossier.name

    @property
    def links(self) -> list[Link]:
        return [self._shop.plan.links[member] for member in self._dossier.members]

    @property
    def in_replay(self) -> bool:
        return self._shop.plan.in_replay

    @property
    def shard(self) -> Shard:
        return self._shop.plan.shard

    @property
    def reader(self) -> DayReader:
        """What is read through it is not noted, so a task or a fold must not."""
        return self._shop.reader(self._dossier.members)

    def rows(self, table: Table[T], link: int = 0) -> Rows[T]:
        """`link` is its place among the subject's."""
        at = self._study.tables.index(table)
        return Rows(
            self._dossier.columns[at][link], table.row, self._shop.values, partial(self._note, bit_of(at))
        )

    def across(self, table: Table[T], days: DaySet) -> list[dict[int, T]]:
        """For each link, as `Rows.among`. It is quicker where the links are many."""
        at, listed, values = self._study.tables.index(table), list(days), self._shop.values
        self._note(bit_of(at), days)
        return [column.among(listed, table.row, values) for column in self._dossier.columns[at]]

    def readings(self, day: int, stations: Sequence[str], variables: Collection[str]) -> dict[str, Floats]:
        """As `DayReader.observed`."""
        self._note(READINGS, DaySet(day, 1))
        return self.reader.observed(day, stations, variables)

    def metadata(self) -> list[Metadata]:
        self._note(METADATA, None)
        return self.reader.metadata

    def get(self, call: Call[T]) -> T:
        key = self._key(call, call.args)
        if (entry := self._entry(call, key)) is None:
            self._dossier.memo[call.slot] = [entry := self._run(call, key)]
        return self._held(call, entry).get()

    def later(self, call: Call[T]) -> T | None:
        """None until the runner has had time for it. The result is then made again."""
        if entry := self._entry(call, self._key(call, call.args)):
            return self._held(call, entry).get()
        self.waiting.append(call)
        return None

    def each(self, calls: Sequence[Call[T]]) -> list[Held[T]]:
        """On every core. Calls that follow one another with the same first argument stay together."""
        memo, places = self._dossier.memo, [(call.slot, self._key(call, call.args)) for call in calls]
        found = {(slot, one.key): one for slot in {slot for slot, _ in places} for one in memo.get(slot, ())}
        missing = [(call, place) for call, place in zip(calls, places, strict=True) if place not in found]
        groups = [list(group) for _, group in itertools.groupby(missing, lambda pair: pair[0].args[:1])]
        bare = replace(self._dossier, memo={})
        for group, entries in zip(
            groups, self._shop.share(_answers, [(bare, one) for one in groups]), strict=True
        ):
            entries = entries or [self._run(call, place[1]) for call, place in group]
            found.update(zip((place for _, place in group), entries, strict=True))
        self._opened = None
        memo.update({slot: [] for slot, _ in places})
        for place in places:
            memo[place[0]].append(found[place])
        return [self._held(call, found[place]) for call, place in zip(calls, places, strict=True)]

    def opened(self, held: Held[T]) -> T:
        """The value of a task's argument, read once for the calls that share it."""
        if self._opened is None or self._opened[0] != held.value:
            self._opened = held.value, held.get()
        return cast(T, self._opened[1])

    def folded(self, call: Call[T], unsettled: int = 0) -> T | None:
        """The state after the call's days, or None if there are none.

        So many of the newest days are `unsettled` and likely to be revised, so a state is saved before them.
        """
        (days, *args), memo = call.args, self._dossier.memo

        def key(last: int) -> int:
            return self._key(call, [one.up_to(last) if isinstance(one, Growing) else one for one in args])

        saved = [one for one in memo.get(call.slot, ()) if one.stepped == days.up_to(one.stepped.last)]
        saved = [one for one in saved if one.key == key(one.stepped.last)]
        state = self._held(call, saved[-1]).get() if saved else None
        if not (rest := days - saved[-1].stepped if saved else days):
            return state
        early = rest - DaySet.of(days.newest(unsettled)) if unsettled else rest
        steps = map(DaySet.of, by_page(early)) if call.work.paged else [early]
        for step in filter(None, (*steps, rest - early)):
            self._shop.check()
            self._reading.append(Reads())
            state = call.work.function(self, state, step, *args, **call.names)
            self._pass_on(reads := self._reading.pop())
            reads.add(saved[-1].reads if saved else Reads())
            saved.append(Entry(key(step.last), self._kept(state), reads, days.up_to(step.last)))
        # The last two, and before those the last of each page.
        pairs = itertools.pairwise(saved[:-1])
        older = [one for one, then in pairs if one.stepped.last // PAGE_DAYS < then.stepped.last // PAGE_DAYS]
        memo[call.slot] = [*older, *saved[-2:]][-call.work.kept :]
        return state

    def result(self, days: Sequence[LinkDays]) -> tuple[Any, Reads]:
        """For the runner."""
        self._reading, self.waiting = [reads := Reads()], []
        result = self._study.result(self, days)
        self._reading = []
        return result, reads

    def _key(self, call: Call[Any], args: Iterable[object]) -> int:
        return digest_of(encode((self._shop.plan.fingerprint(call.work.keys), args)))

    def _entry(self, call: Call[Any], key: int) -> Entry | None:
        return next((one for one in self._dossier.memo.get(call.slot, ()) if one.key == key), None)

    def _run(self, call: Call[Any], key: int) -> Entry:
        self._reading.append(Reads())
        value = call.work.function(self, *call.args, **call.names)
        return Entry(key, self._kept(value), self._reading.pop())

    def _kept(self, value: object) -> Value:
        self._shop.unsaved = True
        return kept(self._shop.values, encode(value))

    def _held(self, call: Call[T], entry: Entry) -> Held[T]:
        self._pass_on(entry.reads)
        return Held(entry.value, call.work.returns, self._shop.values)

    def _pass_on(self, reads: Reads) -> None:
        if self._reading:
            self._reading[-1].add(reads)

    def _note(self, bit: int, days: DaySet | None) -> None:
        # Another thread may read a result's rows while the main one works on this subject.
        for reads in self._reading[-1:]:
            if days is None:
                reads.wholly |= bit
            else:
                reads.on_days |= bit
                reads.days |= days


def _answers(
    shop: Workshop, dossier: Dossier, calls: Sequence[tuple[Call[Any], tuple[str, int]]]
) -> list[Entry]:
    past = Past(shop, dossier)
    return [past._run(call, place[1]) for call, place in calls]
