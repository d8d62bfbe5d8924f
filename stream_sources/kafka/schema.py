"""The JSON messages that are more than a record, as docs/kafka.md describes them."""

from __future__ import annotations

from typing import Annotated, Any

from msgspec import Meta, Raw, Struct, field

from stream_sources.records import Metadata

# A header that lists a batch's stations, one to a line, so that it can be passed over unread.
STATIONS_HEADER = "stations"

_Time = str | int | float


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
