"""Files as events: in the order of their first rows."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stream_sources.folder.opening import documents
from stream_sources.folder.resuming import Resume, resumed_events
from stream_sources.formats import kinds
from stream_sources.formats.document import Document
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Skip, Unreadable
from stream_sources.source import Event
from stream_sources.tables.damage import damage
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.times import NO_TIME, parse_time

_SERIES_START = re.compile(rb"Time Series.*?s_time_id=(\d{1,10})", re.DOTALL)


@dataclass(frozen=True)
class Planned:
    path: Path
    first_day: int
    kinds: frozenset[str]
    size: int
    # Where a position is kept: what is known of the file from before.
    resume: Resume | None = None


def in_time_order(paths: Sequence[Path], options: ReadOptions) -> list[Planned]:
    """Metadata first, and a day's incidents before its readings. The order only saves work."""
    plan = [_survey(path, options) for path in paths]
    return sorted(
        plan,
        key=lambda file: (not file.kinds & kinds.STATIONS, file.first_day, not file.kinds & kinds.INCIDENTS),
    )


def _survey(path: Path, options: ReadOptions) -> Planned:
    size = 0
    with suppress(OSError):
        size = path.stat().st_size
    with suppress(Unreadable, KeyError), damage(), zipfile.ZipFile(path) as archive:
        # A time series says on its small second sheet when it starts.
        entry = archive.getinfo("xl/worksheets/sheet2.xml")
        with archive.open(entry) if entry.compress_type == zipfile.ZIP_DEFLATED else path.open("rb") as sheet:
            if match := _SERIES_START.search(sheet.read(16_384)):
                return Planned(path, int(match[1]) // DAY, frozenset({kinds.SERIES}), size)
    found = [
        (item.title.kind, _first_day(item, options))
        for item in documents(path, options)
        if isinstance(item, Document)
    ]
    return Planned(
        path, min((day for _, day in found), default=0), frozenset(kind for kind, _ in found), size
    )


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


def file_events(path: Path, options: ReadOptions, only: Collection[str] | None = None) -> Iterator[Event]:
    """All of a file, as a new version. With `only`, just the documents of those kinds."""
    for item in documents(path, options):
        if isinstance(item, Skip):
            if only is None:
                yield item
        elif only is None or item.title.kind in only:
            yield from item.events(options)


def planned_events(file: Planned, options: ReadOptions) -> Iterator[Event]:
    if file.resume is None:
        return file_events(file.path, options)
    return resumed_events(file.path, options, file.resume)
