"""The collected incidents, as a plain table for each day.

A monitor keeps the rows that lie before the first row of a file's new version. So that a change leaves one
incident and not two, an entry keeps the time at which it was first seen, and never leaves its table.
"""

from __future__ import annotations

import csv
import io
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import msgspec

from stream_sources.clock import date_of, datetime_of, day_of
from stream_sources.collectors.outbox import Outbox
from stream_sources.records import DAY, Incident

log = logging.getLogger(__name__)

_HEADER = ["time", "id", "kind", "freeway", "direction", "postmile", "latitude", "longitude"]
# The freeway and direction of an entry that has moved off the roads. A blank would be a bad row.
_NOWHERE = "none"
_SAME_WITHIN = DAY // 2


class _Parts(msgspec.Struct):
    """For each day with a table, the part that is being written: 1, unless a table was taken away."""

    of_day: dict[int, int] = {}


@dataclass
class _Table:
    day: int
    part: int
    rows: dict[str, Incident] = field(default_factory=dict)
    changed: bool = False

    @property
    def name(self) -> str:
        return f"chp_incidents_{date_of(self.day):%Y_%m_%d}{f'_{self.part}' if self.part > 1 else ''}.csv"


class IncidentTables:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._parts = outbox.recall("incidents", _Parts)
        self._tables: dict[int, _Table] = {}

    def update(self, wanted: Iterable[Incident], others: Iterable[Incident], revise: bool = True) -> None:
        """Adds or revises the `wanted`, and revises those of the `others` that were wanted before.

        Raises OSError, and the next call then writes what this one could not.
        """
        used: set[int] = set()
        for incidents, adds in ((wanted, True), (others, False)):
            for incident in incidents:
                used.update((incident.time + shift) // DAY for shift in (-_SAME_WITHIN, _SAME_WITHIN))
                table = self._table_of(incident)
                held = table.rows.get(incident.id)
                row = incident._replace(time=(held or incident).time)
                if not adds:
                    row = row._replace(freeway=_NOWHERE, direction=_NOWHERE, postmile=None)
                if (revise if held else adds) and row != held:
                    table.rows[row.id], table.changed = row, True
        for table in self._tables.values():
            if table.changed:
                self._write(table)
        self._tables = {day: table for day, table in self._tables.items() if day in used}

    def _table_of(self, incident: Incident) -> _Table:
        """That of its day, unless its time has been corrected across midnight."""
        for shift in (-_SAME_WITHIN, _SAME_WITHIN):
            table = self._table((incident.time + shift) // DAY)
            if (held := table.rows.get(incident.id)) and abs(held.time - incident.time) <= _SAME_WITHIN:
                return table
        return self._table(incident.time // DAY)

    def _table(self, day: int) -> _Table:
        if day not in self._tables:
            self._tables[day] = self._read(day)
        return self._tables[day]

    def _read(self, day: int) -> _Table:
        """A table that is gone or altered is not written again: fewer rows would withdraw the rest."""
        table = _Table(day, self._parts.of_day.get(day, 1))
        while True:
            path = self._outbox.folder / table.name
            try:
                table.rows = {row.id: row for row in _rows(path.read_text("utf-8"))}
                return table
            except FileNotFoundError:
                if table.part != self._parts.of_day.get(day):
                    return table
            except (ValueError, csv.Error):
                log.warning("%s: is not as it was written, so that day goes on in a new file", path)
            table.part += 1

    def _write(self, table: _Table) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_HEADER)
        for row in sorted(table.rows.values(), key=lambda row: row[:2]):
            time = f"{datetime_of(row.time):%Y-%m-%d %H:%M}"
            writer.writerow([time, *(getattr(row, column) for column in _HEADER[1:])])
        self._outbox.write(table.name, text.getvalue().encode())
        if self._parts.of_day.get(table.day) != table.part:
            parts = _Parts(self._parts.of_day | {table.day: table.part})
            self._outbox.remember("incidents", parts)
            self._parts = parts
        table.changed = False


def _rows(text: str) -> Iterable[Incident]:
    lines = csv.reader(text.splitlines())
    if next(lines, None) != _HEADER:
        raise ValueError("another header")
    for written, name, kind, freeway, direction, *numbers in lines:
        at = datetime.strptime(written, "%Y-%m-%d %H:%M")
        postmile, latitude, longitude = (float(number) if number else None for number in numbers)
        time = day_of(at) * DAY + at.hour * 3600 + at.minute * 60
        yield Incident(time, name, kind, freeway, direction, postmile, "", latitude, longitude)
