"""A file's records as messages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Raw, json

from stream_sources.clock import datetime_of
from stream_sources.kafka.schema import Envelope, File
from stream_sources.names import corridor
from stream_sources.records import DAY, SLOT, Floats, Incident, Incidents, Readings

# Under the megabyte that a broker takes by default.
_LARGEST = 900_000


class Message(NamedTuple):
    key: str
    value: bytes
    stations: str = ""


def time_text(time: int) -> str:
    return datetime_of(time).isoformat(" ")


def readings_messages(readings: Readings, file: File) -> Iterator[Message]:
    """One for each corridor, or for each station where the file gives no road."""
    rows = defaultdict(list)
    for row, key in enumerate(readings.corridors or readings.stations):
        rows[key].append(row)
    # About nine bytes a number, and `_grids` halves what is larger all the same.
    cells = sum(plane.shape[1] for plane in readings.values.values()) or 1
    size = max(1, _LARGEST // (12 * cells + 30))
    for key, of_key in rows.items():
        for start in range(0, len(of_key), size):
            yield from _grids(readings, file, key, of_key[start : start + size])


def _grids(readings: Readings, file: File, key: str, rows: Sequence[int]) -> Iterator[Message]:
    stations = [readings.stations[row] for row in rows]
    message = Envelope(
        file=file,
        start=time_text(readings.day * DAY + readings.first_slot * SLOT),
        stations=list(stations),
        values={name: _plane(plane[rows]) for name, plane in readings.values.items()},
        whole_day=readings.whole_day,
    )
    if readings.observed is not None:
        message.observed = _plane(readings.observed[rows])
    value = json.encode(message)
    if len(value) <= _LARGEST or len(rows) == 1:
        yield Message(key, value, "\n".join(stations))
    else:
        yield from _grids(readings, file, key, rows[: len(rows) // 2])
        yield from _grids(readings, file, key, rows[len(rows) // 2 :])


def _plane(plane: Floats) -> Raw:
    """NaN is written as null, and counts without a decimal point."""
    whole = bool((plane == np.rint(plane)).all())
    return Raw(json.encode((plane.astype(np.int64) if whole else plane).tolist()))


def incident_messages(incidents: Incidents, file: File) -> Iterator[Message]:
    rows = defaultdict(list)
    for row in sorted(incidents.rows, key=lambda row: row.time):
        rows[f"link:{row.link}" if row.link else corridor(row.freeway, row.direction)].append(row)
    for key, of_key in rows.items():
        yield from _incidents(file, key, of_key)


def _incidents(file: File, key: str, rows: Sequence[Incident]) -> Iterator[Message]:
    records = [row._asdict() | {"time": time_text(row.time)} for row in rows]
    value = json.encode(Envelope(file=file, incidents=records))
    if len(value) <= _LARGEST or len(rows) == 1:
        yield Message(key, value)
    else:
        yield from _incidents(file, key, rows[: len(rows) // 2])
        yield from _incidents(file, key, rows[len(rows) // 2 :])
