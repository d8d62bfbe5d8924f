"""Decodes the messages of one partition."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from msgspec import MsgspecError, ValidationError, json

from stream_sources import limits, names
from stream_sources.clock import datetime_of, wall_time
from stream_sources.formats.decision import second_pass_note
from stream_sources.formats.header import variable_name
from stream_sources.kafka import connect
from stream_sources.kafka.cluster import place_of
from stream_sources.kafka.doubts import NAMELESS, Doubts
from stream_sources.kafka.envelope import Envelope, File, envelope_keys, with_details, with_station_details
from stream_sources.kafka.grid_arrays import Parsed, parse, plane_of
from stream_sources.kafka.single_rows import NAME_IT, RowGatherer, bad, id_of, pems_rows
from stream_sources.options import ReadOptions
from stream_sources.records import (
    SLOT,
    SLOTS_PER_DAY,
    Finished,
    Note,
    Origin,
    Progress,
    Rank,
    Readings,
    Record,
    Skip,
    Unreadable,
)
from stream_sources.source import Begin, End, Event
from stream_sources.tables.text import decode

# In the year 2109, and a revision made of it still fits the store.
_LATEST_SENT = 1 << 42
_NOT_OURS = "is not a message of the documented JSON: {}"
_NO_ID = (
    "updates or deletes an incident, and has no id; name the table's primary key under [tables.columns], "
    'as id = "..."'
)


@dataclass(frozen=True)
class ProgressMessage:
    """A progress message. Its events hold once every partition has delivered it."""

    # The same in every copy of the message.
    identity: str
    events: Sequence[Event]
    partitions: int | None
    first_offset: int | None
    start: int


class _NoneMissed(Unreadable):
    """A bad message that holds no incident, or whose incidents are in doubt already."""


class _Message(NamedTuple):
    place: str
    offset: int
    # In milliseconds of Unix time.
    sent: float
    doubts: Doubts


_Decoded: TypeAlias = list[Event | ProgressMessage]


class Decoder:
    def __init__(self, feed: str, topic: str, partition: int, options: ReadOptions) -> None:
        self._feed = feed
        self._options = options
        self._topic, self._place = topic, place_of((topic, partition))
        self._origin = Origin(f"kafka:{topic}/{partition:06}", Rank.MESSAGE)
        self._rows = RowGatherer(feed, options)

    def decode(self, value: bytes, offset: int, sent: float, doubts: Doubts | None = None) -> _Decoded:
        """Single rows are held back until `drain`. `doubts` learns which incidents were read or missed."""
        message = self._message(offset, sent, doubts or Doubts())
        try:
            return self._decode(value, message)
        except Unreadable as error:
            if not isinstance(error, _NoneMissed):
                self._miss(message)
            return [Skip("future" if error.reason == "future" else "bad_message", message.place, error.cause)]
        except (MsgspecError, RecursionError, UnicodeError) as error:
            return [self.refuse(_NOT_OURS.format(error), offset, sent, message.doubts)]

    def refuse(self, cause: str, offset: int, sent: float, doubts: Doubts) -> Skip:
        self._miss(message := self._message(offset, sent, doubts))
        return Skip("bad_message", message.place, cause)

    def drain(self) -> list[Event]:
        events = self._delivery(None, self._place, list(self._rows.drain()))
        self._rows.latest = self._options.latest()
        if times := self._rows.second_pass:
            self._rows.second_pass = []
            events.append(second_pass_note(f"topic {self._topic}", times))
        return events

    def _message(self, offset: int, sent: float, doubts: Doubts) -> _Message:
        return _Message(f"{self._place} offset {offset}", offset, sent, doubts)

    def _miss(self, message: _Message, name: str = NAMELESS, time: int | None = None) -> None:
        if self._feed == "incidents":
            sent = min(message.sent, _LATEST_SENT) / 1000 if message.sent > 0 else self._options.clock()
            message.doubts.miss(message.offset, wall_time(sent, self._options.timezone), name, time)

    def _decode(self, value: bytes, message: _Message) -> _Decoded:
        if fault := connect.registry_fault(value):
            raise bad(fault)
        if not (value := value.removeprefix(b"\xef\xbb\xbf").strip()):
            raise _NoneMissed("bad_row", "is empty")
        if len(value) > limits.MESSAGE_BYTES:
            raise bad(f"is over the limit of {limits.MESSAGE_BYTES // limits.MIB} MiB")
        if value.startswith(b"["):
            return self._gather(json.decode(value), message)
        if not value.startswith(b"{"):
            return self._gather(pems_rows(decode(value), self._feed), message)
        try:
            parsed = parse(value)
        except ValidationError:
            parsed = None
        if parsed and parsed.envelope.is_whole:
            return self._envelope(parsed, message)
        return self._object(json.decode(value), message)

    def _object(self, given: dict[str, Any], message: _Message) -> _Decoded:
        """What is not plainly one of our batches or progress messages."""
        if typed := connect.has_schema(given):
            payload = connect.payload_of(given, self._feed in self._options.ignore_utc)
            if payload is None:
                return []
            if not isinstance(payload, dict):
                return self._decode(
                    payload.encode() if isinstance(payload, str) else json.encode(payload), message
                )
            given = payload
        if change := connect.change_of(given):
            return self._change(change, typed, message)
        record = self._rows.record(given)
        if record.get("time") is not None or "withdrawn" in record:
            return [*_gather(partial(self._add, self._rows, message, named=True), [record], message.place)]
        if own := envelope_keys(given):
            return self._envelope(parse(json.encode(own)), message)
        if "time" in record:
            return self._gather([given], message)
        raise self._no_time()

    def _no_time(self) -> Unreadable:
        return bad(
            f"is no record, batch or progress message of the {self._feed} feed: it has no time{NAME_IT}"
        )

    def _envelope(self, parsed: Parsed, message: _Message) -> _Decoded:
        envelope, place = parsed.envelope, message.place
        records: list[Any]
        if envelope.feed is not None:
            try:
                return [self._progress(envelope, message)]
            except Unreadable as error:
                raise _NoneMissed(error.reason, error.cause) from None
        if envelope.metadata is not None:
            records = [with_station_details(envelope.metadata, envelope.station_details)]
        elif envelope.stations is not None and self._feed == "readings":
            records = list(self._grid(parsed, envelope.stations, place, message.sent))
        elif envelope.incidents is not None and self._feed == "incidents":
            rows = RowGatherer(self._feed, self._options)
            # A file's bad rows cost its days nothing, as in a folder.
            own = message._replace(doubts=Doubts()) if envelope.file else message
            adding = rows.add_exact if envelope.exact else partial(self._add, rows, own)
            records = [*_gather(adding, envelope.incidents, place), *rows.drain()]
        else:
            raise self._no_time()
        # The rows held back came earlier, and so have to be stored first.
        return [*self.drain(), *self._delivery(envelope.file, place, records)]

    def _gather(self, rows: Iterable[object], message: _Message) -> _Decoded:
        return [*_gather(partial(self._add, self._rows, message), rows, message.place)]

    def _add(self, rows: RowGatherer, message: _Message, row: object, named: bool = False) -> None:
        record: Any = {}
        try:
            record = row if named else rows.record(row)
            if self._feed == "incidents":
                incident = rows.add_incident(record)
                message.doubts.read(id_of(record), incident.time if incident else None)
            else:
                rows.add_reading(record, message.sent)
        except Unreadable:
            self._miss(message, id_of(record), rows.time_if_any(record))
            raise

    def _change(self, change: connect.Change, typed: bool, message: _Message) -> _Decoded:
        """Each change of an incident is a correction, whose revision rises with its place in the topic."""
        if change.op == "m":
            return []
        if change.op == "t" or (change.op == "d" and self._feed == "readings"):
            text = (
                "rows were deleted from its table, or all were truncated; what was read of them still counts"
            )
            return [Note(f"topic {self._topic}", text)]

        def named(row: object) -> Mapping[str, object]:
            return self._rows.record(row) if typed else connect.untyped(self._rows.record(row))

        before = named(change.before or {})
        after = {} if change.op == "d" else named(change.after)
        records = [after]
        if self._feed == "incidents":
            old, new = id_of(before), id_of(after)
            if not (old if change.op == "d" else new) and change.op not in ("c", "r"):
                self._miss(message, NAMELESS, self._rows.time_if_any(after or before))
                raise _NoneMissed("bad_row", _NO_ID)
            # Offsets alone would fall when a key moves to a new partition, or the topic is made anew.
            revision = {"revision": (int(min(max(message.sent, 1), _LATEST_SENT)) << 20) + message.offset}
            records = [{**after, **revision}] * (change.op != "d")
            records += [{"id": old, "withdrawn": True, **revision}] * (old not in ("", new))
        return [*_gather(partial(self._add, self._rows, message, named=True), records, message.place)]

    def _delivery(self, file: File | None, place: str, records: Sequence[Record]) -> list[Event]:
        origin = (
            self._origin
            if file is None
            else Origin(file.name, Rank.LIVE if file.live else Rank.FILE, file.version)
        )
        return [Begin(origin, place), *records, End()] if records else []

    def _progress(self, message: Envelope, of: _Message) -> ProgressMessage:
        if names.plain(message.feed or "") != self._feed:
            raise bad(f"is a progress message for another feed than this topic's, {self._feed}")
        if message.since is None or message.to is None:
            raise bad('is a progress message without "from" and "to"')
        file = message.file
        # A coverage table may speak of any time, as it may in a folder.
        time = self._rows.time if file is None or message.spans is None else _exact_time
        start, end = time(message.since), time(message.to)
        if start > end:
            raise bad('is a progress message whose "from" lies after its "to"')
        # A file of readings speaks for its own stations only, and its batches say so themselves.
        covers = start < end and (file is None or self._feed == "incidents")
        records: list[Record] = [Progress(self._feed, start, end)] if covers else []
        # Stores hold this for the copies that have come, so it may never change for a message.
        identity = repr((start, end, file))
        if file is not None and message.spans is not None:
            records = [
                with_details(Progress(self._feed, time(span.get("from")), time(span.get("to"))), span)
                for span in message.spans
            ]
            identity += repr(message.spans)
        if file is not None and (file.rows is not None or message.finished):
            first, last = (None, None) if file.rows is None else map(time, file.rows)
            records.append(with_details(Finished(first, last), message.finished))
        if self._feed == "incidents" and start < end:
            of.doubts.progress(start, end, message.first_offset)
        events = self._delivery(file, of.place, records)
        return ProgressMessage(identity, events, message.partitions, message.first_offset, start)

    def _grid(self, parsed: Parsed, listed: Sequence[str | int], place: str, sent: float) -> Iterator[Record]:
        message, wanted = parsed.envelope, self._options.stations
        ids = [names.station_id(str(station)) for station in listed]
        if len(set(ids)) < len(ids) or "" in ids:
            raise bad("lists a station twice, or a blank one")
        rows = [row for row, station in enumerate(ids) if wanted is None or station in wanted]
        if not rows:
            return
        first, off = divmod(self._rows.time(message.start), SLOT)
        if off:
            raise bad("start is not the start of a 5-minute slot")
        given = {variable_name(name): raw for name, raw in parsed.values.items()}
        values = {
            name: plane_of(raw, rows, len(ids)) for name, raw in given.items() if self._options.wants(name)
        }
        observed = (
            plane_of(parsed.observed, rows, len(ids)) if values and parsed.observed is not None else None
        )
        widths = {plane.shape[1] for plane in (*values.values(), observed) if plane is not None}
        if len(widths) > 1 or (observed is not None and ((observed < 0) | (observed > 100)).any()):
            raise bad("has arrays of different lengths, or an observed that is not a percentage")
        stations, width = tuple(ids[row] for row in rows), max(widths, default=0)
        if not given and message.whole_day:
            yield Readings(first // SLOTS_PER_DAY, 0, stations, {}, whole_day=True)
        end = min(first + width, self._rows.latest // SLOT + 1)
        if end < first + width:
            count = (first + width - end) * len(rows)
            yield Skip("future", place, "runs on to more than a day ahead of the clock", count)
        for day in range(first // SLOTS_PER_DAY, (end - 1) // SLOTS_PER_DAY + 1) if width else ():
            start = max(first, day * SLOTS_PER_DAY)
            slots = slice(start - first, min(end, (day + 1) * SLOTS_PER_DAY) - first)
            yield Readings(
                day,
                start % SLOTS_PER_DAY,
                stations,
                {name: plane[:, slots] for name, plane in values.items()},
                None if observed is None else observed[:, slots],
                np.full((len(rows), slots.stop - slots.start), sent) if message.file is None else None,
                message.whole_day,
            )


def _exact_time(text: object) -> int:
    """Only as `publish` writes it."""
    try:
        return int((datetime.strptime(str(text), "%Y-%m-%d %H:%M:%S") - datetime_of(0)).total_seconds())
    except ValueError:
        raise bad(f'time "{str(text)[:40]}" is not a date and time') from None


def _gather(add: Callable[[object], None], rows: Iterable[object], place: str) -> list[Skip]:
    """A message with nothing but bad rows is one bad message."""
    faults: dict[str, list[Unreadable]] = {}
    count = 0
    for count, row in enumerate(rows, 1):  # noqa: B007
        try:
            add(row)
        except Unreadable as error:
            faults.setdefault(error.reason, []).append(error.with_traceback(None))
            if len(faults[error.reason]) > limits.BAD_ROWS:
                raise bad(f"has over {limits.BAD_ROWS:,} bad rows, and was not read further") from None
    if count and len(faults.get("bad_row", ())) == count:
        raise _NoneMissed("bad_row", faults["bad_row"][0].cause)
    return [Skip(reason, place, errors[0].cause, len(errors)) for reason, errors in faults.items()]
