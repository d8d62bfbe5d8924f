"""The folder that a collector writes to. A file appears in it whole, or not at all."""

from __future__ import annotations

import sqlite3
from pathlib import Path
from typing import TypeVar

import msgspec

from stream_sources.source import SourceError
from stream_sources.whole_files import drafted

_State = TypeVar("_State", bound=msgspec.Struct)


class Outbox:
    """Holds the collector's lock until it is closed.

    The lock, the state and the file being written lie in a hidden subfolder, which a monitor passes over.
    """

    def __init__(self, folder: Path, collector: str) -> None:
        self.folder = folder
        self._own = folder / f".collect-{collector}"
        self._own.mkdir(parents=True, exist_ok=True)
        # SQLite's lock works on every system, and dies with its process.
        try:
            self._lock = sqlite3.connect(self._own / "lock", 0.5, isolation_level=None)
        except sqlite3.Error as error:
            raise SourceError(f"{self._own}: cannot be written to: {error}") from None
        try:
            self._lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.Error as error:
            self.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise SourceError(f"{folder}: another `collect {collector}` is writing to it") from None
            raise SourceError(f"{self._own / 'lock'}: cannot be locked: {error}; delete it") from None

    def close(self) -> None:
        self._lock.close()

    def write(self, name: str, content: bytes) -> None:
        self._replace(self.folder / name, content)

    def remember(self, name: str, state: msgspec.Struct) -> None:
        self._replace(self._own / f"{name}.json", msgspec.json.encode(state))

    def recall(self, name: str, kind: type[_State]) -> _State:
        path = self._own / f"{name}.json"
        try:
            return msgspec.json.decode(path.read_bytes(), type=kind)
        except FileNotFoundError:
            return kind()
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise SourceError(
                f"{path}: is damaged ({error}); restore it, or delete it to start afresh"
            ) from None

    def _replace(self, path: Path, content: bytes) -> None:
        """On the disk when this returns, so that files outlast a power cut in the order of their writing."""
        with drafted(path, draft=self._own / "draft") as draft:
            draft.write_bytes(content)
