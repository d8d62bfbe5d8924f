"""Keeps what the store holds in the config's units, as if each file had been read under them."""

from __future__ import annotations

import hashlib
import os
import sqlite3
from dataclasses import replace
from typing import TypeVar

import numpy as np

from monitor.store import marks, packing
from stream_sources.formats import kinds
from stream_sources.records import KM_PER_MILE, Floats, Incident, Station

_Placed = TypeVar("_Placed", Incident, Station)
_IN_MILES = (kinds.READINGS | kinds.INCIDENTS | kinds.STATIONS) - kinds.PLAIN


def convert(db: sqlite3.Connection, metric: bool) -> set[str]:
    """Converts the speeds and postmiles of the files that gave their unit.

    The others were in whatever units the config had, so their numbers stand. Returns their origins.
    """
    factor, standing = KM_PER_MILE if metric else 1 / KM_PER_MILE, set()
    for table, converted in (("readings", _readings), ("incidents", _incidents)):
        query = f"SELECT held.id, name, measured, day FROM {table} held JOIN origins ON origins.id = origin"
        for key, name, measured, day in db.execute(query).fetchall():
            if (name := os.fsdecode(name)) in standing:
                continue
            [blob] = db.execute(f"SELECT data FROM {table} WHERE id = ?", (key,)).fetchone()
            if (blob := converted(blob, factor)) and (measured or _is_pems(name)):
                db.execute(f"UPDATE {table} SET data = ? WHERE id = ?", (blob, key))
                marks.renew(db, table, {day})
            elif blob:
                standing.add(name)
    for digest, blob in db.execute("SELECT digest, data FROM metadata").fetchall():
        metadata = packing.unpack_metadata(blob)
        if any(station.plain for station in metadata.stations):
            standing.add(metadata.file or "a station table")
            continue
        stations = tuple(_moved(station, factor) for station in metadata.stations)
        blob = packing.pack_metadata(replace(metadata, stations=stations))
        db.execute(
            "UPDATE OR REPLACE metadata SET digest = ?, data = ? WHERE digest = ?",
            (hashlib.sha256(blob).hexdigest(), blob, digest),
        )
    return standing


def _is_pems(origin: str) -> bool:
    return origin.rpartition("#")[2] in _IN_MILES


def _scaled(values: Floats, factor: float) -> Floats:
    """To the readers' six decimals. A number that was converted before comes back as its file had it."""
    exact = values * factor
    return np.where(np.abs(np.round(exact, 3) - exact) < 9e-7, np.round(exact, 3), np.round(exact, 6))


def _readings(blob: bytes, factor: float) -> bytes | None:
    readings = packing.unpack_readings(0, blob)
    if readings is None or "speed" not in readings.values:
        return None
    speeds = _scaled(readings.values["speed"], factor)
    return packing.pack_readings(replace(readings, values={**readings.values, "speed": speeds}))


def _incidents(blob: bytes, factor: float) -> bytes | None:
    rows = packing.unpack_incidents(blob)
    if all(row.postmile is None for row in rows):
        return None
    return packing.pack_incidents(_moved(row, factor) for row in rows)


def _moved(row: _Placed, factor: float) -> _Placed:
    return (
        row if row.postmile is None else row._replace(postmile=float(_scaled(np.array(row.postmile), factor)))
    )
