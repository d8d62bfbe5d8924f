"""The SQLite file: its lock, and the checks before it is trusted."""

from __future__ import annotations

import logging
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from monitor.errors import StoreError
from monitor.store import damage
from monitor.store.network_paths import ADVICE, is_network_name, network_system
from monitor.store.schema import APPLICATION, FORMAT_VERSION, upgrade

log = logging.getLogger(__name__)

FILE_NAME = "store.sqlite"
# What has been worked out from the store lies beside it.
CACHE_NAME = "cache.sqlite"
# A service does not wait for the check of a store that is larger than this.
QUICK_BYTES = 64 << 20
# The log is copied into the file at 64 MiB. At SQLite's own 4 MiB, most commits of a catch-up would wait.
_SETTINGS = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA wal_autocheckpoint = 16384;
PRAGMA journal_size_limit = 67108864;
"""


def scratch() -> sqlite3.Connection:
    """A store in the temporary folder that vanishes with the process, however that ends."""
    connection = sqlite3.connect("", isolation_level=None)
    connection.executescript("PRAGMA page_size = 16384;")
    upgrade(connection)
    return connection


def durable(folder: Path, held: ExitStack, quick: bool = False, blobs: bool = True) -> sqlite3.Connection:
    """Opens the folder's store, or makes one. The lock lasts as long as `held`."""
    path = folder / FILE_NAME
    if is_network_name(folder):
        raise StoreError(f"{folder}: is a network path, where a store cannot work; {ADVICE}")
    if system := network_system(folder):
        log.warning(
            "%s: lies on a network file system (%s), where a store is not safe; %s", folder, system, ADVICE
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _lock(folder, held)
        if not path.exists():
            _create(path)
        with closing(read_only(path)) as connection:
            version = check(connection, path, quick, blobs)
        connection = held.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
        connection.executescript(_SETTINGS)
        if version < FORMAT_VERSION:
            upgrade(connection)
            log.warning("%s: upgraded from format %d to %d", path, version, FORMAT_VERSION)
    except OSError as error:
        raise StoreError(f"{folder}: cannot use this as the state folder: {error.strerror}") from error
    except damage.FAULTS as error:
        raise failure(str(path), error) from error
    return connection


def failure(place: str, error: Exception) -> StoreError:
    if (path := Path(place)).name == FILE_NAME and (system := network_system(path.parent)):
        return StoreError(
            f"{place}: cannot be used ({error}), and lies on a network path ({system}); {ADVICE}"
        )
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
        connection.executescript("PRAGMA journal_mode = OFF;")
        upgrade(connection)
    fresh.replace(path)


def watch(connection: sqlite3.Connection, path: Path) -> Callable[[], None]:
    """Returns a check that the open files are still those under their names. SQLite would write on."""
    # The log is made at the first read.
    connection.execute("PRAGMA user_version").fetchall()
    opened = {name: name.stat() for name in (path, _log_of(path)) if name.exists()}

    def check_place() -> None:
        for name, status in opened.items():
            with suppress(OSError):
                if os.path.samestat(name.stat(), status):
                    continue
            # This saves a deleted log's rows, and keeps them out of another file that has taken the name.
            with suppress(sqlite3.Error):
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            cause = "was deleted, moved or replaced while the store was in use, so nothing more can be stored"
            raise StoreError(f"{name}: {cause}; put the store or a backup in its place, and start again")

    return check_place


def _log_of(path: Path) -> Path:
    # SQLite follows links, and keeps the log beside the file itself.
    return Path(f"{path.resolve()}-wal")


def read_only(path: Path, options: str = "") -> sqlite3.Connection:
    # With the host left empty, which SQLite asks for even where the path has one.
    address = path.absolute().as_uri()
    address = address if address.startswith("file:///") else address.replace("file://", "file:////")
    return sqlite3.connect(f"{address}?mode=ro{options}", uri=True, isolation_level=None)


@contextmanager
def visit(path: Path) -> Iterator[sqlite3.Connection]:
    """For reading a store that a service may hold, also in a folder that cannot be written to."""
    with closing(read_only(path)) as connection:
        try:
            connection.execute("PRAGMA user_version").fetchall()
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")):
                raise
        else:
            yield connection
            return

    def stamps() -> list[tuple[int, int]]:
        found = (name.stat() for name in (path, _log_of(path)) if name.exists())
        return [(status.st_size, status.st_mtime_ns) for status in found if status.st_size]

    # Readers and the writer meet in a file of shared memory. Without it there are no locks, and the log's
    # index is built in our own memory.
    before = stamps()
    with closing(read_only(path, "&vfs=unix-none" if len(before) > 1 else "&immutable=1")) as connection:
        try:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            yield connection
        finally:
            if stamps() != before:
                fix = "stop the service, or do this as a user who may write to its folder"
                raise StoreError(f"{path}: changed while it was read; {fix}")


def check(connection: sqlite3.Connection, path: Path, quick: bool = False, blobs: bool = True) -> int:
    """Returns the format version. With `quick`, a large store of this format is not read through."""
    if not path.stat().st_size:
        raise failure(str(path), ValueError("it is empty"))
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION:
        raise StoreError(f"{path}: is not a Precursor store; choose another state folder")
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        cause = f"has format version {version}, which is newer than this release's {FORMAT_VERSION}"
        raise StoreError(f"{path}: {cause}; upgrade Precursor")
    glance = quick and version == FORMAT_VERSION and path.stat().st_size > QUICK_BYTES
    damage.check_tables(connection, version, small_only=glance)
    if blobs and not glance:
        damage.check_blobs(connection)
    return version
