"""The SQLite file: its lock, and the checks before it is trusted."""

from __future__ import annotations

import logging
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from monitor.errors import StoreError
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


def durable(folder: Path, held: ExitStack, quick: bool = False) -> sqlite3.Connection:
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
        version = check(path, quick)
        connection = held.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
        connection.executescript(_SETTINGS)
        if version < FORMAT_VERSION:
            upgrade(connection)
            log.warning("%s: upgraded from format %d to %d", path, version, FORMAT_VERSION)
    except OSError as error:
        raise StoreError(f"{folder}: cannot use this as the state folder: {error.strerror}") from error
    except sqlite3.Error as error:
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


def read_only(path: Path) -> sqlite3.Connection:
    # With the host left empty, which SQLite asks for even where the path has one.
    address = path.absolute().as_uri()
    address = address if address.startswith("file:///") else address.replace("file://", "file:////")
    return sqlite3.connect(f"{address}?mode=ro", uri=True, isolation_level=None)


def check(path: Path, quick: bool = False) -> int:
    """Returns the format version. With `quick`, a large store of this format is not read through."""
    if not path.stat().st_size:
        raise failure(str(path), ValueError("it is empty"))
    with closing(read_only(path)) as connection:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION:
            raise StoreError(f"{path}: is not a Precursor store; choose another state folder")
        version: int = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            cause = f"has format version {version}, which is newer than this release's {FORMAT_VERSION}"
            raise StoreError(f"{path}: {cause}; upgrade Precursor")
        if quick and version == FORMAT_VERSION and path.stat().st_size > QUICK_BYTES:
            return version
        verdict = connection.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok" or version < 1:
            raise failure(
                str(path), ValueError(" ".join(verdict.split()) if version > 0 else "it has no version")
            )
    return version
