"""Results and cases as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from monitor.engine.link_results import new_gap, trajectories
from monitor.engine.snapshot import Snapshot
from monitor.reports import area_tables
from monitor.reports.document import document
from stream_sources.clock import datetime_of

_OF_LINK = ("days", "incident_days", "last_day", "pending_days", "uncovered_days", "coverage", "observed")
_OF_TEST = (
    *("verdict", "cases", "gap", "gap_null_limit", "p_value", "evidence", "e_value", "q_value"),
    *("alert", "first_alert"),
)
_OF_EFFECT = ("rate_ratio", "double_lag_agrees")
_PLACE = ("freeway", "direction", "postmile_from", "postmile_to")
RESULT_COLUMNS = ("link", "variable", *_OF_TEST, *_OF_EFFECT, *_OF_LINK, *_PLACE, "summary", "simulated")
CASE_COLUMNS = ("link", "variable", "incident_id", "time", "kind", "state", "risk_set_size", "simulated")


def write_results(snapshot: Snapshot, path: Path) -> None:
    """One row for each test, the strongest evidence first."""
    _write(path, RESULT_COLUMNS, result_rows(snapshot))


def result_rows(snapshot: Snapshot) -> Iterator[list[object]]:
    entries = {entry["name"]: entry for entry in document(snapshot)["links"]}
    for link in snapshot.ranked():
        entry, road = entries[link.name], link.members[0]
        place = (
            [road.freeway, road.direction, *road.postmiles] if road.postmiles and not link.is_network else []
        )
        for test in entry["tests"]:
            yield [
                *(link.name, test["variable"]),
                *(test[key] for key in _OF_TEST),
                *((test["effect"] or {}).get(key) for key in _OF_EFFECT),
                *(entry[key] for key in _OF_LINK),
                *(place or [None] * len(_PLACE)),
                *(test["summary"], snapshot.config.simulated),
            ]


def write_cases(snapshot: Snapshot, path: Path) -> None:
    """One row for each case behind each gap."""
    _write(path, CASE_COLUMNS, case_rows(snapshot))


def case_rows(snapshot: Snapshot) -> Iterator[list[object]]:
    config = snapshot.config
    for link in snapshot.links:
        incidents = {day.day: day.incident for day in link.days if day.incident}
        for test, variable in enumerate(config.variables):
            for case in new_gap(config, trajectories(link, test)).list_cases():
                incident = incidents[case.day]
                state = case.state[0] if len(case.state) == 1 else " ".join(map(str, case.state))
                time = datetime_of(incident.time).isoformat(" ")
                row = [link.name, variable.label, incident.id, time, incident.kind, state, case.at_risk]
                yield [*row, config.simulated]


def write_conditions(snapshot: Snapshot, path: Path) -> None:
    _write(path, area_tables.CONDITION_COLUMNS, area_tables.condition_rows(snapshot))


def write_area_cases(snapshot: Snapshot, path: Path) -> None:
    _write(path, area_tables.CASE_COLUMNS, area_tables.case_rows(snapshot))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would take these for the start of a formula.
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    ):
        return "'" + value
    return value


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    path.write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))
