"""A table whose format is known, and its records."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from stream_sources.formats import kinds
from stream_sources.formats.coverage import read_coverage
from stream_sources.formats.decision import decision
from stream_sources.formats.header import Whereabouts
from stream_sources.formats.incidents import read_incidents
from stream_sources.formats.readings import ReadingsReader, series_station
from stream_sources.formats.recognise import recognise, with_pems_units
from stream_sources.formats.sections import sections
from stream_sources.formats.stations import read_stations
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
from stream_sources.tables.table import Layout, Table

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
            parts = sections(self.table, self.layout, self.where, options)
            parts = [(table, with_pems_units(layout, options)) for table, layout in parts]
            records = _records(parts, self.title.place, options)
            yield from records if len(parts) == 1 else _as_one(records)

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
        yield from (Note(place, text) for text in layout.notes)
        if layout.kind in kinds.READINGS:
            holds = layout.facts.get("variable") or layout.numeric
            readings[holds, layout.flow_seconds, layout.facts.get("station")].append((table, layout))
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
    open_ended: list[Progress] = []
    for record in records:
        match record:
            case Finished(int(first), int(last)):
                ends += [first, last]
            case Progress(open_ended=True):
                open_ended.append(record)
            case Decision():
                yield replace(record, row_by_row=False)
            case _:
                yield record
    yield from sorted(open_ended, key=lambda progress: progress.end)[-1:]
    if ends:
        yield Finished(min(ends), max(ends))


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
