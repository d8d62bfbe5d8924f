"""Files as events: in the order of their first rows, and read ahead on threads."""

from __future__ import annotations

import hashlib
import itertools
import os
import queue
import re
import threading
import zipfile
from collections import deque
from collections.abc import Collection, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stream_sources import limits
from stream_sources.events import Begin, End, Event, Position
from stream_sources.files.archives import damage
from stream_sources.files.documents import Document, documents
from stream_sources.formats import kinds
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Incidents, Origin, Readings, Skip, Unreadable
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.times import NO_TIME, parse_time

POSITION_PREFIX = "file:"
_SERIES_START = re.compile(rb"Time Series.*?s_time_id=(\d{1,10})", re.DOTALL)
_WORKERS = min(4, os.cpu_count() or 1)
_PARCEL_BYTES = 8 * limits.MIB


@dataclass(frozen=True)
class Planned:
    path: Path
    first_day: int
    kinds: frozenset[str]


def in_time_order(paths: Sequence[Path], options: ReadOptions) -> list[Planned]:
    """Metadata first, and a day's incidents before its readings. The order only saves work."""
    plan = [_survey(path, options) for path in paths]
    return sorted(
        plan,
        key=lambda file: (not file.kinds & kinds.STATIONS, file.first_day, not file.kinds & kinds.INCIDENTS),
    )


def _survey(path: Path, options: ReadOptions) -> Planned:
    with suppress(Unreadable, KeyError), damage(), zipfile.ZipFile(path) as archive:
        # A time series says on its small second sheet when it starts.
        entry = archive.getinfo("xl/worksheets/sheet2.xml")
        with archive.open(entry) if entry.compress_type == zipfile.ZIP_DEFLATED else path.open("rb") as sheet:
            if match := _SERIES_START.search(sheet.read(16_384)):
                return Planned(path, int(match[1]) // DAY, frozenset({kinds.SERIES}))
    found = [
        (item.title.kind, _first_day(item, options))
        for item in documents(path, options)
        if isinstance(item, Document)
    ]
    return Planned(path, min((day for _, day in found), default=0), frozenset(kind for kind, _ in found))


def _first_day(document: Document, options: ReadOptions) -> int:
    layout = document.layout
    at = layout.columns.get("date", layout.columns.get("time"))
    rows = (row for line, row in document.table.head if line >= layout.first_line)
    text = layout.facts.get("time") or next((row[at] for row in rows if at is not None and at < len(row)), "")
    # Settling the order of a large table's dates takes a pass over it, which is too much for a guess.
    spelling = Spelling(document.table, layout, options)
    try:
        time = parse_time(
            text,
            options.timezone,
            spelling.day_first if "time" in layout.facts else lambda: bool(options.day_first),
        )
    except Unreadable:
        return 0
    return 0 if time == NO_TIME else time // DAY


def signature(path: Path, options: ReadOptions) -> str | None:
    """Changes when the file does, or the way in which it is read. None once it is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    way = (
        options.timezone.key,
        sorted(options.columns.items()),
        options.day_first,
        options.decimal,
        options.encoding,
    )
    digest = hashlib.sha256(repr(way).encode()).hexdigest()[:8]
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{digest}"


def position_key(path: Path) -> str:
    return POSITION_PREFIX + os.path.abspath(path)  # noqa: PTH100 - resolving links would rename files


def file_events(path: Path, options: ReadOptions, only: Collection[str] | None = None) -> Iterator[Event]:
    """One file's events. With `only`, just the documents of those kinds, and no position."""
    before = signature(path, options)
    read = failed = False
    for item in documents(path, options):
        if isinstance(item, Skip):
            if only is None:
                yield item
        elif only is None or item.title.kind in only:
            title = item.title
            yield Begin(Origin(title.name, title.rank), title.place, title.kind)
            try:
                yield from item.records(options)
            except Unreadable as error:
                failed = True
                yield End(error.at(title.place))
            else:
                read = True
                yield End()
    # A file that gave nothing is tried, and named, again after a restart.
    if read and not failed and only is None:
        yield Position(position_key(path), before)


def read_ahead(
    plan: Sequence[Planned], options: ReadOptions
) -> Generator[tuple[Planned, Iterator[Event]], None, None]:
    """Each file with its events, which have to be used up before the next is asked for."""
    stop = threading.Event()
    waiting = iter(plan)
    started: deque[tuple[Planned, _Channel]] = deque()
    with ThreadPoolExecutor(_WORKERS, "read") as pool:
        try:
            while True:
                for file in itertools.islice(waiting, _WORKERS + 1 - len(started)):
                    channel = _Channel(stop)
                    pool.submit(channel.fill, file_events(file.path, options))
                    started.append((file, channel))
                if not started:
                    return
                file, channel = started.popleft()
                yield file, channel.drain()
        finally:
            stop.set()


class _Channel:
    """Passes events between threads in parcels, and holds the reader back while one waits."""

    def __init__(self, stop: threading.Event) -> None:
        self._parcels: queue.Queue[tuple[deque[Event], bool] | BaseException] = queue.Queue(2)
        self._stop = stop

    def fill(self, events: Iterator[Event]) -> None:
        parcel: deque[Event] = deque()
        size = 0
        try:
            while not self._stop.is_set() and (event := next(events, None)) is not None:
                parcel.append(event)
                size += _size(event)
                if size > _PARCEL_BYTES:
                    self._put((parcel, False))
                    parcel, size = deque(), 0
            self._put((parcel, True))
        except BaseException as error:
            self._put(error)

    def _put(self, item: tuple[deque[Event], bool] | BaseException) -> None:
        while not self._stop.is_set():
            with suppress(queue.Full):
                return self._parcels.put(item, timeout=0.05)
        return None

    def drain(self) -> Iterator[Event]:
        last = False
        while not last:
            item = self._parcels.get()
            if isinstance(item, BaseException):
                raise item
            parcel, last = item
            while parcel:
                yield parcel.popleft()


def _size(event: Event) -> int:
    if isinstance(event, Readings):
        return sum(plane.nbytes for plane in event.values.values())
    return 200 * len(event.rows) if isinstance(event, Incidents) else 200
