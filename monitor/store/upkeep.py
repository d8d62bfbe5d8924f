"""What an operator does with a store: list its files, forget some, and back it up."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from monitor.errors import PrecursorError, StoreError, UsageError
from monitor.store import damage, database, packing
from monitor.store.network_paths import ADVICE, is_network_name
from monitor.store.origins import path_of
from monitor.store.schema import APPLICATION
from stream_sources.folder.positions import PREFIX
from stream_sources.records import Rank
from stream_sources.whole_files import drafted


@dataclass(frozen=True)
class Held:
    """One file, member of an archive or partition, with the first and last day of which rows are held."""

    path: str
    kind: str
    days: tuple[int, int] | None
    origin: int | None = None
    digest: str | None = None


def _store_file(folder: Path) -> Path:
    if is_network_name(folder):
        raise StoreError(f"{folder}: is a network path, where a store cannot work; {ADVICE}")
    if not os.path.isfile(path := folder / database.FILE_NAME):  # noqa: PTH113 - it never raises
        raise UsageError(f"{folder}: holds no store; give the folder that `run` has as --state")
    return path


@contextmanager
def _reading(folder: Path, blobs: bool = True) -> Iterator[sqlite3.Connection]:
    """Safe while a service writes."""
    if not os.access(path := _store_file(folder), os.R_OK):
        raise StoreError(f"{path}: may not be read by this user")
    try:
        with database.visit(path) as db:
            database.check(db, path, blobs=blobs)
            yield db
    except damage.FAULTS as error:
        raise database.failure(str(path), error) from error


def listing(folder: Path) -> list[Held]:
    with _reading(folder, blobs=False) as db:
        return _held(db)


def _held(db: sqlite3.Connection) -> list[Held]:
    query = (
        "SELECT origins.id, name, rank, min(day), max(day) FROM origins JOIN ("
        "SELECT origin, day FROM readings UNION ALL SELECT origin, day FROM incidents UNION ALL "
        "SELECT origin, NULL FROM coverage) ON origins.id = origin GROUP BY origins.id"
    )
    found = [
        Held(*_split(os.fsdecode(name), rank), None if first is None else (first, last), origin=origin)
        for origin, name, rank, first, last in db.execute(query)
    ]
    for digest, blob in db.execute("SELECT digest, data FROM metadata"):
        if (metadata := packing.unpack_metadata(blob)).file:
            days = (metadata.day, metadata.day) if metadata.day else None
            found.append(Held(*_split(metadata.file, Rank.FILE), days, digest=digest))
    return sorted(found, key=lambda held: (held.path, held.kind))


def _split(name: str, rank: int) -> tuple[str, str]:
    if (path := path_of(name)) == name:
        return name, "Kafka messages" if rank == Rank.MESSAGE else "coverage"
    return path, name.rpartition("#")[2]


def forget(folder: Path, paths: Sequence[str]) -> list[Held]:
    """Takes out the files at or under these paths, all or none, and returns them."""
    path = _store_file(folder)
    with ExitStack() as stack:
        # Rows that are damaged can be forgotten too.
        db = database.durable(folder, stack, blobs=False)
        try:
            held, gone = _held(db), {}
            for given in paths:
                # A file that came through Kafka has the path that it had where it was published.
                names = (os.path.abspath(given), given.rstrip("/\\"))  # noqa: PTH100 - as the store does
                found = [item for item in held if any(name and _lies_in(item.path, name) for name in names)]
                if not found or not given:
                    raise PrecursorError(
                        f"{given}: the store holds nothing of it; --list shows what it knows"
                    )
                gone.update(dict.fromkeys(found))
            _delete(db, list(gone))
        except damage.FAULTS as error:
            raise database.failure(str(path), error) from error
    return list(gone)


def _lies_in(path: str, outer: str) -> bool:
    return path == outer or path.startswith((outer.rstrip("/") + "/", outer + "\\"))


def _delete(db: sqlite3.Connection, gone: Sequence[Held]) -> None:
    origins = [(item.origin,) for item in gone]
    db.execute("BEGIN")
    for table in ("readings", "incidents", "coverage"):
        db.executemany(f"DELETE FROM {table} WHERE origin = ?", origins)
    db.executemany("DELETE FROM origins WHERE id = ?", origins)
    db.executemany("DELETE FROM metadata WHERE digest = ?", [(item.digest,) for item in gone])
    # So that a file that is still there is read afresh. A member's position is that of its archive.
    files = {str(file) for item in gone for file in (Path(item.path), *Path(item.path).parents)}
    db.executemany("DELETE FROM positions WHERE key = ?", [(os.fsencode(PREFIX + file),) for file in files])
    db.execute("COMMIT")


def backup(folder: Path, out: Path) -> None:
    """`out` is replaced only by a copy that has been read through and found sound."""
    if out.is_dir() or not out.parent.is_dir():
        raise UsageError(f"{out}: cannot be written; name a file in a folder that exists")
    if out.resolve().parent == folder.resolve() and out.name.startswith(
        (database.FILE_NAME, database.CACHE_NAME, "lock")
    ):
        raise UsageError(f"{out}: belongs to the store itself; choose another name")
    if out.exists() and out.stat().st_size and not _is_sqlite(out):
        raise UsageError(f"{out}: exists and is no backup; choose another name")
    if out.with_name(out.name + "-wal").exists():
        raise UsageError(f"{out}: is a store that is in use; choose another name")
    try:
        with drafted(out) as draft:
            with _reading(folder) as db:
                _copy(db, draft, out)
            _check_copy(draft, out)
    except OSError as error:
        raise PrecursorError(f"{out}: cannot be written: {error.strerror}") from None


def _copy(db: sqlite3.Connection, draft: Path, out: Path) -> None:
    try:
        db.execute("VACUUM INTO ?", (str(draft),))
    except sqlite3.OperationalError as error:
        raise PrecursorError(f"{out}: cannot be written ({error}); check that its disk has space") from None
    finally:
        Path(f"{draft}-journal").unlink(missing_ok=True)


def _check_copy(draft: Path, out: Path) -> None:
    faults: tuple[type[Exception], ...] = (StoreError, *damage.FAULTS)
    try:
        with closing(database.read_only(draft, "&immutable=1")) as copy:
            database.check(copy, draft)
    except faults as error:
        cause = f"was left as it is, since the new copy came out damaged ({error})"
        raise PrecursorError(f"{out}: {cause}; check its disk, and try again") from None


def _is_sqlite(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(72)
    return start.startswith(b"SQLite format 3\0") and int.from_bytes(start[68:]) == APPLICATION
