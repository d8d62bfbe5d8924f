"""Decodes the messages of one partition."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
from msgspec import MsgspecError, json

from stream_sources import limits, names
from stream_sources.clock import datetime_of
from stream_sources.formats.headers import variable_name
from stream_sources.kafka.cluster import place_of
from stream_sources.kafka.envelope import Envelope, File, with_details, with_station_details
from stream_sources.kafka.grid_arrays import Parsed, parse, plane_of
from stream_sources.kafka.single_rows import RowGatherer, bad, pems_rows
from stream_sources.options import ReadOptions
from stream_sources.records import (
    SLOT,
    SLOTS_PER_DAY,
    Finished,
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


@dataclass(frozen=True)
class ProgressMessage:
    """A progress message. Its events hold once every partition has delivered it."""

    # The same in every copy of the message.
    identity: str
    events: Sequence[Event]
    partitions: int | None
    first_offset: int | None
    start: int


class Decoder:
    def __init__(self, feed: str, topic: str, partition: int, options: ReadOptions) -> None:
        self._feed = feed
        self._options = options
        self._place = place_of((topic, partition))
        self._origin = Origin(f"kafka:{topic}/{partition:06}", Rank.MESSAGE)
        self._rows = RowGatherer(feed, options)

    def place(self, offset: int) -> str:
        return f"{self._place} offset {offset}"

    def decode(self, value: bytes | None, offset: int, sent: float) -> list[Event | ProgressMessage]:
        """Single rows are held back until `drain`."""
        try:
            return self._decode(
                (value or b"").removeprefix(b"\xef\xbb\xbf").strip(), self.place(offset), sent
            )
        except Unreadable as error:
            return [
                Skip("future" if error.reason == "future" else "bad_message", self.place(offset), error.cause)
            ]
        except (MsgspecError, RecursionError, UnicodeError) as error:
            return [
                Skip("bad_message", self.place(offset), f"is not a message of the documented JSON: {error}")
            ]

    def drain(self) -> list[Event]:
        events = self._delivery(None, self._place, list(self._rows.drain()))
        self._rows.latest = self._options.latest()
        return events

    def _decode(self, value: bytes, place: str, sent: float) -> list[Event | ProgressMessage]:
        if not value:
            raise bad("is empty")
        if len(value) > limits.MESSAGE_BYTES:
            raise bad(f"is over the limit of {limits.MESSAGE_BYTES // limits.MIB} MiB")
        add = partial(self._rows.add, sent=sent)
        if value.startswith(b"["):
            return [*_gather(add, json.decode(value), place)]
        if not value.startswith(b"{"):
            return [*_gather(add, pems_rows(decode(value), self._feed), place)]
        message = (parsed := parse(value)).envelope
        if message.time is not None:
            return [*_gather(add, [json.decode(value)], place)]
        if message.feed is not None:
            return [self._progress(message, place)]
        records: list[Record]
        if message.metadata is not None:
            records = [with_station_details(message.metadata, message.station_details)]
        elif message.stations is not None and self._feed == "readings":
            records = list(self._grid(parsed, message.stations, place, sent))
        elif message.incidents is not None and self._feed == "incidents":
            rows = RowGatherer(self._feed, self._options)
            adding = rows.add_exact if message.exact else partial(rows.add, sent=sent)
            records = [*_gather(adding, message.incidents, place), *rows.drain()]
        elif {"time", "withdrawn"}.intersection(map(variable_name, record := json.decode(value))):
            return [*_gather(add, [record], place)]
        else:
            raise bad(f"is no record, batch or progress message of the {self._feed} feed: it has no time")
        # The rows held back came earlier, and so have to be stored first.
        return [*self.drain(), *self._delivery(message.file, place, records)]

    def _delivery(self, file: File | None, place: str, records: Sequence[Record]) -> list[Event]:
        origin = (
            self._origin
            if file is None
            else Origin(file.name, Rank.LIVE if file.live else Rank.FILE, file.version)
        )
        return [Begin(origin, place), *records, End()] if records else []

    def _progress(self, message: Envelope, place: str) -> ProgressMessage:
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
        events = self._delivery(file, place, records)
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
        raise faults["bad_row"][0]
    return [Skip(reason, place, errors[0].cause, len(errors)) for reason, errors in faults.items()]
