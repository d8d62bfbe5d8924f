"""The fields that records have gained since the first release, as JSON.

They travel under keys of their own, which a reader that does not know them passes over. They are found from
the records' definitions, so a new field with a default needs no change here.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from msgspec import convert

from stream_sources.kafka.rows import bad
from stream_sources.records import Finished, Metadata, Progress, Station

_Record = TypeVar("_Record", Progress, Finished)


def details_of(record: Progress | Finished) -> dict[str, Any]:
    """The fields that have a default and differ from it."""
    return {
        field.name: value
        for field in dataclasses.fields(record)
        if field.default is not dataclasses.MISSING
        and (value := getattr(record, field.name)) != field.default
    }


def with_details(record: _Record, details: Mapping[str, Any]) -> _Record:
    own = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    optional = {
        field.name for field in dataclasses.fields(record) if field.default is not dataclasses.MISSING
    }
    return convert(own | {key: details[key] for key in optional & details.keys()}, type(record))


def station_details(metadata: Metadata) -> tuple[Metadata, dict[str, list[Any]]]:
    """The metadata with only the stations' first fields, and a column for each other field that is used."""
    defaults = Station._field_defaults
    columns = {name: [getattr(station, name) for station in metadata.stations] for name in defaults}
    short: Any = tuple(station[: -len(defaults)] for station in metadata.stations)
    used = {name: column for name, column in columns.items() if set(column) - {defaults[name]}}
    return replace(metadata, stations=short), used


def with_station_details(metadata: Metadata, columns: Mapping[str, Sequence[Any]]) -> Metadata:
    known = {name: column for name, column in columns.items() if name in Station._field_defaults}
    if any(len(column) != len(metadata.stations) for column in known.values()):
        raise bad("needs one entry for each station in each list of station_details")
    stations = [
        station._replace(**{name: column[row] for name, column in known.items()})
        for row, station in enumerate(metadata.stations)
    ]
    return replace(metadata, stations=convert(list(map(list, stations)), tuple[Station, ...]))
