"""A file's records as messages."""

from __future__ import annotations

import pickle
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from msgspec import Raw, json, structs

from stream_sources import limits
from stream_sources.clock import datetime_of
from stream_sources.formats import kinds
from stream_sources.kafka.envelope import Envelope, File, details_of, station_details
from stream_sources.names import corridor
from stream_sources.records import (
    DAY,
    SLOT,
    Finished,
    Floats,
    Incident,
    Incidents,
    Metadata,
    Progress,
    Rank,
    Readings,
    Record,
)
from stream_sources.source import Begin

# Under the megabyte that a broker takes by default.
_LARGEST = 900_000
_SPANS_A_MESSAGE = 1000
# The first release wrote these whatever they held.
_ALWAYS = Incident._fields[:7]

_Row = TypeVar("_Row")


class Message(NamedTuple):
    key: str
    value: bytes
    stations: str = ""


class EncodedFile:
    """One document's messages, held on disk until it has been read to its end and found whole."""

    def __init__(self, begin: Begin) -> None:
        self.feed = "incidents" if begin.kind in kinds.INCIDENTS else "readings"
        self.file = File(
            _valid(begin.origin.name),
            time.time_ns(),
            begin.origin.rank == Rank.LIVE,
        )
        self._spool = tempfile.SpooledTemporaryFile(limits.FREE_BYTES)  # noqa: SIM115 - see close
        self._count = 0
        self._metadata: list[Metadata] = []
        self._spans: list[Progress] = []
        self._finished: Finished | None = None

    def add(self, record: Record) -> None:
        messages: Iterator[Message] = iter(())
        match record:
            case Readings():
                messages = readings_messages(record, self.file)
            case Incidents():
                messages = incident_messages(record, self.file)
            case Metadata():
                self._metadata.append(replace(record, file=_valid(record.file)))
            case Progress() if self._spans and _joins(self._spans[-1], record):
                self._spans[-1] = replace(self._spans[-1], end=record.end)
            case Progress():
                self._spans.append(record)
            case Finished():
                self._finished = record
        for message in messages:
            pickle.dump(message, self._spool)
            self._count += 1

    def messages(self) -> Iterator[Message]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self._count))

    def for_every_partition(self) -> Iterator[Envelope]:
        for metadata, details in map(station_details, self._metadata):
            yield Envelope(metadata=metadata, station_details=details)
        if (rows := self._finished) is None:
            return
        first, last, file = rows.first or 0, rows.last or 0, self.file
        finished: dict[str, object] = {"relation": rows.relation}
        if rows.first is not None:
            file = structs.replace(file, rows=(time_text(first), time_text(last)))
            finished = details_of(replace(rows, first=None, last=None))

        def message(start: int, end: int, spans: Sequence[Progress]) -> Envelope:
            return Envelope(
                file=file,
                finished=finished,
                feed=self.feed,
                since=time_text(start),
                to=time_text(end),
                spans=[_span(span) for span in spans] if any(map(details_of, spans)) else None,
            )

        if not self._spans:
            yield message(first, last if self.feed == "readings" else first, ())
        yield from (message(span.start, span.end, [span]) for span in self._spans if not span.stated)
        # A coverage table's rows may hold for one road, so a reader that skips `spans` is promised nothing.
        stated = [span for span in self._spans if span.stated]
        for at in range(0, len(stated), _SPANS_A_MESSAGE):
            yield message(first, first, stated[at : at + _SPANS_A_MESSAGE])

    def close(self) -> None:
        self._spool.close()


def time_text(seconds: int) -> str:
    return datetime_of(seconds).isoformat(" ")


def _valid(path: str) -> str:
    return path.encode(errors="replace").decode()


def _joins(earlier: Progress, later: Progress) -> bool:
    return earlier.end == later.start and not later.stated and details_of(earlier) == details_of(later)


def _span(span: Progress) -> dict[str, Any]:
    return {"from": time_text(span.start), "to": time_text(span.end), **details_of(span)}


def readings_messages(readings: Readings, file: File) -> Iterator[Message]:
    """One for each corridor, or for each station where the file gives no road."""
    rows = defaultdict(list)
    for row, key in enumerate(readings.corridors or readings.stations):
        rows[key].append(row)
    # About nine bytes a number, and what is larger is halved all the same.
    cells = sum(plane.shape[1] for plane in readings.values.values()) or 1
    size = max(1, _LARGEST // (12 * cells + 30))
    for key, of_key in rows.items():
        for start in range(0, len(of_key), size):
            yield from _halved(of_key[start : start + size], partial(_grid, readings, file, key))


def _halved(rows: Sequence[_Row], encode: Callable[[Sequence[_Row]], Message]) -> Iterator[Message]:
    """As one message, or in halves while that is too large."""
    if len((message := encode(rows)).value) <= _LARGEST or len(rows) == 1:
        yield message
    else:
        yield from _halved(rows[: len(rows) // 2], encode)
        yield from _halved(rows[len(rows) // 2 :], encode)


def _grid(readings: Readings, file: File, key: str, rows: Sequence[int]) -> Message:
    stations = [readings.stations[row] for row in rows]
    message = Envelope(
        file=file,
        start=time_text(readings.day * DAY + readings.first_slot * SLOT),
        stations=list(stations),
        values={name: _plane(plane[rows]) for name, plane in readings.values.items()},
        whole_day=readings.whole_day,
    )
    if readings.observed is not None:
        message.observed = _plane(readings.observed[rows])
    return Message(key, json.encode(message), "\n".join(stations))


def _plane(plane: Floats) -> Raw:
    """NaN is written as null, and counts without a decimal point."""
    whole = bool((plane == np.rint(plane)).all())
    return Raw(json.encode((plane.astype(np.int64) if whole else plane).tolist()))


def incident_messages(incidents: Incidents, file: File) -> Iterator[Message]:
    rows = defaultdict(list)
    for row in sorted(incidents.rows, key=lambda row: row.time):
        rows[f"link:{row.link}" if row.link else corridor(row.freeway, row.direction)].append(row)
    for key, of_key in rows.items():
        yield from _halved(of_key, partial(_incidents, file, key))


def _incident(row: Incident) -> dict[str, Any]:
    defaults = Incident._field_defaults
    given = {
        name: value for name, value in row._asdict().items() if name in _ALWAYS or value != defaults[name]
    }
    return given | {"time": time_text(row.time)}


def _incidents(file: File, key: str, rows: Sequence[Incident]) -> Message:
    return Message(key, json.encode(Envelope(file=file, incidents=list(map(_incident, rows)), exact=True)))
