"""What is said of the input: how its tables were read, and the warnings that may bear on the results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from json import dumps
from typing import Any

from monitor.engine.input_counts import ReadAlike
from monitor.engine.snapshot import Snapshot
from monitor.reports.view import views
from stream_sources.records import Decision, Note

_UNUSED = 12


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


def way_of_reading(table: Mapping[str, Any]) -> list[tuple[str, str]]:
    """One of the JSON's `tables`, as titles and texts."""
    parts = {
        "Columns": ", ".join(f"{role}: {name}" for role, name in table["columns"].items()),
        "Not used": ", ".join(table["unused"][:_UNUSED]) + ", ..." * (len(table["unused"]) > _UNUSED),
        "Time step": table["step"],
        "Zone": table["zone"],
        "Units": "; ".join(f"{role} in {unit}" for role, unit in table["units"].items()),
    }
    return [(title, text) for title, text in parts.items() if text]


def which_files(table: Mapping[str, Any]) -> str:
    return f"{table['path']} and {table['files'] - 1:,} more" if table["files"] > 1 else str(table["path"])


def columns_to_paste(suggested: Mapping[str, Iterable[str]]) -> list[str]:
    """The lines of a `[tables.columns]` under one that says what it is, or none."""
    lines = []
    for role, headings in suggested.items():
        names = list(headings)
        key = role if role.isascii() else dumps(role, ensure_ascii=False)
        lines.append(f"{key} = {dumps(names[0] if len(names) == 1 else names, ensure_ascii=False)}")
    intro = (
        "These may be the columns of the tables that were not known. Check them, and paste into the config:"
    )
    return [intro, "[tables.columns]", *lines] if lines else []


def cautions(snapshot: Snapshot) -> list[Note]:
    return [*logged(snapshot), *unlogged(snapshot)]


def logged(snapshot: Snapshot) -> list[Note]:
    """What is wrong with the links comes first, and of many skips in one file only the first comes early."""
    feeds, files = snapshot.feeds, set[str]()
    early, late = list[Note](), list[Note]()
    for skip in feeds.skips:
        file = skip.place.partition(": ")[0]
        (late if file in files else early).append(
            Note(skip.place, f"{skip.cause} (skipped as {skip.reason})")
        )
        files.add(file)
    of_links = [note for note in feeds.warnings if note.kind == "links"]
    return [*of_links, *early, *(note for note in feeds.warnings if note.kind != "links"), *late]


def unlogged(snapshot: Snapshot) -> list[Note]:
    """What shows only in the results."""
    return [note for view in views(snapshot) for note in view.cautions(snapshot)]
