"""What each file is and covers, and what a replay would skip."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.days.coverage import Coverage
from monitor.engine import inputs
from monitor.engine.input_checks import table_notes
from monitor.engine.input_counts import InputCounts, ReadAlike
from stream_sources.clock import date_of, ranges
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.reading import in_time_order
from stream_sources.folder.walk import walk
from stream_sources.records import DAY, Decision, Incidents, Metadata, Note, Progress, Readings, Skip
from stream_sources.source import Begin, End, Event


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


def table_entry(table: ReadAlike) -> dict[str, Any]:
    return {"path": table.place, "files": table.count, **decision_entry(table.decision)}


def decision_entry(decision: Decision) -> dict[str, Any]:
    return {
        "kind": decision.kind,
        "columns": dict(decision.columns),
        "unused": list(decision.unused),
        "step": decision.step or None,
        "zone": decision.zone or None,
        "units": dict(decision.units),
        "simulated": decision.simulated,
    }
