"""The JSON of `replay --json` and `/api/status`. Keys may be added, never changed."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from monitor.days.silence import Silent
from monitor.engine.snapshot import Snapshot
from monitor.reports.input_words import table_entry
from monitor.reports.sentences import moment
from monitor.reports.view import in_order
from stream_sources.clock import date_of
from stream_sources.records import SLOT


def to_json(snapshot: Snapshot, indent: int | None = None) -> str:
    return json.dumps(document(snapshot), indent=indent, allow_nan=False)


def document(snapshot: Snapshot) -> dict[str, Any]:
    feeds = snapshot.feeds
    counts: Mapping[str, Any] = {
        "skipped": dict(feeds.skipped),
        "records": dict(feeds.records),
        "warnings": [{"kind": note.kind, "place": note.place, "text": note.text} for note in feeds.warnings],
    }
    tables = [table_entry(table) for table in feeds.tables]
    last = {"tables": tables, "simulated": snapshot.config.simulated, "ready": feeds.ready}
    last |= {"played": True} if snapshot.config.played else {}
    parts = in_order(snapshot, "document", lambda view: view.document(), (50, counts), (100, last))
    found: dict[str, Any] = {}
    for key, value in (item for part in parts for item in part.items()):
        found[key] = _joined(found[key], value) if key in found else value
    return found


def _joined(entries: Sequence[dict[str, Any]], more: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """A later view adds keys to the entries of the same name."""
    by_name = {entry["name"]: entry for entry in more}
    return [entry | by_name.get(entry["name"], {}) for entry in entries]


def silence(silent: Sequence[Silent]) -> dict[str, Any]:
    named = [
        {"station": one.station, "links": list(one.links), "last": moment(one.slot * SLOT)} for one in silent
    ]
    return {"silent": len(silent), "silent_stations": named}


def date_or_none(day: int | None) -> str | None:
    return None if day is None else date_of(day).isoformat()
