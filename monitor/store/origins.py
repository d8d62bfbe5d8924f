"""The files and partitions that a store knows, and the deleting of their rows as `versions` asks."""

from __future__ import annotations

import hashlib
import itertools
import os
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from monitor.store import packing, reach, tallies, versions
from monitor.store.claims import Basis
from monitor.store.versions import Cut, Deletion, Scope, Span, Version
from stream_sources.formats import kinds
from stream_sources.records import DAY, Finished, Rank, Relation

# What `Origins.version` takes.
VERSION_COLUMNS = (
    "rank, since, origins.version, first, last, before_first, before_last, scope, reach_first, reach_last"
)


@dataclass
class Withdrawn:
    """What a file's new version has changed, apart from its own rows."""

    readings: set[int] = field(default_factory=set)
    incidents: set[int] = field(default_factory=set)
    coverage: bool = False
    # For the first time, rows stand that the file no longer has.
    kept: bool = False
    # The time of a stray row, between which and the others the old rows stand.
    stray: int | None = None
    # False where a count has shown that no old row stays but those that it has too.
    stays: bool = True
    # The times of the old rows that it lacks and replaces, where they were counted.
    lacked: Span | None = None


def file_name(origin: bytes) -> bytes:
    return os.path.basename(origin)  # noqa: PTH119 - these are bytes


def path_of(origin: str) -> str:
    """A file's documents are named PATH#KIND, and its time series PATH#STATION/VARIABLES#KIND."""
    path, _, kind = origin.rpartition("#")
    if kind not in kinds.READINGS | kinds.INCIDENTS | kinds.STATIONS:
        return origin
    return path.rpartition("#")[0] if kind == kinds.SERIES else path


@lru_cache(8)
def _packed(scope: Scope) -> tuple[str, bytes]:
    blob = packing.pack_scope(scope)
    return hashlib.sha256(blob).hexdigest()[:24], blob


class Origins:
    def __init__(self, db: sqlite3.Connection) -> None:
        # Whether a file's new version replaces all of its old one.
        self.corrections = False
        self._db = db
        self._scopes: dict[str, Scope] = {}

    def version(self, row: Sequence[Any]) -> tuple[Version, bool]:
        """From `VERSION_COLUMNS`, with whether it is taken for a correction."""
        rank, since, number, first, last, before_first, before_last, scope, *ends = row
        if scope is not None and scope not in self._scopes:
            [blob] = self._db.execute("SELECT data FROM scopes WHERE digest = ?", (scope,)).fetchone()
            self._scopes[scope] = packing.unpack_scope(blob)
        span = None if first is None else Span(first, last)
        before = None if before_first is None else Span(before_first, before_last)
        hides = None if ends[0] is None else Span(*ends)
        version = Version(since, number, span, before, self._scopes.get(scope), hides)
        # The live feed's file is overwritten with each slot, whatever other files do.
        return version, self.corrections and rank != Rank.LIVE

    def cut(self, number: int, row: Sequence[Any]) -> Cut | None:
        """What is hidden of the delivery with this number. `row` holds its origin's `VERSION_COLUMNS`."""
        return versions.cut_of(*self.version(row)) if number < row[1] else None

    def finish(self, origin: int, number: int, finished: Finished, scope: Scope) -> Withdrawn:
        query = f"SELECT warned, rolled, {VERSION_COLUMNS} FROM origins WHERE id = ?"
        warned, rolled, *row = self._db.execute(query, (origin,)).fetchone()
        old, corrections = self.version(row)
        changed = Withdrawn()
        if number <= old.number:
            return changed
        new, deletions = versions.succeed(old, number, finished, scope, corrections)
        was_hidden = versions.cut_of(old, corrections)
        for deletion in deletions:
            # Deleting what was hidden already changes nothing that shows.
            self._delete(origin, deletion, changed if deletion.low else Withdrawn())
            was_hidden = was_hidden if deletion.low else None
        if old.since != new.since and old.body and old.before:
            rolled |= old.body.first > old.before.first and not versions.starts_alike(old.before, old.body)
        if not (finished.stated or corrections or row[0] == Rank.LIVE):
            new = replace(new, reach=self._reach(origin, old, new, bool(rolled), finished, changed))
        for start, end in versions.differences(was_hidden, versions.cut_of(new, corrections)):
            self._note_days(origin, new.since, start, end, changed)
        if new.since == number and not warned and row[0] != Rank.LIVE:
            changed.kept = changed.stays and versions.keeps_rows(new, corrections)
        digest = None
        if new.scope is not None:
            digest, blob = _packed(new.scope)
            self._db.execute("INSERT OR IGNORE INTO scopes VALUES (?, ?)", (digest, blob))
        self._db.execute(
            "UPDATE origins SET since = ?, version = ?, first = ?, last = ?, before_first = ?, "
            "before_last = ?, reach_first = ?, reach_last = ?, scope = ?, warned = ?, rolled = ?, "
            "measured = min(coalesce(measured, version = 0), coalesce(?, measured, 0)) WHERE id = ?",
            (
                new.since,
                number,
                *(new.span or (None, None)),
                *(new.before or (None, None)),
                *(new.reach or (None, None)),
                digest,
                warned or changed.kept,
                rolled,
                finished.measured if finished.first is not None and not finished.archive else None,
                origin,
            ),
        )
        self._join_claims(origin, new)
        return changed

    def _reach(
        self, origin: int, old: Version, new: Version, rolled: bool, finished: Finished, changed: Withdrawn
    ) -> Span | None:
        """None where that is its whole reach."""
        span, before, same = new.span, new.before, old.since == new.since
        if not (
            span and before and new.scope and (days := tallies.earlier_days(self._db, origin, new.since))
        ):
            return None
        whole, later = versions.whole_reach(span, before), days.last > before.last // DAY
        if days.last < whole.first // DAY or days.first > whole.last // DAY:
            return None
        rolls = rolled or later or days.first < before.first // DAY
        grown = same and finished.relation is not Relation.REREAD
        found = reach.carried_on(old, new, rolls) if grown and not later else None
        if found is None:
            times = Span(span.first, max(span.last, before.last))
            tally = tallies.tally(self._db, origin, new, times, finished.archive)
            found = reach.reach_of(span, before, tally, rolls, old.body if same else None)
            if len(lacked := (inside := tally.within(*found)).times[inside.gone > 0]):
                changed.lacked = Span(int(lacked[0]), int(lacked[-1]))
            if (
                tally.within(*span).gone.sum()
                > tally.within(found.first, min(found.last, span.last)).gone.sum()
            ):
                changed.stray = span.first if span.first < found.first else span.last
            elif span.first <= before.first and tally.gone.sum() == inside.gone.sum():
                changed.stays = False
        return None if found == whole else found

    def _note_days(self, origin: int, below: int, start: int, end: int, changed: Withdrawn) -> None:
        keys = (origin, below, start // DAY, (end - 1) // DAY)
        for table, days in (("readings", changed.readings), ("incidents", changed.incidents)):
            query = f"SELECT day FROM {table} WHERE origin = ? AND version < ? AND day BETWEEN ? AND ?"
            days.update(day for (day,) in self._db.execute(query, keys))
        query = "SELECT 1 FROM coverage WHERE origin = ? AND version < ?"
        changed.coverage |= self._db.execute(query, keys[:2]).fetchone() is not None

    def _delete(self, origin: int, deletion: Deletion, changed: Withdrawn) -> None:
        cut, db = deletion.cut, self._db
        where, keys = "origin = ? AND version >= ? AND version < ?", (origin, deletion.low, deletion.high)
        days = (cut.start // DAY, (cut.end - 1) // DAY)
        for table, noted in (("readings", changed.readings), ("incidents", changed.incidents)):
            query = f"SELECT id, version, day FROM {table} WHERE {where} AND day BETWEEN ? AND ?"
            for key, number, day in db.execute(query, (*keys, *days)).fetchall():
                [blob] = db.execute(f"SELECT data FROM {table} WHERE id = ?", (key,)).fetchone()
                db.execute(f"DELETE FROM {table} WHERE id = ?", (key,))
                db.executemany(
                    f"INSERT INTO {table} (origin, version, day, data) VALUES (?, ?, ?, ?)",
                    [(origin, number, day, left) for left in _left(table, day, blob, cut)],
                )
                noted.add(day)
        query = (
            f"SELECT feed, basis, link, corridor, start, stop FROM coverage WHERE {where} ORDER BY 1, 2, 3, 4"
        )
        claims = db.execute(query, keys).fetchall()
        db.execute(f"DELETE FROM coverage WHERE {where}", keys)
        changed.coverage |= bool(claims)
        for owner, rows in itertools.groupby(claims, lambda claim: claim[:4]):
            spans = versions.joined(left for row in rows for left in versions.times_left(row[4], row[5], cut))
            self._add_claims(origin, deletion.high - 1, owner, spans)

    def _join_claims(self, origin: int, version: Version) -> None:
        """One row for each stretch that the version covers, however often it has been appended to."""
        where, keys = "origin = ? AND version BETWEEN ? AND ?", (origin, version.since, version.number)
        query = (
            f"SELECT feed, basis, link, corridor, start, stop FROM coverage WHERE {where} ORDER BY 1, 2, 3, 4"
        )
        claims = self._db.execute(query, keys).fetchall()
        if claims:
            self._db.execute(f"DELETE FROM coverage WHERE {where}", keys)
        for owner, rows in itertools.groupby(claims, lambda claim: claim[:4]):
            spans = versions.joined(row[4:] for row in rows)
            if owner[1] == Basis.TABLE and version.span:
                spans = [(version.span.first // DAY * DAY, spans[-1][1])]
            self._add_claims(origin, version.since, owner, spans)

    def _add_claims(
        self, origin: int, number: int, owner: Sequence[str], spans: list[tuple[int, int]]
    ) -> None:
        self._db.executemany(
            "INSERT INTO coverage (origin, version, feed, basis, link, corridor, start, stop) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [(origin, number, *owner, *span) for span in spans],
        )


def _left(table: str, day: int, blob: bytes, cut: Cut) -> list[bytes]:
    if table == "incidents":
        rows = [row for row in packing.unpack_incidents(blob) if not cut.start <= row.time < cut.end]
        return [packing.pack_incidents(rows)] if rows else []
    readings = packing.unpack_readings(day, blob)
    return [packing.pack_readings(part) for part in versions.readings_left(readings, cut)] if readings else []
