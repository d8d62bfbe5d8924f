"""What every source delivers.

Times are seconds since 1970-01-01 00:00 on the local wall clock, and a day is such a time // DAY.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

SLOT = 300
DAY = 86_400
SLOTS_PER_DAY = DAY // SLOT
KM_PER_MILE = 1.609344
# What a warning is about: how a file was read, a detector, the links, incident coverage, a broker, or
# something that could not be sent.
NOTE_KINDS = ("input", "detector", "links", "coverage", "expired", "compacted", "output")
# The feed of a `Progress` that marks the times whose incidents a broker may have removed.
REMOVED = "removed"
# And of one that marks the times whose incidents came in messages that could not be read.
UNREAD = "unread"
PEMS_VARIABLES = ("flow", "occupancy", "speed")


class Rank(enum.IntEnum):
    """Where readings differ, the higher rank wins. Stores hold these numbers."""

    LIVE = 0
    FILE = 1
    MESSAGE = 2


@dataclass(frozen=True, slots=True)
class Origin:
    """One version of a file, or a partition of a topic."""

    name: str
    rank: Rank = Rank.FILE
    version: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Readings:
    """Part of one day, as arrays of stations by slots. NaN is no reading."""

    day: int
    first_slot: int
    stations: tuple[str, ...]
    values: Mapping[str, Floats]
    observed: Floats | None = None
    # When each message was sent, which decides between partitions.
    sent: Floats | None = None
    # A file for this whole day has ended, and these are stations that it held.
    whole_day: bool = False
    # Each station's corridor, where the file gives one and the reader was asked for it.
    corridors: tuple[str, ...] | None = None

    def between(self, first: int, end: int) -> Readings | None:
        """What it has of these slots of its day, if anything."""
        slots = slice(max(first - self.first_slot, 0), max(end - self.first_slot, 0))
        values = {name: plane[:, slots] for name, plane in self.values.items()}
        observed, sent = (None if plane is None else plane[:, slots] for plane in (self.observed, self.sent))
        own = Readings(self.day, max(first, self.first_slot), self.stations, values, observed, sent)
        return own if any(plane.size for plane in values.values()) else None

    def present(self, variables: Collection[str] | None = None) -> Bools:
        """Where any variable has a reading, or any of these."""
        planes = [
            ~np.isnan(plane) for name, plane in self.values.items() if not variables or name in variables
        ]
        return np.logical_or.reduce(planes) if planes else np.zeros((len(self.stations), 0), bool)


class Incident(NamedTuple):
    """A tuple, since a statewide year has half a million. Stores hold the fields in this order."""

    time: int
    id: str = ""
    kind: str = ""
    freeway: str = ""
    direction: str = ""
    postmile: float | None = None
    link: str = ""
    # In degrees, where the source gives a point.
    latitude: float | None = None
    longitude: float | None = None
    # "I", "US" or "SR", where the source gives the road's prefix.
    system: str = ""


@dataclass(frozen=True, slots=True)
class Incidents:
    rows: tuple[Incident, ...]


@dataclass(frozen=True, slots=True)
class Correction:
    """Stands in for the incident that messages gave under this id. With no incident, that is withdrawn."""

    id: str
    revision: int
    incident: Incident | None


@dataclass(frozen=True, slots=True)
class Progress:
    """A feed has delivered all that it has for the times [start, end)."""

    feed: str
    start: int
    end: int
    # A plain table says nothing of where it ends, so a replay stretches it over all the readings.
    open_ended: bool = False
    # From a coverage table. Its row may hold for one link, or for one corridor, alone.
    stated: bool = False
    link: str = ""
    corridor: str = ""


class Context(NamedTuple):
    """Something that held in the times [start, end), such as rain.

    A blank road or direction stands for any.
    """

    start: int
    end: int
    name: str
    freeway: str = ""
    direction: str = ""
    system: str = ""
    low: float = -math.inf
    high: float = math.inf


class Change(NamedTuple):
    """What was done to a road between two postmiles. The days from `date` to `until` are the works."""

    name: str
    freeway: str
    direction: str
    system: str
    low: float
    high: float
    date: int
    until: int | None = None


class Station(NamedTuple):
    """A line of station metadata. Stores hold the fields in this order."""

    id: str
    freeway: str
    direction: str
    postmile: float
    mainline: bool
    latitude: float | None = None
    longitude: float | None = None
    # The cross street, where the metadata gives one.
    name: str = ""
    # From a plain table, whose stations may lie much further apart than PeMS's.
    plain: bool = False
    # As an incident's.
    system: str = ""
    # Its id in the metadata's own letter case, where that differs.
    spelled: str = ""


@dataclass(frozen=True, slots=True)
class Metadata:
    stations: tuple[Station, ...]
    # The day that this version dates from, or 0.
    day: int = 0
    # Set where the list holds a whole district, and so outdates that district's earlier lists.
    district: str = ""
    # Which file it was read from, and when in nanoseconds, so that a corrected list replaces the old one.
    file: str = field(default="", compare=False, repr=False)
    read_at: int = field(default=0, compare=False, repr=False)


class Relation(enum.StrEnum):
    """What a reading of a file is to the one before. Kafka messages hold these words."""

    # The file was overwritten.
    NEW = "new"
    # Only the rows that were added at its end.
    APPENDED = "appended"
    # All of it, where the last reading saw the same bytes or just the first of them.
    COMPLETED = "completed"
    # As COMPLETED, but under other settings.
    REREAD = "reread"


@dataclass(frozen=True, slots=True)
class Finished:
    """A reading of a file has come whole. Its rows run from `first` to `last`, or it has none."""

    first: int | None = None
    last: int | None = None
    relation: Relation = Relation.NEW
    # Those times are what the file says that it covers, and not just where its rows happen to lie.
    stated: bool = False
    # The file that this member or sheet has left. The times are then those of the ones that it has now.
    archive: str = ""
    # A plain table has named the unit of its speeds, or of its postmiles.
    measured: bool = False


@dataclass(frozen=True, slots=True)
class Skip:
    """Something that was left out: `count` rows, or one file or message."""

    reason: str
    place: str
    cause: str
    count: int = 1
    # For a table whose headings are not known: the fields that they seem to be, for `[tables.columns]`.
    columns: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


@dataclass(frozen=True, slots=True)
class Note:
    """A warning about something that was read all the same."""

    place: str
    text: str
    # One of `NOTE_KINDS`.
    kind: str = "input"
    # The result may well be wrong, so `--strict` fails.
    doubt: bool = False
    # Where the text has figures that grow with the file: a later note on this topic and place replaces it.
    topic: str = ""


@dataclass(frozen=True, slots=True)
class Decision:
    """How a table was read, in words for its user. What does not apply is blank."""

    kind: str
    # Each field, with the heading of its column or where else it came from.
    columns: tuple[tuple[str, str], ...] = ()
    unused: tuple[str, ...] = ()
    step: str = ""
    zone: str = ""
    units: tuple[tuple[str, str], ...] = ()
    # No row's reading depends on another row, so rows that are added later can be read alone.
    row_by_row: bool = True
    # Its rows carry the simulator's mark.
    simulated: bool = False


Record: TypeAlias = (
    Readings | Incidents | Correction | Progress | Metadata | Finished | Skip | Note | Decision
)


class Unreadable(Exception):
    """A file or message is skipped whole."""

    def __init__(self, reason: str, cause: str, columns: tuple[tuple[str, str], ...] = ()) -> None:
        super().__init__(cause)
        self.reason = reason
        self.cause = cause
        self.columns = columns

    def at(self, place: str) -> Skip:
        return Skip(self.reason, place, self.cause, columns=self.columns)
