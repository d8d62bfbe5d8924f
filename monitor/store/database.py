"""The SQLite file: its schema and format version, its lock, and the checks before it is trusted."""

from __future__ import annotations

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from monitor.errors import StoreError

FORMAT_VERSION = 1
FILE_NAME = "store.sqlite"
_APPLICATION = int.from_bytes(b"PCSR")

_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
BEGIN;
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
COMMIT;
"""


def scratch() -> sqlite3.Connection:
    """A store in the temporary folder that vanishes with the process, however that ends."""
    connection = sqlite3.connect("", isolation_level=None)
    connection.executescript("PRAGMA page_size = 16384;" + _SCHEMA)
    return connection


def durable(folder: Path, held: ExitStack) -> sqlite3.Connection:
    """Opens the folder's store, or makes one. The lock lasts as long as `held`."""
    path = folder / FILE_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _lock(folder, held)
        if not path.exists():
            _create(path)
        _check(path)
        connection = sqlite3.connect(path, isolation_level=None)
        connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864;"
        )
    except OSError as error:
        raise StoreError(f"{folder}: cannot use this as the state folder: {error.strerror}") from error
    except sqlite3.Error as error:
        raise failure(str(path), error) from error
    return connection


def failure(place: str, error: Exception) -> StoreError:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_BUSY")):
        fix = "check that the disk has space and may be written to, then start again. What was stored is safe"
        return StoreError(f"{place}: cannot write to the store ({error}); {fix}")
    return StoreError(f"{place}: the store is damaged ({error}) and was left as it is; restore a backup")


def _lock(folder: Path, held: ExitStack) -> None:
    # SQLite's own lock works on every system and dies with its process. It is taken on a file of its
    # own, so that the store stays open to a backup.
    lock = held.enter_context(closing(sqlite3.connect(folder / "lock", timeout=0.5, isolation_level=None)))
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise
        fix = "stop that one, or give this one a state folder of its own"
        raise StoreError(f"{folder}: is locked, in use by another Precursor process; {fix}") from None
    except sqlite3.DatabaseError:
        fix = "delete that file, which holds no data"
        raise StoreError(f"{folder / 'lock'}: the store's lock file is damaged; {fix}") from None


def _create(path: Path) -> None:
    if path.with_name(FILE_NAME + "-wal").exists():
        raise failure(str(path), ValueError("its log is there, but the file itself is gone"))
    # Made under another name, so that an empty store file always means damage.
    fresh = path.with_name(FILE_NAME + ".new")
    fresh.unlink(missing_ok=True)
    with closing(sqlite3.connect(fresh, isolation_level=None)) as connection:
        connection.executescript("PRAGMA journal_mode = OFF;" + _SCHEMA)
    fresh.replace(path)


def _check(path: Path) -> None:
    if not path.stat().st_size:
        raise failure(str(path), ValueError("it is empty"))
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as connection:
        if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise StoreError(f"{path}: is not a Precursor store; choose another state folder")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            cause = f"has format version {version}, which is newer than this release's {FORMAT_VERSION}"
            raise StoreError(f"{path}: {cause}; upgrade Precursor")
        verdict = connection.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok" or version < 1:
            raise failure(
                str(path), ValueError(" ".join(verdict.split()) if version > 0 else "it has no version")
            )
