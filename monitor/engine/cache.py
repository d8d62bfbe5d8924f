"""Where worked-out values wait on disk, so that memory holds only what the next day needs.

A value lies under its digest and never changes. One index names those that the next start needs. Nothing here
is a fact: all of it can be worked out again from the store. So the file has no format to keep, is never
synced, and is thrown away at the first doubt.
"""

from __future__ import annotations

import logging
import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from monitor.engine.values import digest_of
from monitor.errors import StoreError
from monitor.store.database import CACHE_NAME, read_only
from stream_sources.limits import MIB
from stream_sources.records import Ints

log = logging.getLogger(__name__)

# Raise it with a change of the tables here, or of the runner's index. A file of another is made anew.
_LAYOUT = 1
# Some builds of SQLite fill each freed page with zeros, which would write every value twice.
_TABLES = f"""
PRAGMA secure_delete = OFF;
PRAGMA synchronous = OFF;
PRAGMA journal_size_limit = 16777216;
CREATE TABLE IF NOT EXISTS kept (id INTEGER PRIMARY KEY, digest INTEGER NOT NULL UNIQUE, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS saved (digest INTEGER NOT NULL, data BLOB NOT NULL);
PRAGMA user_version = {_LAYOUT};
"""
_BATCH_BYTES = 2 * MIB


class CacheLost(StoreError):
    """A value is not in the cache as it was put there."""


class Outdated(CacheLost):
    """A value is gone. That is no damage if it was an older snapshot that asked."""


def _read(db: sqlite3.Connection, digest: int, place: str) -> bytes:
    try:
        row = db.execute("SELECT data FROM kept WHERE digest = ?", (digest,)).fetchone()
    except sqlite3.Error as error:
        raise CacheLost(f"{place}: is damaged ({error})") from error
    if row is None:
        raise Outdated(f"{place}: is damaged (a value is missing)")
    if not isinstance(row[0], bytes) or digest_of(row[0]) != digest:
        raise CacheLost(f"{place}: is damaged (a value is not as it was written)")
    return row[0]


class Cache:
    """With no folder, it lies in the temporary folder and vanishes with the process. Any thread may read."""

    def __init__(self, folder: Path | None = None) -> None:
        self.lost = False
        self.path = None if folder is None else folder / CACHE_NAME
        # The bytes that have been put since the last save.
        self.grown = 0
        self._lock = threading.Lock()
        # They are written many at a time, and stay here where the disk refuses them.
        self._waiting: dict[int, bytes] = {}
        self._waiting_bytes, self._warned = 0, False
        self._db = self._open()
        self._close = weakref.finalize(self, self._db.close)

    def _open(self) -> sqlite3.Connection:
        for attempt in range(2) if self.path else ():
            try:
                if attempt:
                    self._remove_files()
                if db := _connect(str(self.path), "WAL"):
                    return db
            except (sqlite3.Error, OSError, UnicodeError) as error:
                outcome = "restarts will be slow" if attempt else "it is made anew"
                log.warning("%s: cannot be used (%s); %s", self.path, error, outcome)
        self.path = None
        db = _connect("", "MEMORY")
        assert db is not None
        return db

    def _remove_files(self) -> None:
        for suffix in ("", "-wal", "-shm") if self.path else ():
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)

    def close(self) -> None:
        with self._lock:
            self._close()
        if self.lost:
            self.lost = False
            with suppress(OSError):
                self._remove_files()

    @property
    def _place(self) -> str:
        return str(self.path or "the cache in the temporary folder")

    def put(self, data: bytes, digest: int | None = None) -> int:
        self._waiting[digest := digest_of(data) if digest is None else digest] = data
        self._waiting_bytes += len(data)
        self.grown += len(data)
        if self._waiting_bytes >= _BATCH_BYTES:
            self.write()
        return digest

    def get(self, digest: int) -> bytes:
        with self._lock:
            try:
                return self._waiting.get(digest) or _read(self._db, digest, self._place)
            except CacheLost as error:
                self.lost |= not isinstance(error, Outdated)
                raise

    def write(self) -> bool:
        """Returns whether another process can now read every value."""
        if self._waiting:
            self._waiting_bytes = 0
            with self._writing():
                self._db.executemany("INSERT OR IGNORE INTO kept VALUES (NULL, ?, ?)", self._waiting.items())
                self._db.execute("COMMIT")
                self._waiting = {}
        return self.path is not None and not self._waiting

    def save(self, index: bytes, needed: Ints) -> None:
        """Makes `index` what the next start finds, and drops all values but the `needed` ones."""
        self.write()
        self.grown = 0
        if self._waiting:
            self._waiting = {at: self._waiting[at] for at in self._waiting.keys() & needed.tolist()}
            return
        with self._writing():
            held = np.fromiter((row[0] for row in self._db.execute("SELECT digest FROM kept")), np.int64)
            self._db.execute("DELETE FROM saved")
            if self.path:
                self._db.execute("INSERT INTO saved VALUES (?, ?)", (digest_of(index), index))
            self._db.executemany(
                "DELETE FROM kept WHERE digest = ?", zip(np.setdiff1d(held, needed).tolist())
            )
            self._db.execute("COMMIT")

    def index(self) -> bytes | None:
        try:
            row = self._db.execute("SELECT digest, data FROM saved").fetchone()
        except sqlite3.Error as error:
            raise self._lose(error) from error
        if row and not (isinstance(row[1], bytes) and digest_of(row[1]) == row[0]):
            raise self._lose("its index is not as it was written")
        return row[1] if row else None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            try:
                self._db.execute("BEGIN")
                yield
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self._db.rollback()
                if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                    raise self._lose(error) from error
                if not self._warned:
                    self._warned = True
                    log.warning("%s: cannot be written (%s), so more is held in memory", self._place, error)

    def _lose(self, cause: object) -> CacheLost:
        self.lost = True
        return CacheLost(f"{self._place}: is damaged ({cause})")


class Borrowed:
    """Another process's cache. What is put goes back to that process with the answer."""

    def __init__(self, path: Path) -> None:
        self._db, self._place = read_only(path), str(path)
        self.fresh: dict[int, bytes] = {}

    def put(self, data: bytes) -> int:
        self.fresh[digest := digest_of(data)] = data
        return digest

    def get(self, digest: int) -> bytes:
        return self.fresh.get(digest) or _read(self._db, digest, self._place)


def _connect(path: str, journal: str) -> sqlite3.Connection | None:
    """None for a file of another layout."""
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    try:
        is_new = db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0
        if is_new or db.execute("PRAGMA user_version").fetchone()[0] == _LAYOUT:
            db.executescript(f"PRAGMA page_size = 16384; PRAGMA journal_mode = {journal}; {_TABLES}")
            return db
    # SQLite's message quotes a damaged schema, which need not be text any more.
    except (sqlite3.Error, UnicodeError):
        db.close()
        raise
    db.close()
    return None
