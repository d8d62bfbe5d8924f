"""What `precursor inspect` found, for a terminal."""

from __future__ import annotations

from collections import Counter
from typing import Any

from monitor.config import Config
from monitor.reports import terminal
from monitor.reports.input_document import columns_to_paste, way_of_reading, which_files
from monitor.reports.sentences import counted

_LISTED = 40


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
