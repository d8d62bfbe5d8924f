"""`precursor inspect`: what each file is and covers, and what a replay would skip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.days.coverage import Coverage
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.reports import terminal
from monitor.reports.input_words import (
    columns_to_paste,
    decision_entry,
    table_entry,
    way_of_reading,
    which_files,
)
from monitor.reports.sentences import counted
from monitor.studies.checks.table_notes import table_notes
from stream_sources.clock import date_of, ranges
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.reading import in_time_order
from stream_sources.folder.walk import walk
from stream_sources.records import DAY, Decision, Incidents, Metadata, Note, Progress, Readings, Skip
from stream_sources.source import Begin, End, Event

_LISTED = 40


@dataclass
class _Contents:
    place: str
    kind: str
    rows: int = 0
    days: set[int] = field(default_factory=set)
    stations: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)
    coverage: list[Progress] = field(default_factory=list)
    # More than one where exports with different headers were joined.
    decisions: list[Decision] = field(default_factory=list)

    def add(self, event: Event) -> None:
        match event:
            case Readings() if event.values:
                self.rows += int(np.count_nonzero(event.present()))
                self.days.add(event.day)
                self.stations.update(event.stations)
                self.variables.update(
                    name for name, plane in event.values.items() if not np.isnan(plane).all()
                )
            case Incidents(rows):
                self.rows += len(rows)
                self.days.update(row.time // DAY for row in rows)
            case Metadata(stations):
                self.rows += len(stations)
                self.stations.update(station.id for station in stations)
            case Progress():
                self.coverage.append(event)
            case Decision():
                self.decisions.append(event)

    def entry(self) -> dict[str, Any]:
        first, last = (str(date_of(pick(self.days))) if self.days else None for pick in (min, max))
        return {
            "path": self.place,
            "kind": self.kind,
            "rows": self.rows,
            "first_day": first,
            "last_day": last,
            "days": len(self.days),
            "stations": sorted(self.stations),
            "variables": sorted(self.variables),
            "read_as": [decision_entry(decision) for decision in self.decisions],
        }


def inspect(paths: Sequence[Path], config: Config, config_path: Path | None) -> dict[str, Any]:
    inputs.must_exist(paths)
    found = list(walk(paths, [config_path] if config_path else []))
    plan = in_time_order([item for item in found if isinstance(item, Path)], options := config.read_options())
    options = inputs.knowing(options, inputs.metadata_in(plan, options))
    remarks: list[Skip | Note] = [item for item in found if isinstance(item, Skip)]
    with closing(read_ahead(plan, options)) as files:
        contents = sorted(
            _contents((event for _, events in files for event in events), remarks),
            key=lambda item: item.place,
        )
    counts = InputCounts()
    for item in contents:
        for decision in item.decisions:
            counts.decided(item.place, decision)
    for remark in remarks:
        counts.suggest(remark.columns if isinstance(remark, Skip) else ())
    remarks = [*config.notes, *table_notes(config, counts.tables.values()).values(), *remarks]
    return {
        "tables": [table_entry(table) for table in counts.tables.values()],
        "suggested_columns": {role: list(headings) for role, headings in counts.suggested.items()},
        "files": [item.entry() for item in contents],
        "skips": [
            {"place": skip.place, "reason": skip.reason, "cause": skip.cause, "count": skip.count}
            for skip in remarks
            if isinstance(skip, Skip)
        ],
        "notes": [{"place": note.place, "text": note.text} for note in remarks if isinstance(note, Note)],
        **_days(config, contents),
        "stations_without_readings": sorted(
            config.read_options().known_stations.difference(
                *(item.stations for item in contents if item.variables)
            )
        ),
    }


def _contents(events: Iterable[Event], remarks: list[Skip | Note]) -> Iterator[_Contents]:
    current = _Contents("", "")
    for event in events:
        match event:
            case Begin(_, place, kind):
                current = _Contents(place, kind)
            case End(None):
                yield current
            case End(Skip() as failure):
                remarks.append(failure)
            case Skip() | Note():
                remarks.append(event)
            case _:
                current.add(event)


def _days(config: Config, contents: Sequence[_Contents]) -> dict[str, list[str]]:
    with_readings = {day for item in contents if item.variables for day in item.days}
    progress = [record for item in contents for record in item.coverage]
    coverage = Coverage(config, [(span.start, span.end) for span in progress if not span.open_ended], ())
    covered = set(coverage.days(range(config.window.start, config.window.end)).incidents)
    tables = [item for item in contents if any(span.open_ended for span in item.coverage)]
    if tables:
        covered = covered.union(with_readings, *(item.days for item in tables))
    between = set(range(min(with_readings), max(with_readings))) if with_readings else set()
    return {
        "days_with_both": ranges(with_readings & covered),
        "days_without_incident_coverage": ranges(with_readings - covered),
        "days_without_readings": ranges(covered - with_readings),
        "days_with_neither": ranges(between - with_readings - covered),
    }


def print_inspection(report: dict[str, Any], config: Config) -> None:
    out = terminal.console()
    rows = [
        [
            *(file["path"], _kind(file["kind"], file["read_as"]), f"{file['rows']:,}"),
            " to ".join(dict.fromkeys(filter(None, (file["first_day"], file["last_day"])))),
            ", ".join(file["stations"])
            if len(file["stations"]) <= 3
            else counted(len(file["stations"]), "station"),
            ", ".join(file["variables"]),
        ]
        for file in report["files"]
    ]
    if rows:
        terminal.print_table(
            out, ("File", "Kind", "Rows", "Dates", "Stations", "Variables"), rows, range(2, 3)
        )
        terminal.say(out)
    for table in report["tables"][:_LISTED]:
        terminal.say(out, f"{which_files(table)}: {_kind(table['kind'], [table])}")
        for title, text in way_of_reading(table):
            terminal.say(out, f"  {title}: {text}")
    if report["tables"]:
        others = len(report["tables"][_LISTED:])
        terminal.say(out, f"--json has {others:,} more ways of reading." if others else "")
    for kind, count in sorted(Counter(file["kind"] for file in report["files"]).items()):
        terminal.say(out, f"{kind}: {counted(count, 'file')}")
    for key, title in (
        ("days_with_both", f"Readings, and incident coverage of {config.window}"),
        ("days_without_incident_coverage", "Readings but no incident coverage"),
        ("days_without_readings", "Incident coverage but no readings"),
        ("days_with_neither", "Neither"),
        ("stations_without_readings", "Configured stations with no readings"),
    ):
        if report[key] or key == "days_with_both":
            more = f" and {len(report[key]) - _LISTED} more" if len(report[key]) > _LISTED else ""
            terminal.say(out, f"{title}: {', '.join(report[key][:_LISTED]) or 'no day'}{more}")
    for note in report["notes"]:
        terminal.say(out, f"Note: {note['place']}: {note['text']}")
    for skip in report["skips"]:
        terminal.say(out, f"Would skip: {skip['place']}: {skip['cause']} ({skip['reason']})")
    for line in columns_to_paste(report["suggested_columns"]):
        terminal.say(out, line)


def _kind(kind: str, ways: list[dict[str, Any]]) -> str:
    return f"simulated {kind}" if any(way["simulated"] for way in ways) else kind
