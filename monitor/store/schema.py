"""The store's tables, as the steps from each format to the next. A new store takes them all.

A step is never changed once it has been released.
"""

from __future__ import annotations

import bisect
import os
import sqlite3
from collections.abc import Callable

from monitor.store import corrections, packing
from monitor.store.origins import file_name
from stream_sources.folder.positions import PREFIX, FileState
from stream_sources.records import DAY, Rank

APPLICATION = int.from_bytes(b"PCSR")

_FORMAT_1 = f"""
PRAGMA application_id = {APPLICATION};
-- A file or a partition, with the newest version that has come whole and the times of that version's rows.
CREATE TABLE origins (
    id INTEGER PRIMARY KEY, name BLOB NOT NULL UNIQUE, rank INTEGER NOT NULL,
    version INTEGER NOT NULL DEFAULT 0, first INTEGER, last INTEGER);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, origin INTEGER NOT NULL, version INTEGER NOT NULL, day INTEGER NOT NULL,
    data BLOB NOT NULL);
CREATE TABLE incidents (
    id INTEGER PRIMARY KEY, origin INTEGER NOT NULL, version INTEGER NOT NULL, day INTEGER NOT NULL,
    data BLOB NOT NULL);
CREATE TABLE coverage (
    origin INTEGER NOT NULL, version INTEGER NOT NULL, feed TEXT NOT NULL,
    start INTEGER NOT NULL, stop INTEGER NOT NULL);
CREATE TABLE metadata (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
-- The stations and variables whose readings are being kept.
CREATE TABLE kept (kind TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (kind, name));
CREATE TABLE positions (key BLOB PRIMARY KEY, value TEXT NOT NULL);
CREATE INDEX readings_by_day ON readings (day);
CREATE INDEX readings_by_origin ON readings (origin, day, version);
CREATE INDEX incidents_by_day ON incidents (day);
CREATE INDEX incidents_by_origin ON incidents (origin, day, version);
CREATE INDEX coverage_by_origin ON coverage (origin, version, feed, start, stop);
"""

_FORMAT_2 = f"""
-- The rest of `versions.Version`, whether rows that it kept were warned of, and the name without its folder.
ALTER TABLE origins ADD COLUMN since INTEGER NOT NULL DEFAULT 0;
ALTER TABLE origins ADD COLUMN before_first INTEGER;
ALTER TABLE origins ADD COLUMN before_last INTEGER;
ALTER TABLE origins ADD COLUMN scope TEXT;
ALTER TABLE origins ADD COLUMN warned INTEGER NOT NULL DEFAULT 0;
ALTER TABLE origins ADD COLUMN file_name BLOB;
CREATE TABLE scopes (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
-- The rest of `claims.Claim`.
ALTER TABLE coverage ADD COLUMN basis TEXT NOT NULL DEFAULT 'download';
ALTER TABLE coverage ADD COLUMN link TEXT NOT NULL DEFAULT '';
ALTER TABLE coverage ADD COLUMN corridor TEXT NOT NULL DEFAULT '';
-- The days of the ids that messages have given, and the correction that stands for an id.
CREATE TABLE message_ids (id TEXT, day INTEGER, PRIMARY KEY (id, day)) WITHOUT ROWID;
CREATE TABLE corrections (id TEXT PRIMARY KEY, revision INTEGER NOT NULL, day INTEGER, data BLOB NOT NULL);
CREATE INDEX message_ids_by_day ON message_ids (day);
CREATE INDEX corrections_by_day ON corrections (day);
CREATE INDEX origins_by_file_name ON origins (file_name, first);
CREATE INDEX readings_by_version ON readings (origin, version, day);
CREATE INDEX incidents_by_version ON incidents (origin, version, day);
-- A number that changes with a day's readings or incidents, by which the cache knows what it still has right.
CREATE TABLE marks (feed TEXT, day INTEGER, mark INTEGER NOT NULL, PRIMARY KEY (feed, day)) WITHOUT ROWID;
INSERT OR IGNORE INTO marks SELECT 'readings', day, random() FROM readings;
INSERT OR IGNORE INTO marks SELECT 'incidents', day, random() FROM incidents;
-- Format 1 deleted at once what a version replaced, so with no scope these versions hide nothing more.
UPDATE origins SET since = version;
UPDATE coverage SET basis = 'table' WHERE start = 0;
UPDATE coverage SET basis = 'message' WHERE origin IN (SELECT id FROM origins WHERE rank = {Rank.MESSAGE:d});
UPDATE coverage SET start = min(stop, coalesce(
    {DAY} * (SELECT min(day) FROM incidents WHERE incidents.origin = coverage.origin), stop))
    WHERE basis = 'table';
"""

_FORMAT_3 = """
-- `versions.Version.reach`, whether a version has ever started later than the one before it, and whether
-- every version of a plain table has named its unit.
ALTER TABLE origins ADD COLUMN reach_first INTEGER;
ALTER TABLE origins ADD COLUMN reach_last INTEGER;
ALTER TABLE origins ADD COLUMN rolled INTEGER NOT NULL DEFAULT 0;
ALTER TABLE origins ADD COLUMN measured INTEGER;
-- No query needs these. They are second copies, by which SQLite's check finds a flipped bit.
CREATE INDEX origins_again ON origins (
    rank, version, last, since, before_first, before_last, scope, warned, reach_first, reach_last,
    rolled, measured);
CREATE INDEX coverage_again ON coverage (basis, link, corridor);
CREATE INDEX corrections_again ON corrections (revision);
CREATE INDEX positions_again ON positions (key, value);
"""


def _run(db: sqlite3.Connection, script: str) -> None:
    # One by one, since `executescript` would end the transaction.
    for statement in script.split(";\n"):
        db.execute(statement)


def _to_1(db: sqlite3.Connection) -> None:
    _run(db, _FORMAT_1)


def _to_2(db: sqlite3.Connection) -> None:
    _run(db, _FORMAT_2)
    for table in ("readings", "incidents"):
        for event, row in (("INSERT", "new"), ("DELETE", "old")):
            db.execute(
                f"CREATE TRIGGER {table}_{event.lower()} AFTER {event} ON {table} BEGIN "
                f"INSERT OR REPLACE INTO marks VALUES ('{table}', {row}.day, random()); END"
            )
    of_messages = "SELECT data FROM incidents JOIN origins ON origins.id = origin WHERE rank = ?"
    for (blob,) in db.execute(of_messages, (Rank.MESSAGE,)):
        try:
            corrections.note_ids(db, packing.unpack_incidents(blob))
        except packing.DAMAGE as error:
            raise sqlite3.DatabaseError(error) from error
    names = sorted(name for (name,) in db.execute("SELECT name FROM origins"))
    db.executemany(
        "UPDATE origins SET file_name = ? WHERE name = ?", [(file_name(name), name) for name in names]
    )
    for key, value in db.execute("SELECT key, value FROM positions").fetchall():
        if key.startswith(PREFIX.encode()):
            path = key.removeprefix(PREFIX.encode())
            # The documents in a file are named PATH#KIND, or PATH/MEMBER#KIND.
            ranges = [
                [bisect.bisect_left(names, path + bytes([mark])) for mark in (at, at + 1)] for at in b"#/"
            ]
            inside = [os.fsdecode(name[len(path) :]) for low, high in ranges for name in names[low:high]]
            state = FileState.of_format_1(value, inside)
            db.execute("UPDATE positions SET value = ? WHERE key = ?", (state.text(), key))


def _to_3(db: sqlite3.Connection) -> None:
    _run(db, _FORMAT_3)


_STEPS: tuple[Callable[[sqlite3.Connection], None], ...] = (_to_1, _to_2, _to_3)
FORMAT_VERSION = len(_STEPS)


def upgrade(db: sqlite3.Connection, to: int = FORMAT_VERSION) -> None:
    """In one transaction, so that a kill at any instant leaves the old format whole."""
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version < to:
        db.execute("BEGIN")
        for step in _STEPS[version:to]:
            step(db)
        db.execute(f"PRAGMA user_version = {to}")
        db.execute("COMMIT")
