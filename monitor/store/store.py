"""Readings, incidents and coverage by origin and day, with the sources' positions."""

from __future__ import annotations

import hashlib
import itertools
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Set
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.store import database, packing
from monitor.store.merge import compacted
from stream_sources.records import DAY, Finished, Incident, Metadata, Origin, Progress, Rank, Readings

# An origin's small pieces of one day are merged once there are more than this.
_PIECES = 24
_FAULTS: tuple[type[Exception], ...] = (sqlite3.Error, *packing.DAMAGE)


@dataclass(frozen=True, slots=True)
class Stamp:
    """An origin and version, as the tables refer to them."""

    origin: int
    version: int
    rank: Rank


class Store:
    """With no folder, a scratch store. Raises StoreError for whatever goes wrong with the file."""

    def __init__(self, folder: Path | None = None) -> None:
        self.durable = folder is not None
        self._place = "the temporary folder" if folder is None else str(folder / database.FILE_NAME)
        with ExitStack() as held:
            self._db = database.scratch() if folder is None else database.durable(folder, held)
            held.callback(self._db.close)
            self._held = held.pop_all()

    def close(self) -> None:
        self._held.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise database.failure(self._place, error) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Every write belongs in one."""
        try:
            self._db.execute("BEGIN")
            yield
            self.commit()
        except sqlite3.Error as error:
            raise database.failure(self._place, error) from error
        finally:
            with suppress(sqlite3.Error):
                self._db.rollback()

    def commit(self) -> None:
        self._db.execute("COMMIT")

    def start_over(self) -> None:
        """Drops what the open transaction has written."""
        self._db.execute("ROLLBACK")
        self._db.execute("BEGIN")

    def begin_delivery(self, origin: Origin) -> Stamp:
        """A file that brings no version of its own is newer than all that came before."""
        self._db.execute("SAVEPOINT delivery")
        name = os.fsencode(origin.name)
        self._db.execute("INSERT OR IGNORE INTO origins (name, rank) VALUES (?, ?)", (name, origin.rank))
        key, newest = self._db.execute("SELECT id, version FROM origins WHERE name = ?", (name,)).fetchone()
        if origin.version or origin.rank == Rank.MESSAGE:
            return Stamp(key, origin.version, origin.rank)
        return Stamp(key, max(newest + 1, time.time_ns()), origin.rank)

    def end_delivery(self, keep: bool) -> None:
        if not keep:
            self._db.execute("ROLLBACK TO delivery")
        self._db.execute("RELEASE delivery")

    def add_readings(self, stamp: Stamp, readings: Readings) -> None:
        self._insert("readings", stamp.origin, stamp.version, readings.day, packing.pack_readings(readings))
        if pieces := self._take_pieces("readings", stamp, readings.day):
            with self._guarded():
                unpacked = [
                    (version, packing.unpack_readings(readings.day, blob)) for version, blob in pieces
                ]
            parts = [(Origin("", stamp.rank, version), part) for version, part in unpacked if part]
            for part in compacted(readings.day, parts):
                self._insert("readings", stamp.origin, max(pieces)[0], part.day, packing.pack_readings(part))

    def add_incidents(self, stamp: Stamp, rows: Iterable[Incident]) -> set[int]:
        """Returns their days."""
        days = set()
        for day, of_day in itertools.groupby(
            sorted(rows, key=lambda row: row.time), lambda row: row.time // DAY
        ):
            days.add(day)
            self._insert("incidents", stamp.origin, stamp.version, day, packing.pack_incidents(of_day))
            if pieces := self._take_pieces("incidents", stamp, day):
                with self._guarded():
                    merged = dict.fromkeys(
                        row for _, blob in pieces for row in packing.unpack_incidents(blob)
                    )
                self._insert("incidents", stamp.origin, max(pieces)[0], day, packing.pack_incidents(merged))
        return days

    def _insert(self, table: str, origin: int, version: int, day: int, blob: bytes) -> None:
        self._db.execute(
            f"INSERT INTO {table} (origin, version, day, data) VALUES (?, ?, ?, ?)",
            (origin, version, day, blob),
        )

    def _take_pieces(self, table: str, stamp: Stamp, day: int) -> list[tuple[int, bytes]]:
        """Takes out the pieces that are due for merging: those that no new version can withdraw any more."""
        settled = (
            ""
            if stamp.rank == Rank.MESSAGE
            else "AND version < (SELECT version FROM origins WHERE id = origin)"
        )
        where, keys = f"FROM {table} WHERE origin = ? AND day = ? {settled}", (stamp.origin, day)
        if self._db.execute(f"SELECT count(*) {where}", keys).fetchone()[0] <= _PIECES:
            return []
        pieces = self._db.execute(f"SELECT version, data {where} ORDER BY id", keys).fetchall()
        self._db.execute(f"DELETE {where}", keys)
        return pieces

    def add_coverage(self, stamp: Stamp, progress: Progress) -> None:
        """Joins it with what it touches, so that years of progress messages stay one row."""
        where = "FROM coverage WHERE origin = ? AND version = ? AND feed = ? AND start <= ? AND stop >= ?"
        keys = (stamp.origin, stamp.version, progress.feed, progress.end, progress.start)
        spans = [(progress.start, progress.end), *self._db.execute(f"SELECT start, stop {where}", keys)]
        self._db.execute(f"DELETE {where}", keys)
        ends = (min(start for start, _ in spans), max(stop for _, stop in spans))
        self._db.execute("INSERT INTO coverage VALUES (?, ?, ?, ?, ?)", (*keys[:3], *ends))

    def finish(self, stamp: Stamp, span: Finished) -> tuple[set[int], set[int]]:
        """Withdraws what this version of a file replaces. Returns the days that lost readings, and incidents.

        A version whose rows both start and end later than the last one's, or both earlier, is a new download
        under an old name. It replaces only the days that lie well inside it.
        """
        last_version, first, last = self._db.execute(
            "SELECT version, first, last FROM origins WHERE id = ?", (stamp.origin,)
        ).fetchone()
        if stamp.version <= last_version:
            return set(), set()
        self._db.execute(
            "UPDATE origins SET version = ?, first = ?, last = ? WHERE id = ?",
            (stamp.version, span.first, span.last, stamp.origin),
        )
        moved = first is not None and (span.first - first) * (span.last - last) > 0
        keys = {"origin": stamp.origin, "new": stamp.version, "old": last_version}
        keys |= {"first": span.first // DAY, "last": span.last // DAY}
        older = "origin = :origin AND version < :new AND "
        lost = []
        for table in ("readings", "incidents"):
            renewed = f"SELECT day FROM {table} WHERE origin = :origin AND version = :new"
            inside = f"day > :first AND day < :last AND day IN ({renewed})"
            where = f"FROM {table} WHERE {older} {inside if moved else 'version >= :old'}"
            lost.append({day for (day,) in self._db.execute(f"SELECT day {where}", keys)})
            self._db.execute(f"DELETE {where}", keys)
        if not moved:
            self._db.execute(f"DELETE FROM coverage WHERE {older} version >= :old", keys)
        return lost[0], lost[1]

    def namesakes(self, stamp: Stamp, span: Finished) -> dict[str, int]:
        """Other copies of this incident file, by path, with how many more incidents they have on its days.

        A copy has the same file name in another folder, and most of this file's incidents.
        """
        query = (
            "SELECT name, data FROM incidents JOIN origins ON origins.id = origin WHERE day BETWEEN ? AND ?"
        )
        [own] = self._db.execute("SELECT name FROM origins WHERE id = ?", (stamp.origin,)).fetchone()
        blobs = defaultdict(list)
        for name, blob in self._db.execute(query, (span.first // DAY, span.last // DAY)):
            if os.path.basename(name) == os.path.basename(own):  # noqa: PTH119 - these are bytes
                blobs[name].append(blob)
        if len(blobs) < 2:
            return {}
        with self._guarded():
            held = {
                name: {row for blob in blobs[name] for row in packing.unpack_incidents(blob)}
                for name in blobs
            }
        ours = held.pop(own, set())
        return {
            os.fsdecode(name).rpartition("#")[0]: len(rows - ours)
            for name, rows in held.items()
            if rows - ours and 2 * len(rows & ours) > len(ours)
        }

    def add_metadata(self, metadata: Metadata) -> None:
        row = (hashlib.sha256(repr(metadata).encode()).hexdigest(), packing.pack_metadata(metadata))
        self._db.execute("INSERT OR IGNORE INTO metadata VALUES (?, ?)", row)

    def set_position(self, key: str, value: str | None) -> None:
        if value is None:
            self._db.execute("DELETE FROM positions WHERE key = ?", (os.fsencode(key),))
        else:
            self._db.execute("INSERT OR REPLACE INTO positions VALUES (?, ?)", (os.fsencode(key), value))

    def keep(self, kind: str, names: Set[str]) -> set[str]:
        """Notes the stations or variables that are kept from now on. Returns those that were not before."""
        before = {name for (name,) in self._db.execute("SELECT name FROM kept WHERE kind = ?", (kind,))}
        self._db.executemany(
            "DELETE FROM kept WHERE kind = ? AND name = ?", [(kind, name) for name in before - names]
        )
        self._db.executemany("INSERT INTO kept VALUES (?, ?)", [(kind, name) for name in names - before])
        return set(names) - before

    def positions(self) -> dict[str, str]:
        with self._guarded():
            return {
                os.fsdecode(key): value for key, value in self._db.execute("SELECT key, value FROM positions")
            }

    def days(self, table: str) -> set[int]:
        """The days that have "readings", or "incidents"."""
        with self._guarded():
            return {day for (day,) in self._db.execute(f"SELECT DISTINCT day FROM {table}")}

    def readings(
        self, day: int, variables: Collection[str], stations: Set[str] | None = None
    ) -> list[tuple[Origin, Readings]]:
        """The day's pieces that hold any of the stations, in their order of arrival."""
        query = (
            "SELECT name, rank, readings.version, data FROM readings JOIN origins ON origins.id = origin "
            "WHERE day = ? ORDER BY readings.id"
        )
        with self._guarded():
            return [
                (Origin(os.fsdecode(name), Rank(rank), version), part)
                for name, rank, version, blob in self._db.execute(query, (day,))
                if (part := packing.unpack_readings(day, blob, variables, stations))
            ]

    def stations(self, variables: Collection[str]) -> set[str]:
        """Those with a usable reading of any of the variables."""
        found: set[str] = set()
        with self._guarded():
            for day, blob in self._db.execute("SELECT day, data FROM readings"):
                listed = packing.unpack_readings(day, blob, ())
                if listed and not found.issuperset(listed.stations):
                    part = packing.unpack_readings(day, blob, variables)
                    for plane in part.values.values() if part else ():
                        found.update(listed.stations[row] for row in np.flatnonzero((plane >= 0).any(axis=1)))
        return found

    def incidents(self, day: int) -> list[Incident]:
        with self._guarded():
            blobs = self._db.execute("SELECT data FROM incidents WHERE day = ?", (day,))
            return [row for (blob,) in blobs for row in packing.unpack_incidents(blob)]

    def coverage(self, feed: str) -> list[tuple[int, int]]:
        with self._guarded():
            return self._db.execute("SELECT start, stop FROM coverage WHERE feed = ?", (feed,)).fetchall()

    def metadata(self) -> list[Metadata]:
        with self._guarded():
            return [
                packing.unpack_metadata(blob) for (blob,) in self._db.execute("SELECT data FROM metadata")
            ]
