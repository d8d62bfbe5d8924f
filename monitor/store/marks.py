"""Which days have changed since some time. The tables' triggers see to rows that come and go."""

from __future__ import annotations

import sqlite3
from typing import TypeAlias

# By "readings" or "incidents", and then by day.
Marks: TypeAlias = dict[str, dict[int, int]]
# Under this name, in place of a day, stands whether a file's new version was taken for a correction.
RULES = "rules"


def renew(db: sqlite3.Connection, feed: str, days: set[int]) -> set[int]:
    """Returns the days."""
    db.executemany("INSERT OR REPLACE INTO marks VALUES (?, ?, random())", [(feed, day) for day in days])
    return days


def read(db: sqlite3.Connection) -> Marks:
    query = "SELECT day, mark FROM marks WHERE feed = ?"
    return {feed: dict(db.execute(query, (feed,))) for feed in ("readings", "incidents", RULES)}


def changed_days(old: Marks, new: Marks, feed: str) -> set[int]:
    return {day for day, _ in old[feed].items() ^ new[feed].items()}
