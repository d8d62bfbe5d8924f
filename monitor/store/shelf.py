"""Where worked-out values wait on disk, so that memory holds only what the next day needs.

Nothing here is a fact: all of it can be worked out again from the store. So the file has no format to keep,
is never synced, and is thrown away at the first doubt.
"""

from __future__ import annotations

import io
import logging
import pickle
import sqlite3
import threading
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from isal.isal_zlib import crc32

from monitor.errors import StoreError

log = logging.getLogger(__name__)

FILE_NAME = "cache.sqlite"
T = TypeVar("T")

# With an exclusive lock there is no shared memory, whose damage would end the process.
_SETTINGS = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA page_size = 16384;"
# Some builds of SQLite fill each freed page with zeros, which would write every value twice.
_TABLES = """
PRAGMA secure_delete = OFF;
PRAGMA synchronous = OFF;
PRAGMA journal_size_limit = 16777216;
CREATE TABLE IF NOT EXISTS items (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS root (key TEXT NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL);
"""
# What a pickle may name apart from the project's own classes.
_PLAIN = {
    "builtins": {"dict", "frozenset", "int", "list", "range", "set"},
    "collections": {"Counter", "OrderedDict", "defaultdict", "deque"},
    "datetime": {"date"},
    "numpy": {"_frombuffer", "_reconstruct", "dtype", "ndarray", "scalar"},
}


class CacheLost(StoreError):
    """A value is not on the shelf as it was put there."""


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if name in _PLAIN.get(package, ()):
            return super().find_class(module, name)
        if package in ("monitor", "stream_sources") and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"it names {module}.{name}")


class Stored(Generic[T]):
    """A value that never changes. It leaves the shelf when nothing refers to it any more.

    `place` is its number on the shelf, or with no shelf the pickled value itself.
    """

    __slots__ = ("checksum", "place", "shelf")

    def __init__(self, place: int | bytes, checksum: int = 0, shelf: Shelf | None = None) -> None:
        self.place, self.checksum, self.shelf = place, checksum, shelf

    def get(self) -> T:
        """A copy of its own for each caller, in any thread."""
        return cast(T, _Unpickler(io.BytesIO(self._pickled())).load())

    def _pickled(self) -> bytes:
        if self.shelf is None:
            return cast(bytes, self.place)
        return self.shelf.read(cast(int, self.place), self.checksum)

    def __reduce__(self) -> tuple[type[Stored[T]], tuple[bytes]]:
        """Another process gets the value along."""
        return Stored, (self._pickled(),)

    def __del__(self) -> None:
        if self.shelf is not None:
            self.shelf.released.append(cast(int, self.place))


class Shelf:
    """With no folder, it lies in the temporary folder and vanishes with the process."""

    def __init__(self, folder: Path | None = None) -> None:
        self.lost = False
        self.released: list[int] = []
        self._path = None if folder is None else folder / FILE_NAME
        self._lock = threading.Lock()
        self._held: set[int] = set()
        # The saved root needs these, even once nothing in memory does.
        self._saved: set[int] = set()
        self._outlived: list[int] = []
        self._next = 1
        self._warned = False
        self._db = self._open()
        self._close = weakref.finalize(self, self._db.close)

    def _open(self) -> sqlite3.Connection:
        for attempt in range(2) if self._path else ():
            try:
                if attempt:
                    self._remove_files()
                return _connect(str(self._path), "WAL")
            except (sqlite3.Error, OSError) as error:
                outcome = "restarts will be slow" if attempt else "it is made anew"
                log.warning("%s: cannot be used (%s); %s", self._path, error, outcome)
        self._path = None
        return _connect("", "MEMORY")

    def _remove_files(self) -> None:
        for suffix in ("", "-wal", "-shm") if self._path else ():
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)

    def close(self, discard: bool = False) -> None:
        with self._lock:
            self._close()
        if discard:
            with suppress(OSError):
                self._remove_files()

    def put(self, value: T) -> Stored[T]:
        """Where the disk refuses it, it stays in memory."""
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            place, self._next = self._next, self._next + 1
            try:
                self._clear_out()
                self._db.execute("INSERT OR REPLACE INTO items VALUES (?, ?)", (place, data))
            except sqlite3.Error as error:
                self._failed(error)
                return Stored(data)
            self._held.add(place)
        return Stored(place, crc32(data), self)

    def _clear_out(self) -> None:
        while self.released:
            if (place := self.released.pop()) in self._saved:
                self._outlived.append(place)
            else:
                self._db.execute("DELETE FROM items WHERE id = ?", (place,))
                self._held.discard(place)

    def _failed(self, error: sqlite3.Error) -> None:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise self._lose(error)
        if not self._warned:
            self._warned = True
            log.warning("%s: cannot be written (%s), so more is held in memory", self._place, error)

    @property
    def _place(self) -> str:
        return str(self._path or "the cache in the temporary folder")

    def _lose(self, cause: object) -> CacheLost:
        self.lost = True
        return CacheLost(f"{self._place}: is damaged ({cause})")

    def read(self, place: int, checksum: int) -> bytes:
        with self._lock:
            try:
                row = self._db.execute("SELECT data FROM items WHERE id = ?", (place,)).fetchone()
            except sqlite3.Error as error:
                raise self._lose(error) from error
        if row is None or not isinstance(row[0], bytes) or crc32(row[0]) != checksum:
            raise self._lose("a value is not as it was written")
        return row[0]

    def save(self, key: str, root: object, outside: Mapping[str, object]) -> None:
        """Makes `root` what the next start finds under `key`. What is `outside` is saved by its name."""
        if self._path is None:
            return
        names = {id(value): name for name, value in {**outside, "": self}.items()}
        named: set[int] = set()

        class Pickler(pickle.Pickler):
            def reducer_override(_, value: Any) -> Any:
                if type(value) is Stored and value.shelf is self:
                    named.add(cast(int, value.place))
                    return Stored, (value.place, value.checksum, self)
                return (_Outside, (names[id(value)],)) if id(value) in names else NotImplemented

        Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(root)
        with self._lock:
            pickle.dump((self._next, named, self._held - named), buffer, pickle.HIGHEST_PROTOCOL)
            data = buffer.getbuffer()
            try:
                self._db.execute("BEGIN")
                self._db.execute("DELETE FROM root")
                self._db.execute("INSERT INTO root VALUES (?, ?, ?)", (key, crc32(data), data))
                self._db.execute("COMMIT")
                self._saved = named
                self.released += self._outlived
                self._outlived = []
                self._clear_out()
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self._db.rollback()
                self._failed(error)

    def restore(self, key: str, outside: Mapping[str, object]) -> Any:
        """What was saved under `key`, or None. It comes before any `put`."""
        given = {**outside, "": self}

        class Unpickler(_Unpickler):
            def find_class(_, module: str, name: str) -> Any:
                is_outside = (module, name) == (__name__, _Outside.__name__)
                return given.__getitem__ if is_outside else super().find_class(module, name)

        try:
            row = self._db.execute("SELECT checksum, data FROM root WHERE key = ?", (key,)).fetchone()
            if row is None:
                self._db.executescript("DELETE FROM root; DELETE FROM items;")
                return None
            if not isinstance(row[1], bytes) or crc32(row[1]) != row[0]:
                raise self._lose("its index is not as it was written")
            root = Unpickler(buffer := io.BytesIO(row[1])).load()
            self._next, self._saved, unneeded = _Unpickler(buffer).load()
            self._db.execute("DELETE FROM items WHERE id >= ?", (self._next,))
        except (sqlite3.Error, pickle.UnpicklingError) as error:
            raise self._lose(error) from error
        self._held = self._saved | unneeded
        self.released += unneeded
        return root


class _Outside:
    """Stands in a saved root for what is not saved with it."""


def _connect(path: str, journal: str) -> sqlite3.Connection:
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    try:
        db.executescript(f"{_SETTINGS} PRAGMA journal_mode = {journal}; {_TABLES}")
    except sqlite3.Error:
        db.close()
        raise
    return db
