"""A table whose format is known, and its records."""

from __future__ import annotations

import re
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from stream_sources import limits
from stream_sources.formats import kinds
from stream_sources.formats.decision import decision
from stream_sources.formats.header import Whereabouts, heading
from stream_sources.formats.incidents import read_coverage, read_incidents
from stream_sources.formats.places import read_stations
from stream_sources.formats.readings import ReadingsReader, series_station
from stream_sources.formats.recognise import by_header, recognise, refuse, with_pems_units
from stream_sources.formats.time_columns import CLOCK, DATE, DATES, FULL, TIMES, read_cell
from stream_sources.formats.unused_columns import with_their_say
from stream_sources.options import ReadOptions
from stream_sources.records import (
    Decision,
    Finished,
    Metadata,
    Note,
    Origin,
    Progress,
    Rank,
    Record,
    Relation,
    Unreadable,
)
from stream_sources.source import Begin, End, Event
from stream_sources.tables.damage import damage
from stream_sources.tables.delimited import Delimited
from stream_sources.tables.row_times import TIME_ROLES
from stream_sources.tables.table import END, Joinable, Layout, Table

# In these, text that the config has to match may hold more than ASCII.
_WITH_NAMES = (kinds.READINGS_TABLE, kinds.INCIDENT_TABLE, kinds.WEB_INCIDENTS)
UNKNOWN = "is not a PeMS download or a table of readings or incidents"


@dataclass(frozen=True)
class Title:
    """What a document is."""

    # How messages refer to it.
    place: str
    # Which earlier document it is a new version of.
    name: str
    kind: str

    @property
    def rank(self) -> Rank:
        return Rank.LIVE if self.kind == kinds.LIVE else Rank.FILE


@dataclass(frozen=True)
class Document:
    """A file, a member of an archive or a sheet. It can be read until the next one is asked for."""

    title: Title
    table: Table
    layout: Layout
    where: Whereabouts

    def records(self, options: ReadOptions) -> Iterator[Record]:
        """Raises Unreadable, perhaps after some records, if the document is to be skipped whole."""
        with damage():
            if self.layout.kind in _WITH_NAMES and isinstance(self.table, Delimited) and self.table.guesses():
                fix = "if its names are in another code page, set encoding under [tables] in the config"
                yield Note(self.title.place, f"is not UTF-8, and is read as Windows-1252; {fix}")
            parts = _sections(self.table, self.layout, self.where, options)
            parts = [(table, with_pems_units(layout, options)) for table, layout in parts]
            records = _records(parts, self.title.place, options)
            measure = "speed" if self.layout.kind in kinds.READINGS else "postmile"
            measured = self.layout.kind in kinds.PLAIN and all(measure in part.units for _, part in parts)
            for record in records if len(parts) == 1 else _as_one(records):
                yield replace(record, measured=measured) if isinstance(record, Finished) else record

    def events(self, options: ReadOptions, relation: Relation = Relation.NEW) -> Iterator[Event]:
        title = self.title
        yield Begin(Origin(title.name, title.rank), title.place, title.kind)
        try:
            finished = Finished()
            for record in self.records(options):
                if isinstance(record, Finished):
                    finished = record
                elif isinstance(record, Metadata):
                    name = title.name.encode(errors="replace").decode()
                    yield replace(record, file=name, read_at=time.time_ns())
                else:
                    yield record
            if title.kind not in kinds.STATIONS:
                yield replace(finished, relation=relation)
        except Unreadable as error:
            yield End(error.at(title.place))
        else:
            yield End()


def _records(parts: list[tuple[Table, Layout]], place: str, options: ReadOptions) -> Iterator[Record]:
    # The rows of one slot may lie under different headers, so sections that hold the same are read together.
    readings: dict[object, list[tuple[Table, Layout]]] = defaultdict(list)
    for table, layout in parts:
        if layout.kind in (kinds.READINGS_TABLE, kinds.INCIDENT_TABLE):
            layout = with_their_say(table, layout, options)
        yield from (Note(place, text) for text in layout.notes)
        yield from (Note(place, text, doubt=True) for text in layout.doubts)
        if layout.kind in kinds.READINGS:
            holds = layout.facts.get("variable") or layout.numeric
            units = layout.flow_seconds, layout.units.get("occupancy")
            readings[holds, units, layout.facts.get("station")].append((table, layout))
        elif layout.kind == kinds.CONTEXT_TABLE:
            yield Note(
                place, "is a context table, which counts only where the config names it under `context`"
            )
        elif layout.kind == kinds.CHANGES_TABLE:
            yield Note(place, "is a changes table, which counts only as `precursor evaluate --changes`")
        elif layout.kind in kinds.INCIDENTS - {kinds.COVERAGE_TABLE}:
            yield from read_incidents(table, layout, place, options)
        else:
            yield decision(layout, options)
            read = read_stations if layout.kind in kinds.STATIONS else read_coverage
            yield from read(table, layout, place, options)
    for alike in readings.values():
        yield from ReadingsReader(alike, place, options).records()


def _as_one(records: Iterator[Record]) -> Iterator[Record]:
    """The sections of joined exports are one version of one file, which ends once."""
    ends: list[int] = []
    stated = True
    open_ended: list[Progress] = []
    for record in records:
        match record:
            case Finished(int(first), int(last)):
                ends += [first, last]
                stated &= record.stated
            case Progress(open_ended=True):
                open_ended.append(record)
            case Decision():
                yield replace(record, row_by_row=False)
            case _:
                yield record
    yield from sorted(open_ended, key=lambda progress: progress.end)[-1:]
    if ends:
        yield Finished(min(ends), max(ends), stated=stated)


def document_of(
    tables: list[Table], place: str, name: str, options: ReadOptions, sheet: str = ""
) -> Document:
    """The first of these readings of one table that has a known format."""
    refusal, where = None, Whereabouts(name, sheet)
    for table in tables:
        try:
            layout = recognise(table, place, where, options)
        except Unreadable as error:
            refusal = refusal or error
            continue
        if layout is None:
            continue
        if layout.kind == kinds.SERIES:
            # Every export downloads under one name, so another station's is no new version of this one.
            station = series_station(table, where, options)
            layout = replace(layout, facts={**layout.facts, "station": station})
            name = f"{name}#{station}/{layout.facts['quantities']}"
        return Document(Title(place, f"{name}#{layout.kind}", layout.kind), table, layout, where)
    raise refusal or Unreadable("unknown_file", UNKNOWN)


def _sections(
    table: Table, layout: Layout, where: Whereabouts, options: ReadOptions
) -> list[tuple[Table, Layout]]:
    """Exports that were joined into one table: each different header, with the rows under its repeats."""
    if not layout.headings or not isinstance(table, Joinable):
        return [(table, layout)]
    own = [layout.headings[at] for role, at in layout.columns.items() if role in (*TIME_ROLES, "station")]
    given = [name for role in TIME_ROLES for name in options.columns.get(role, ())]
    # A wide table's time may have no heading.
    telling = [*filter(None, own), *given] if any(own) else list(filter(None, layout.headings))[:8]
    keys = {*map(heading, telling), *TIMES, *DATES}
    # By header, the lines from each start to each end. The first span takes in the header itself.
    spans = {(current := _names(layout.headings)): [(layout.first_line - 1, END)]}
    for line, cells in table.rows_with({"time", "date", *map(_longest_word, telling)}, layout.first_line):
        names = _names(cells)
        if names not in spans and (
            keys.isdisjoint(names)
            or sum(map(bool, names)) < min(3, layout.width)
            or any(read_cell(cell)[0] in (FULL, DATE, CLOCK) for cell in cells)
            or 2 * sum(map(bool, names)) < layout.width < 20
        ):
            continue
        spans[current][-1] = (spans[current][-1][0], line)
        spans.setdefault(current := names, []).append((line + (names in spans and bool(spans[names])), END))
        if len(spans) > limits.HEADERS:
            raise Unreadable(
                "too_large", f"line {line}: has more than the limit of {limits.HEADERS} different headers"
            )
    if sum(map(len, spans.values())) == 1:
        return [(table, layout)]
    first, *others = map(table.part, spans.values())
    return [(first, layout), *((part, _layout_of(part, layout, where, options)) for part in others)]


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    names = [heading(cell) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _longest_word(name: str) -> str:
    """In ASCII where it has any, which is spelled the same in every code page."""
    return max(re.findall(r"[a-z0-9]{2,}", name.lower()), key=len, default=name)


def _layout_of(part: Table, first: Layout, where: Whereabouts, options: ReadOptions) -> Layout:
    line = part.head[0][0]
    try:
        layout = by_header(part, where, options)
        if layout is None:
            refuse(part, where, options)
    except Unreadable as error:
        raise Unreadable(
            error.reason, f"has another header further down; {error.cause}", error.columns
        ) from None
    if layout is None or layout.kind != first.kind or layout.first_line != line + 1:
        cause = (
            f"line {line}: the header changes to that of no {first.kind}; save each part as a file of its own"
        )
        raise Unreadable("unusable_file", cause)
    # A web export's station is not among its columns.
    return replace(layout, facts={**first.facts, **layout.facts}) if "quantities" in layout.facts else layout
