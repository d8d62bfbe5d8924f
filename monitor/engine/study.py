"""What a study is: pure functions, which the runner calls, saves, rewinds and spreads over the cores.

    a `Table`  turns a `Day` into the few rows that the study needs of it,
    a `fold`   turns a state and some more days' rows into the next state,
    a `task`   works anything else out that is worth keeping, and
    `result`   turns those into what is shown.

Rows, states and the tasks' values are numbers, text, bytes, arrays and `DaySet`s, in tuples, lists, dicts and
dataclasses. They are read back by their annotations, and must never be changed in place.
examples/busiest is a whole study.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    Generic,
    Literal,
    NamedTuple,
    ParamSpec,
    TypeVar,
    get_type_hints,
)

from monitor.config import Config, Link
from monitor.config.shard import Shard
from monitor.days.calendar import LinkDays
from monitor.days.day import Day, DayReader
from monitor.days.day_set import DaySet
from monitor.engine.input_counts import InputCounts
from stream_sources.records import Note, Skip

if TYPE_CHECKING:
    from monitor.engine.past import Past
    from monitor.engine.snapshot import Present, Snapshot

T = TypeVar("T")
Row = TypeVar("Row")
Result = TypeVar("Result")
P = ParamSpec("P")


class Subject(NamedTuple):
    """What one result is about: a link, or some links together."""

    name: str
    links: Sequence[Link]


def each_link(config: Config, shard: Shard) -> list[Subject]:
    return [Subject(link.name, [link]) for link in shard.links(config)]


@dataclass(frozen=True)
class Table(Generic[Row]):
    """`make` gives a row or None for each of the day's links.

    It is called again when the day's `feed` changes.

    A link's row must not depend on which other links the day has. A `pooled` table has one row for all the
    links of a subject. `keys` are those that it reads beyond the study's.
    """

    make: Callable[[Day], Sequence[Row | None]]
    row: type[Row]
    feed: Literal["readings", "incidents"]
    keys: tuple[str, ...] = ()
    pooled: bool = False


class Work:
    """A function whose values the runner keeps."""

    def __init__(
        self, function: Callable[..., Any], keys: tuple[str, ...], kept: int = 1, paged: bool = False
    ) -> None:
        functools.update_wrapper(self, function)  # type: ignore[arg-type]
        self.function, self.name, self.keys, self.kept = function, function.__name__, keys, kept
        self.paged = paged

    @functools.cached_property
    def returns(self) -> Any:
        return get_type_hints(self.function, localns={"Past": Any})["return"]

    def __reduce__(self) -> str:
        return self.name


class Growing(tuple[DaySet, ...]):
    """Sets of days as a fold's argument. A state holds for as long as they agree up to its last day."""

    def up_to(self, last: int) -> list[DaySet]:
        return [days.up_to(last) for days in self]


@dataclass(slots=True)
class Call(Generic[T]):
    """A task or a fold with its arguments, for `Past` to answer."""

    work: Work
    args: tuple[Any, ...]
    names: Mapping[str, Any]

    @property
    def slot(self) -> str:
        return f"{self.work.name}{self.names}" if self.names else self.work.name


class Task(Work, Generic[P, T]):
    def __call__(self, *args: P.args, **names: P.kwargs) -> Call[T]:
        return Call(self, args, names)


class Fold(Work, Generic[P, T]):
    def __call__(self, days: DaySet, /, *args: P.args, **names: P.kwargs) -> Call[T]:
        return Call(self, (days, *args), names)


def task(*keys: str) -> Callable[[Callable[Concatenate[Past, P], T]], Task[P, T]]:
    """Its value is kept until its arguments change, or a day that it has read, or these keys of the config.

    A value takes the place of the last one with the same keyword arguments.
    """
    return lambda function: Task(function, keys)


def fold(
    *keys: str, kept: int = 4, paged: bool = False
) -> Callable[[Callable[Concatenate[Past, T | None, DaySet, P], T]], Fold[P, T]]:
    """The function takes the state so far, or None, and the days that follow.

    The state must not depend on how the days were cut into steps. Up to `kept` states are saved, and a
    revised day is stepped through again from the last one before it. Otherwise it is as a task.

    One whose days are costly is `paged`: it takes a page of them at a time, and has a state after each.
    """
    return lambda function: Fold(function, keys, kept, paged)


@dataclass(frozen=True)
class Worked(Generic[Result]):
    """A subject's result, with what it was made from."""

    past: Past
    days: Sequence[LinkDays]
    result: Result


class Inputs(NamedTuple):
    """What has been read, for a study that warns of it."""

    # The config as the user gave it. `reader.config` also has the links and stations that were found.
    given: Config
    reader: DayReader
    days: Sequence[LinkDays]
    counts: InputCounts
    # Whether `counts` has seen all that the store holds.
    sees_all: bool


@dataclass(frozen=True)
class Remarks:
    """What goes to the log, and among the warnings."""

    skips: Sequence[Skip] = ()
    # Each is raised once, and comes with what it has then told.
    notes: Sequence[tuple[Collection[object], Note]] = ()
    # By group and key, the warnings that hold now.
    standing: Mapping[str, Mapping[str, Note]] = field(default_factory=dict)


class Review(NamedTuple):
    """Of a whole replay."""

    # Why there is nothing to test, if so.
    problem: str | None = None
    notes: Iterable[Note] = ()
    # What `--strict` stops at.
    doubt: str | None = None


@dataclass(frozen=True, eq=False)
class Study(Generic[Result]):
    name: str
    # Raise it whenever a change moves a digit, or changes the shape of anything that is kept.
    version: int
    # What all its tables, folds and tasks read of the config, as attributes such as "gap.lag".
    keys: tuple[str, ...]
    tables: tuple[Table[Any], ...]
    # It is called again when its links' days stand otherwise, or anything that it has read changes.
    result: Callable[[Past, Sequence[LinkDays]], Result]
    # A `monitor.reports.view.View`, which takes the config and then its own fields.
    view: Callable[..., Any]
    # With None, its one subject is all the links that the other studies read.
    subjects: Callable[[Config, Shard], Sequence[Subject]] | None = each_link
    # Earlier studies whose results its view gets too.
    uses: tuple[str, ...] = ()
    # Whether it is worked out after each batch while a service catches up, and not only once it has.
    eager: bool = False
    # What takes long and is only for a page. It pauses now and then, so that new data need not wait.
    details: Callable[[Sequence[Worked[Result]]], Generator[None, None, Any]] | None = None
    # What holds now, in a service. It is called again when the data or the newest slots change.
    live: Callable[[Sequence[Worked[Result]], Present], Any] | None = None
    # From a result, the one before it, and all that the notes have told so far.
    remarks: Callable[[Result, Result | None, Collection[object], Inputs], Remarks] | None = None
    review: Callable[[Snapshot, Inputs], Review] | None = None
