"""What became of the input: the JSON's keys, and the same in words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from json import dumps
from typing import Any

from monitor.days.incident_ledger import IncidentAccount
from monitor.engine.inspection import table_entry
from monitor.engine.snapshot import Snapshot

_UNUSED = 12


def input_keys(snapshot: Snapshot) -> dict[str, Any]:
    return {
        "incidents": asdict(snapshot.feeds.incidents),
        "tables": [table_entry(table) for table in snapshot.feeds.tables],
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


def commonest(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name or '(blank)'}: {count:,}" for name, count in counts.items())


def account_sentences(account: IncidentAccount) -> Iterator[str]:
    yield (
        f"Incidents: {account.on_links:,} on a link, {account.outside:,} outside all links, "
        f"{account.other_kind:,} of another kind, {account.unplaced:,} unplaced."
    )
    if account.unmatched_roads:
        yield f"The commonest roads with no link: {commonest(account.unmatched_roads)}."
    if account.unmatched_kinds:
        yield f"The commonest kinds that do not count: {commonest(account.unmatched_kinds)}."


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
