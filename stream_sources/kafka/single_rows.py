"""The single rows of messages, from JSON records or PeMS lines, gathered until they are passed on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, ValidationError, convert

from stream_sources import limits, names
from stream_sources.clock import repeats
from stream_sources.formats.places import degrees
from stream_sources.formats.recognise import CHP_FIELDS, LIVE_FIELDS, STATION_FIELDS
from stream_sources.kafka.field_names import FieldNames
from stream_sources.options import ReadOptions
from stream_sources.records import KM_PER_MILE, SLOT, Correction, Incident, Incidents, Readings, Unreadable
from stream_sources.tables.grids import Rows, grids
from stream_sources.tables.numbers import parse_number
from stream_sources.tables.times import NO_TIME, has_clock, parse_time

NAME_IT = "; if it has another name, give that under [tables.columns]"
_DECIMAL_HINT = (
    "; Kafka Connect writes a decimal like this, and its scale is in the schema: "
    "set value.converter.schemas.enable=true, or value.converter.decimal.format=NUMERIC"
)
_NOT_VARIABLES = frozenset(("time", "station", "observed", "feed", "freeway", "direction"))
# The revision of a withdrawal that gives none.
_FINAL = (1 << 63) - 1
_Revision = Annotated[int, Meta(ge=0, le=_FINAL)]
_FIELDS_OF = itemgetter(*Incident._fields)


class _Line(dict[str, object]):
    """A record that was a line in one of PeMS's formats."""


def bad(cause: str) -> Unreadable:
    return Unreadable("bad_row", cause)


def pems_rows(text: str, feed: str) -> Iterator[Mapping[str, object] | Unreadable]:
    """Lines of a station file, of the live feed or of a CHP file, as records."""
    lines = [line for line in text.replace("\r", "").split("\n") if line.strip()]
    fields, widths, common = (
        (CHP_FIELDS, (20,), {}) if feed == "incidents" else (STATION_FIELDS, (12, 52), {})
    )
    if feed == "readings" and len(lines) > 1 and "," not in lines[0]:
        fields, widths, common = LIVE_FIELDS, (11,), {"time": lines.pop(0)}

    def misfit(line: str) -> Unreadable:
        return bad(f"a line has {line.count(',') + 1} fields where {widths[-1]} belong")

    held = ""
    for line in lines:
        if held and held.count(",") + line.count(",") < widths[0]:
            line = f"{held} {line}"
        elif held:
            yield misfit(held)
        cells, held = line.split(","), ""
        if len(cells) in widths:
            yield _Line(common, **{role: cells[at] for role, at in fields.items()})
        elif feed == "incidents" and len(cells) < widths[0] and line is not lines[-1]:
            held = line  # A line break inside a location splits a row.
        else:
            yield misfit(line)
    if held:
        yield misfit(held)


class RowGatherer:
    """Its methods raise Unreadable for a row that is to be skipped."""

    def __init__(self, feed: str, options: ReadOptions) -> None:
        self._feed = feed
        self._options = options
        self._names = FieldNames(options)
        self._parse = lru_cache(4096)(self._parse_time)
        self._in_second_pass = lru_cache(4096)(self._is_second_pass)
        self.latest = options.latest()
        # The times of the readings that were left out, since their hour had been before.
        self.second_pass: list[int] = []
        self._incidents: list[Incident] = []
        self._corrections: list[Correction] = []
        self._ids: dict[str, int] = {}
        self._readings: list[tuple[int, int, float, float]] = []
        self._values: dict[str, dict[int, float]] = {}

    def _parse_time(self, text: str) -> int:
        # Messages come one by one, so there is no file to settle the order of a date from.
        return parse_time(text, self._options.timezone, lambda: False)

    def _is_second_pass(self, text: str, time: int) -> bool:
        return any(
            parse_time(text, unchanged, lambda: False) == time + end - start
            for start, end, unchanged in repeats(time, time, self._options.timezone)
        )

    def time(self, value: object) -> int:
        time = (
            self._parse(str(value))
            if isinstance(value, str | int | float) and len(str(value)) < 100
            else NO_TIME
        )
        if time == NO_TIME:
            raise bad(
                "time is missing" if value is None else f'time "{str(value)[:40]}" is not a date and time'
            )
        if time > self.latest:
            raise Unreadable("future", f'time "{value}" is more than a day ahead of the clock')
        return time

    def record(self, row: object) -> Mapping[str, object]:
        """The row with its fields under our names."""
        if not isinstance(row, Mapping):
            raise row if isinstance(row, Unreadable) else bad("a record is not a JSON object")
        return row if isinstance(row, _Line) else self._names.record(row)

    def add_incident(self, record: Mapping[str, object]) -> Incident | None:
        """Returns it, or None for a withdrawal."""
        if correction := self._correction(record):
            self._corrections.append(correction)
            return correction.incident
        self._incidents.append(incident := self.incident(record))
        return incident

    def time_if_any(self, record: Mapping[str, object]) -> int | None:
        with suppress(Unreadable):
            return self.time(record.get("time"))
        return None

    def _correction(self, record: Mapping[str, object]) -> Correction | None:
        if record.get("withdrawn") is None and record.get("revision") is None:
            return None
        name = id_of(record)
        withdrawn = _typed(record, "withdrawn", bool, "true or false")
        if not name:
            if withdrawn:
                raise bad("a withdrawal needs the incident's id")
            return None
        revision = _typed(record, "revision", _Revision, "a whole number from 0")
        if withdrawn:
            return Correction(name, _FINAL if revision is None else revision, None)
        return Correction(name, revision, self.incident(record)) if revision else None

    def incident(self, record: Mapping[str, object]) -> Incident:
        time = self.time(record.get("time"))
        if time % SLOT == 0 and not has_clock(str(record["time"])):
            raise bad("time has no time of day")
        road = names.road_of(_text(record, "freeway"), _text(record, "direction"))
        link, postmile = names.plain(_text(record, "link")), self._measure(record, "postmile")
        # Producers were free to put anything under these keys, so a misfit loses no incident.
        latitude = degrees(str(record.get("latitude")), 90)
        longitude = degrees(str(record.get("longitude")), 180)
        if not link and not ("freeway" in record and ("postmile" in record or (latitude and longitude))):
            raise bad(
                "an incident needs a link, or a freeway and direction with a postmile or a point" + NAME_IT
            )
        return Incident(
            time,
            names.identifier(_text(record, "id")),
            names.incident_code(_text(record, "kind"), chp=isinstance(record, _Line)),
            road.freeway,
            names.direction(_text(record, "direction")) if road.disputed else road.direction,
            None if math.isnan(postmile) else postmile,
            link,
            latitude,
            longitude,
            "" if isinstance(record, _Line) else road.system,
        )

    def add_exact(self, row: object) -> None:
        """An incident as a file's reader gave it, whose names must not be interpreted a second time."""
        if not isinstance(row, Mapping):
            raise bad("a record is not a JSON object")
        given = {**Incident._field_defaults, **row, "time": self.time(row.get("time"))}
        try:
            self._incidents.append(convert(_FIELDS_OF(given), Incident))
        except ValidationError as error:
            raise bad(f"is no incident as `publish` writes them: {error}") from None

    def _measure(self, record: Mapping[str, object], key: str) -> float:
        """PeMS's lines are in miles and mph, and a record is in the config's units."""
        number = _number(record, key)
        if self._options.metric and isinstance(record, _Line) and key in ("speed", "postmile"):
            return float(np.round(number * KM_PER_MILE, 6))
        return number

    def add_reading(self, record: Mapping[str, object], sent: float) -> None:
        options = self._options
        if not (station := names.station_id(_text(record, "station"))):
            raise bad(f"station is missing{NAME_IT}")
        if "lane" in record and options.columns.get("lane"):
            raise bad("is one lane's reading; send a record for the whole station, with its lanes added up")
        if options.stations is not None and station not in options.stations:
            return
        time, observed = self.time(record.get("time")), _number(record, "observed")
        if time % SLOT:
            raise bad(f'time "{record["time"]}" is not the start of a 5-minute slot')
        if self._in_second_pass(str(record["time"]), time):
            self.second_pass.append(time)
            return
        if observed < 0 or observed > 100:
            raise bad(f'observed "{observed:g}" is not a percentage')
        given: Sequence[str] = [name for name in record if name not in _NOT_VARIABLES]
        if not given:
            raise bad("a reading has no variable")
        fault = None
        for name in filter(options.wants, given):
            try:
                value = self._measure(record, name)
            except Unreadable as error:
                fault = error  # As in a file, the row's other numbers stand.
            else:
                self._values.setdefault(name, {})[len(self._readings)] = value
        self._readings.append((self._ids.setdefault(station, len(self._ids)), time // SLOT, observed, sent))
        if fault:
            raise fault

    def drain(self) -> Iterator[Readings | Incidents | Correction]:
        yield from self._corrections
        self._corrections = []
        if self._incidents:
            yield Incidents(tuple(self._incidents))
        if self._values:
            station, slot, observed, sent = np.array(self._readings).T
            values = {name: np.full(len(slot), np.nan) for name in self._values}
            for name, column in self._values.items():
                values[name][list(column)] = list(column.values())
            rows = Rows(station.astype(np.int64), slot.astype(np.int64), values, observed, sent)
            yield from grids(rows, list(self._ids), None)
        self._incidents, self._ids, self._readings, self._values = [], {}, [], {}


def id_of(record: Mapping[str, object]) -> str:
    """Empty where it has none that can be used."""
    with suppress(Unreadable):
        return names.identifier(_text(record, "id"))
    return ""


def _typed(record: Mapping[str, object], key: str, kind: Any, wanted: str) -> Any:
    try:
        return None if record.get(key) in (None, "") else convert(record[key], kind, strict=False)
    except ValidationError:
        raise bad(f'{key} "{str(record[key])[:40]}" is not {wanted}') from None


def _text(record: Mapping[str, object], key: str) -> str:
    value = record.get(key)
    if isinstance(value, list | dict | bool):
        raise bad(f"{key} is neither text nor a number")
    return "" if value is None else str(value)


def _number(record: Mapping[str, object], key: str) -> float:
    value = record.get(key)
    number = value if type(value) is float or type(value) is int else parse_number(_text(record, key), _point)
    if abs(number) > limits.LARGEST_NUMBER:
        hint = _DECIMAL_HINT if str(value).endswith("=") else ""
        raise bad(f'{key} "{str(value)[:40]}" is not a number{hint}')
    return float(number)


def _point(number: str) -> str:
    if "," in number:
        raise bad(f'"{number}" may have decimals or thousands')
    return "."
