"""Looks through a store for damage. Each function raises one of `FAULTS` at the first that it finds.

A blob has checksums. Every other fact lies in a table and in an index, which SQLite compares.
"""

from __future__ import annotations

import json
import os
import sqlite3
from contextlib import closing
from functools import cache

from monitor.store import packing
from monitor.store.origins import path_of
from monitor.store.schema import upgrade
from stream_sources.clock import date_of
from stream_sources.folder.positions import PREFIX, FileState

FAULTS: tuple[type[Exception], ...] = (sqlite3.Error, *packing.DAMAGE)

# What a start reads at once.
_SMALL_TABLES = ("origins", "positions", "coverage", "kept", "scopes")
_CHECKS = {
    "readings": packing.check_readings,
    "incidents": packing.check_stream,
    "corrections": packing.check_stream,
    "metadata": packing.check_stream,
    "scopes": packing.check_stream,
}
_BLOBS_AT_ONCE = 64
# The positions of Kafka's reader and writer.
_IN_JSON = (b"offset:", b"progress:", b"receipt:")


def check_tables(db: sqlite3.Connection, version: int, small_only: bool = False) -> None:
    if version < 1:
        raise ValueError("it has no version")
    if changed := _definitions_of(version) - _definitions(db):
        raise ValueError(f"the definition of {min(changed)[0]} has changed")
    for table in _SMALL_TABLES if small_only else ("1",):
        if (verdict := db.execute(f"PRAGMA integrity_check({table})").fetchone()[0]) != "ok":
            raise ValueError(" ".join(verdict.split()))
    # The older formats hold a position only once.
    for key, value in db.execute("SELECT key, value FROM positions") if version > 1 else ():
        try:
            if key.startswith(PREFIX.encode()):
                FileState.parse(value)
            elif key.startswith(_IN_JSON):
                json.loads(value)
        except (ValueError, TypeError, KeyError):
            raise ValueError(f"its position {key.decode(errors='replace')} cannot be read") from None


def check_blobs(db: sqlite3.Connection) -> None:
    """A few at a time, so that a service's log need not wait for the end."""
    for table in sorted(_CHECKS.keys() & {name for name, _ in _definitions(db)}):
        query = f"SELECT rowid, data FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_BLOBS_AT_ONCE}"
        last, before = 0, -1
        while last > before:
            before = last
            for last, blob in db.execute(query, (before,)):
                try:
                    _CHECKS[table](blob)
                except packing.DAMAGE as error:
                    raise ValueError(f"in {_place(db, table, last)}: {error}") from error


def _place(db: sqlite3.Connection, table: str, key: int) -> str:
    if table not in ("readings", "incidents"):
        return f"its {table}"
    query = f"SELECT name, day FROM {table} held JOIN origins ON origins.id = origin WHERE held.id = ?"
    name, day = db.execute(query, (key,)).fetchone()
    return f"the {table} of {date_of(day)} from {path_of(os.fsdecode(name))}"


def _definitions(db: sqlite3.Connection) -> set[tuple[str, str]]:
    rows = db.execute("SELECT name, type || tbl_name || coalesce(sql, '') FROM sqlite_master")
    return {(name, "".join(text.split())) for name, text in rows}


@cache
def _definitions_of(version: int) -> set[tuple[str, str]]:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        upgrade(db, version)
        return _definitions(db)
