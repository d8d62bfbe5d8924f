"""Which version stands of an incident that messages have corrected or withdrawn.

Of an id's corrections the greatest stands, in an order that depends on nothing but their content. So no order
of arrival, and no repeat, can change the result. It hides all that messages gave under the id at revision 0.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable

from monitor.store import packing
from stream_sources.records import DAY, Correction, Incident


def beats(new: Correction, held: Correction) -> bool:
    """By the higher revision, then by being a withdrawal, then by the earlier incident."""
    if new.revision != held.revision:
        return new.revision > held.revision
    if new.incident is None or held.incident is None:
        return held.incident is not None
    return (new.incident.time, repr(new.incident)) < (held.incident.time, repr(held.incident))


def note_ids(db: sqlite3.Connection, rows: Iterable[Incident]) -> None:
    """Of incidents from messages, so that a correction finds the days that it changes."""
    days = [(row.id, row.time // DAY) for row in rows if row.id]
    db.executemany("INSERT OR IGNORE INTO message_ids VALUES (?, ?)", days)


def add(db: sqlite3.Connection, new: Correction) -> set[int]:
    """Returns the days whose incidents have changed."""
    days = {day for (day,) in db.execute("SELECT day FROM message_ids WHERE id = ?", (new.id,))}
    for revision, blob in db.execute("SELECT revision, data FROM corrections WHERE id = ?", (new.id,)):
        rows = packing.unpack_incidents(blob)
        if not beats(new, Correction(new.id, revision, rows[0] if rows else None)):
            return set()
        days.update(row.time // DAY for row in rows)
    rows = [new.incident] if new.incident else []
    day = rows[0].time // DAY if rows else None
    db.execute(
        "INSERT OR REPLACE INTO corrections VALUES (?, ?, ?, ?)",
        (new.id, new.revision, day, packing.pack_incidents(rows)),
    )
    return days | {row.time // DAY for row in rows}


def applied(db: sqlite3.Connection, day: int, from_messages: Iterable[Incident]) -> list[Incident]:
    """A day's incidents from messages, as corrected."""
    query = "SELECT id FROM message_ids JOIN corrections USING (id) WHERE message_ids.day = ?"
    replaced = {name for (name,) in db.execute(query, (day,))}
    blobs = db.execute("SELECT data FROM corrections WHERE day = ?", (day,))
    corrected = [row for (blob,) in blobs for row in packing.unpack_incidents(blob)]
    return [row for row in from_messages if row.id not in replaced] + corrected
