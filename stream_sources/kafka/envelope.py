"""The JSON messages that are more than a record, as docs/kafka.md describes them.

`publish` adds to those. Its grids, its `{"incidents": [...]}` batches and its progress messages carry
`"file": {"name": ..., "version": ...}`, and `{"metadata": ...}` goes to every partition of the readings.

    live             marks the live feed
    exact            beside `incidents`: their names are taken as they stand
    station_details  beside `metadata`: a list for each further field of the stations, such as `latitude`
    rows             in a progress message: the times of the file's first and last rows
    spans            in a progress message: what it covers, in place of `from` and `to`. A coverage table's
                     are `stated`, and may name a `link` or `corridor`
    finished         in a progress message: its `relation` says that the file was not overwritten, but
                     `appended` to, `completed` or `reread`

A `stations` header lists a grid's stations, one to a line, and counts only on a message that starts with this
`file`. Another producer may use `file`, `metadata` and the header for things of its own.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, fields, replace
from typing import Annotated, Any, TypeVar

from msgspec import Meta, Raw, Struct, convert, field

from stream_sources.kafka.single_rows import bad
from stream_sources.records import Finished, Metadata, Progress, Station

# A header that lists a batch's stations, one to a line, so that it can be passed over unread.
STATIONS_HEADER = "stations"

_Time = str | int | float
_Record = TypeVar("_Record", Progress, Finished)


class File(Struct, frozen=True, omit_defaults=True):
    """The file that a message's rows come from. They then merge as that file's would."""

    name: Annotated[str, Meta(min_length=1, max_length=8192)]
    version: Annotated[int, Meta(gt=0, le=(1 << 63) - 1)]
    live: bool = False
    # In a progress message: the times of the file's first and last rows.
    rows: tuple[_Time, _Time] | None = None


class Envelope(Struct, omit_defaults=True):
    # Present in a single record, which is none of the messages below.
    time: Any = None
    file: File | None = None
    # A grid of readings. Each value is an array of stations by slots.
    start: _Time | None = None
    stations: list[str | int] | None = None
    values: dict[str, Raw] = {}
    observed: Raw = Raw()
    whole_day: bool = False
    incidents: list[Any] | None = None
    # They are as a file's reader gave them, field for field.
    exact: bool = False
    metadata: Metadata | None = None
    # By name, the stations' further fields.
    station_details: dict[str, list[Any]] = {}
    # A progress message.
    feed: str | None = None
    since: _Time | None = field(default=None, name="from")
    to: _Time | None = None
    partitions: Annotated[int, Meta(gt=0, le=100_000)] | None = None
    # Where the rows that it covers begin in this partition, or -1 if it has none of them.
    first_offset: int | None = None
    # These stand in for "from" and "to". Each has its own, and may hold for one link or corridor.
    spans: list[dict[str, Any]] | None = None
    # What else is known of the file's version.
    finished: dict[str, Any] = {}

    @property
    def is_whole(self) -> bool:
        """Whether it has all the keys of one of our messages, which no record is likely to have."""
        progress, grid = (self.feed, self.since, self.to), (self.start, self.stations)
        batch = self.incidents is not None or self.metadata is not None
        return self.time is None and (None not in progress or None not in grid or batch)


def is_published(value: bytes | None) -> bool:
    """Whether `publish` wrote it, so that its headers mean what they do to us."""
    return value is not None and value.startswith(b'{"file":{"name":')


def envelope_keys(message: Mapping[str, Any]) -> dict[str, Any]:
    """Of a message that is no record: all but what its producer has put under two common words.

    Empty if it is none of our messages either.
    """

    def holds(key: str, *inner: str) -> bool:
        return isinstance(message.get(key), dict) and message[key].keys() >= set(inner)

    other = bool(message.keys() & {"feed", "stations", "incidents"})
    ours = {"file": holds("file", "name", "version"), "metadata": not other and holds("metadata", "stations")}
    return {key: message[key] for key in message if ours.get(key, True)} if other or ours["metadata"] else {}


# The fields that records have gained since the first release travel under keys of their own, which a reader
# that does not know them passes over. A new field with a default needs no change here.


def _defaults(record: Progress | Finished) -> dict[str, Any]:
    return {one.name: one.default for one in fields(record) if one.default is not MISSING}


def details_of(record: Progress | Finished) -> dict[str, Any]:
    """The fields that have a default and differ from it."""
    defaults = _defaults(record)
    return {name: value for name in defaults if (value := getattr(record, name)) != defaults[name]}


def with_details(record: _Record, details: Mapping[str, Any]) -> _Record:
    given = {key: details[key] for key in _defaults(record).keys() & details.keys()}
    return convert(asdict(record) | given, type(record))


def station_details(metadata: Metadata) -> tuple[Metadata, dict[str, list[Any]]]:
    """The metadata with only the stations' first fields, and a column for each other field that is used."""
    defaults = Station._field_defaults
    columns = {name: [getattr(station, name) for station in metadata.stations] for name in defaults}
    short: Any = tuple(station[: -len(defaults)] for station in metadata.stations)
    used = {name: column for name, column in columns.items() if set(column) - {defaults[name]}}
    return replace(metadata, stations=short), used


def with_station_details(metadata: Metadata, columns: Mapping[str, Sequence[Any]]) -> Metadata:
    known = {name: column for name, column in columns.items() if name in Station._field_defaults}
    if any(len(column) != len(metadata.stations) for column in known.values()):
        raise bad("needs one entry for each station in each list of station_details")
    stations = [
        station._replace(**{name: column[row] for name, column in known.items()})
        for row, station in enumerate(metadata.stations)
    ]
    return replace(metadata, stations=convert(list(map(list, stations)), tuple[Station, ...]))
