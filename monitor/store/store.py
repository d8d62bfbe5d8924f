"""Readings, incidents and coverage by origin and day, with the sources' positions."""

from __future__ import annotations

import hashlib
import itertools
import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Set
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.store import corrections, database, marks, packing, units, versions
from monitor.store.claims import Basis, Claim
from monitor.store.damage import FAULTS
from monitor.store.marks import Marks
from monitor.store.merge import compacted
from monitor.store.origins import VERSION_COLUMNS, Origins, Withdrawn, file_name
from monitor.store.versions import Scope
from stream_sources.names import respelled
from stream_sources.records import DAY, Correction, Finished, Incident, Metadata, Origin, Rank, Readings

# An origin's small pieces of one day are merged once there are more than this.
_PIECES = 24
_MOST_NAMESAKES = 3


@dataclass(frozen=True, slots=True)
class Stamp:
    """An origin and version, as the tables refer to them."""

    origin: int
    version: int
    rank: Rank


class Store:
    """With no folder, a scratch store. Raises StoreError for whatever goes wrong with the file.

    With `quick`, a large file is not read through for damage until `check` is called. With `read_only`, it
    looks into a store that another process holds.
    """

    def __init__(self, folder: Path | None = None, quick: bool = False, read_only: bool = False) -> None:
        self.folder, self.durable = folder, folder is not None
        self._place = "the temporary folder" if folder is None else str(folder / database.FILE_NAME)
        self._check_place: Callable[[], None] = lambda: None
        self._unchecked = False
        with ExitStack() as held:
            if folder is None:
                self._db = database.scratch()
            elif read_only:
                self._db = database.read_only(folder / database.FILE_NAME)
            else:
                self._db = database.durable(folder, held, quick)
                path = folder / database.FILE_NAME
                self._check_place = database.watch(self._db, path)
                self._unchecked = quick and path.stat().st_size > database.QUICK_BYTES
            held.callback(self._db.close)
            self._held = held.pop_all()
        self.origins = Origins(self._db)
        self._metadata: dict[str, Metadata] = {}

    def close(self) -> None:
        self._held.close()

    def on_close(self, callback: Callable[[], None]) -> None:
        """It is called while the folder is still locked."""
        self._held.callback(callback)

    def check(self) -> None:
        """Reads the whole file for damage, from any thread, unless the opening has."""
        if self._unchecked:
            path = Path(self._place)
            with self._guarded(), suppress(FileNotFoundError), closing(database.read_only(path)) as db:
                database.check(db, path)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except FAULTS as error:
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
        self._check_place()

    def start_over(self) -> None:
        """Drops what the open transaction has written."""
        self._db.execute("ROLLBACK")
        self._db.execute("BEGIN")

    def begin_delivery(self, origin: Origin) -> Stamp:
        """A file that brings no version of its own is newer than all that came before."""
        self._db.execute("SAVEPOINT delivery")
        name = os.fsencode(origin.name)
        self._db.execute(
            "INSERT OR IGNORE INTO origins (name, rank, file_name) VALUES (?, ?, ?)",
            (name, origin.rank, file_name(name)),
        )
        key, newest = self._db.execute("SELECT id, version FROM origins WHERE name = ?", (name,)).fetchone()
        if origin.version or origin.rank == Rank.MESSAGE:
            return Stamp(key, origin.version, origin.rank)
        return Stamp(key, max(newest + 1, time.time_ns()), origin.rank)

    def end_delivery(self, keep: bool) -> None:
        if not keep:
            self._db.execute("ROLLBACK TO delivery")
        self._db.execute("RELEASE delivery")

    def add_readings(self, stamp: Stamp, readings: packing.Packed) -> None:
        self._insert("readings", stamp.origin, stamp.version, readings.day, readings.blob)
        for pieces in self._take_pieces("readings", stamp, readings.day):
            with self._guarded():
                unpacked = [
                    (version, packing.unpack_readings(readings.day, blob)) for version, blob in pieces
                ]
            parts = [(Origin("", stamp.rank, version), part) for version, part in unpacked if part]
            for part in compacted(readings.day, parts):
                self._insert("readings", stamp.origin, max(pieces)[0], part.day, packing.pack_readings(part))

    def add_incidents(self, stamp: Stamp, rows: Iterable[Incident]) -> set[int]:
        """Returns their days."""
        days, rows = set(), sorted(rows, key=lambda row: row.time)
        corrections.note_ids(self._db, rows if stamp.rank == Rank.MESSAGE else ())
        for day, of_day in itertools.groupby(rows, lambda row: row.time // DAY):
            days.add(day)
            self._insert("incidents", stamp.origin, stamp.version, day, packing.pack_incidents(of_day))
            for pieces in self._take_pieces("incidents", stamp, day):
                with self._guarded():
                    merged = dict.fromkeys(
                        row for _, blob in pieces for row in packing.unpack_incidents(blob)
                    )
                self._insert("incidents", stamp.origin, max(pieces)[0], day, packing.pack_incidents(merged))
        return days

    def correct(self, correction: Correction) -> set[int]:
        """Returns the days that it changes."""
        with self._guarded():
            return marks.renew(self._db, "incidents", corrections.add(self._db, correction))

    def _insert(self, table: str, origin: int, version: int, day: int, blob: bytes) -> None:
        self._db.execute(
            f"INSERT INTO {table} (origin, version, day, data) VALUES (?, ?, ?, ?)",
            (origin, version, day, blob),
        )

    def _take_pieces(self, table: str, stamp: Stamp, day: int) -> Iterator[list[tuple[int, bytes]]]:
        """Takes out the pieces that are due for merging, in groups that any new version will treat alike."""
        where, keys = f"FROM {table} WHERE origin = ? AND day = ?", (stamp.origin, day)
        if self._db.execute(f"SELECT count(*) {where}", keys).fetchone()[0] <= _PIECES:
            return
        since, newest = self._db.execute(
            "SELECT since, version FROM origins WHERE id = ?", keys[:1]
        ).fetchone()
        groups = [(0, versions.EVER)] if stamp.rank == Rank.MESSAGE else [(0, since - 1), (since, newest)]
        where += " AND version BETWEEN ? AND ?"
        for ends in groups:
            if self._db.execute(f"SELECT count(*) {where}", (*keys, *ends)).fetchone()[0] > _PIECES:
                pieces = self._db.execute(
                    f"SELECT version, data {where} ORDER BY id", (*keys, *ends)
                ).fetchall()
                self._db.execute(f"DELETE {where}", (*keys, *ends))
                yield [(since if since <= number <= newest else number, blob) for number, blob in pieces]

    def add_claim(self, stamp: Stamp, feed: str, claim: Claim) -> None:
        """Joins it with what it touches, so that years of progress messages stay one row."""
        columns = "origin, version, feed, basis, link, corridor"
        where = f"FROM coverage WHERE ({columns}) = (?, ?, ?, ?, ?, ?) AND start <= ? AND stop >= ?"
        keys = (stamp.origin, stamp.version, feed, *claim[:3], claim.end, claim.start)
        spans = [claim[3:], *self._db.execute(f"SELECT start, stop {where}", keys)]
        self._db.execute(f"DELETE {where}", keys)
        ends = (min(start for start, _ in spans), max(stop for _, stop in spans))
        self._db.execute(
            f"INSERT INTO coverage ({columns}, start, stop) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (*keys[:6], *ends),
        )

    def finish(self, stamp: Stamp, finished: Finished, scope: Scope) -> Withdrawn:
        """Makes this delivery its file's newest version. `scope` is what it was read for."""
        with self._guarded():
            withdrawn = self.origins.finish(stamp.origin, stamp.version, finished, scope)
            marks.renew(self._db, "readings", withdrawn.readings)
            marks.renew(self._db, "incidents", withdrawn.incidents)
            marks.renew(self._db, marks.RULES, {self.origins.corrections})
            return withdrawn

    def namesakes(self, stamp: Stamp) -> dict[str, int]:
        """Other copies of this incident file, by path, with how many more incidents they have on its days.

        A copy has the same name in another folder, the same first row, and most of this file's incidents.
        """
        copies = self._db.execute(
            "SELECT other.id, other.name, own.last FROM origins own "
            "JOIN origins other USING (file_name, first) "
            "WHERE own.id = ? AND other.id != own.id ORDER BY other.id DESC LIMIT ?",
            (stamp.origin, _MOST_NAMESAKES),
        ).fetchall()

        def held(origin: int, last: int) -> set[Incident]:
            return set(self._incidents("origin = ? AND day <= ?", (origin, last // DAY)))

        ours = held(stamp.origin, copies[0][2]) if copies else set()
        return {
            os.fsdecode(name).rpartition("#")[0]: len(rows - ours)
            for origin, name, last in copies
            if (rows := held(origin, last)) - ours and 2 * len(rows & ours) > len(ours)
        }

    def add_metadata(self, metadata: Metadata) -> None:
        """In place of any list that it corrects."""
        held = self.metadata_by_digest()
        if any(versions.outdates(other, metadata) for other in held.values()):
            return
        outdated = [(digest,) for digest, other in held.items() if versions.outdates(metadata, other)]
        self._db.executemany("DELETE FROM metadata WHERE digest = ?", outdated)
        blob = packing.pack_metadata(metadata)
        self._db.execute(
            "INSERT OR IGNORE INTO metadata VALUES (?, ?)", (hashlib.sha256(blob).hexdigest(), blob)
        )

    def set_position(self, key: str, value: str | None) -> None:
        if value is None:
            self._db.execute("DELETE FROM positions WHERE key = ?", (os.fsencode(key),))
        else:
            self._db.execute("INSERT OR REPLACE INTO positions VALUES (?, ?)", (os.fsencode(key), value))

    def keep(self, kind: str, names: Set[str]) -> tuple[set[str], set[str]]:
        """Notes the stations or variables that are kept from now on.

        Returns those that were not kept until now, and of these the ones that never were.
        """
        now, ever = (
            {name for (name,) in self._db.execute("SELECT name FROM kept WHERE kind = ?", (key,))}
            for key in (kind, f"former {kind}")
        )
        dropped = [(name,) for name in now - names]
        self._db.executemany(f"DELETE FROM kept WHERE kind = '{kind}' AND name = ?", dropped)
        self._db.executemany(f"INSERT OR IGNORE INTO kept VALUES ('former {kind}', ?)", dropped)
        self._db.executemany("INSERT INTO kept VALUES (?, ?)", [(kind, name) for name in names - now])
        return set(names) - now, set(names) - now - ever

    def swap_setting(self, name: str, value: str) -> str | None:
        """Notes what the rows are stored under from now on. Returns what it was, if that is known."""
        old = self._db.execute("SELECT name FROM kept WHERE kind = ?", (name,)).fetchone()
        if old != (value,):
            self._db.execute("DELETE FROM kept WHERE kind = ?", (name,))
            self._db.execute("INSERT INTO kept VALUES (?, ?)", (name, value))
        return old[0] if old else None

    def convert(self, metric: bool) -> set[str]:
        """To the other units. Returns the origins whose numbers stand, since they named no unit."""
        with self._guarded():
            return units.convert(self._db, metric)

    def positions(self) -> dict[str, str]:
        with self._guarded():
            return {
                os.fsdecode(key): value for key, value in self._db.execute("SELECT key, value FROM positions")
            }

    def days(self, table: str) -> set[int]:
        """The days that have "readings", or "incidents"."""
        with self._guarded():
            corrected = "UNION SELECT day FROM corrections WHERE day NOT NULL" if table == "incidents" else ""
            return {day for (day,) in self._db.execute(f"SELECT DISTINCT day FROM {table} {corrected}")}

    def mark(self, day: int) -> int | None:
        """It changes whenever the day's readings do."""
        with self._guarded():
            found = self._db.execute("SELECT mark FROM marks WHERE feed = 'readings' AND day = ?", (day,))
            return next((mark for (mark,) in found), None)

    def marks(self) -> Marks:
        with self._guarded():
            return marks.read(self._db)

    def readings(
        self,
        day: int,
        variables: Collection[str],
        stations: Set[str] | None = None,
        unpacked: dict[bytes, Readings | None] | None = None,
    ) -> list[tuple[Origin, Readings]]:
        """The day's pieces that hold any of the stations, in their order of arrival.

        Who asks for the same again and again may keep `unpacked`, which is brought up to date.
        """
        query = (
            f"SELECT name, readings.version, data, {VERSION_COLUMNS} FROM readings "
            "JOIN origins ON origins.id = origin WHERE day = ? ORDER BY readings.id"
        )
        parts, before = [], dict(unpacked or {})
        if unpacked:
            unpacked.clear()
        with self._guarded():
            for name, number, blob, *row in self._db.execute(query, (day,)):
                part = (
                    before[blob]
                    if before and blob in before
                    else packing.unpack_readings(day, blob, variables, stations)
                )
                if unpacked is not None:
                    unpacked[blob] = part
                if part:
                    rank, since, newest = row[:3]
                    # Appended rows are of one version with those before them.
                    origin = Origin(
                        os.fsdecode(name), Rank(rank), since if since <= number <= newest else number
                    )
                    cut = self.origins.cut(number, row)
                    parts += [
                        (origin, left) for left in (versions.readings_left(part, cut) if cut else [part])
                    ]
        return parts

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
        from_messages = self._incidents("day = ? AND rank = ?", (day, Rank.MESSAGE))
        with self._guarded():
            from_messages = corrections.applied(self._db, day, from_messages)
        return self._incidents("day = ? AND rank != ?", (day, Rank.MESSAGE)) + from_messages

    def _incidents(self, where: str, keys: tuple[int, ...]) -> list[Incident]:
        query = (
            f"SELECT incidents.version, data, {VERSION_COLUMNS} FROM incidents "
            f"JOIN origins ON origins.id = origin WHERE {where}"
        )
        found = []
        with self._guarded():
            for number, blob, *row in self._db.execute(query, keys):
                rows, cut = packing.unpack_incidents(blob), self.origins.cut(number, row)
                found += [one for one in rows if not cut.start <= one.time < cut.end] if cut else rows
        return found

    def claims(self, feed: str) -> list[Claim]:
        query = (
            f"SELECT basis, link, corridor, start, stop, coverage.version, {VERSION_COLUMNS} FROM coverage "
            "JOIN origins ON origins.id = origin WHERE feed = ?"
        )
        found = []
        with self._guarded():
            for basis, link, corridor, start, end, number, *row in self._db.execute(query, (feed,)):
                cut = self.origins.cut(number, row)
                spans = versions.times_left(start, end, cut) if cut else [(start, end)]
                corridor = corridor and "-".join(respelled(*corridor.rsplit("-", 1)))
                found += [Claim(Basis(basis), link, corridor, *span) for span in spans]
        return found

    def metadata(self) -> list[Metadata]:
        return list(self.metadata_by_digest().values())

    def metadata_by_digest(self) -> dict[str, Metadata]:
        """Each is unpacked once."""
        with self._guarded():
            self._metadata = {
                digest: self._metadata.get(digest) or packing.unpack_metadata(blob)
                for digest, blob in self._db.execute("SELECT digest, data FROM metadata ORDER BY digest")
            }
        return self._metadata
