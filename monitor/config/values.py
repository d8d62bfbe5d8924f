"""Parsers for single values. Each raises ValueError with the fix."""

from __future__ import annotations

import codecs
import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from stream_sources import names
from stream_sources.clock import day_of
from stream_sources.formats.header import variable_name
from stream_sources.records import DAY, PEMS_VARIABLES, SLOT
from stream_sources.tables.times import NO_TIME, parse_time

COLLISIONS = frozenset(("1144", "1179", "1180", "1181", "1182", "1183", "20001", "20002"))
# The columns of plain tables that cannot be variables.
ROLES = (
    "time",
    "date",
    "station",
    "observed",
    "link",
    "freeway",
    "direction",
    "postmile",
    "kind",
    "id",
    "latitude",
    "longitude",
)
_UNITS = {"flow": "vehicles per 5 minutes", "speed": "mph", "occupancy": "fraction of time"}
_UTC = ZoneInfo("UTC")


@dataclass(frozen=True)
class Variable:
    """What one test reads: `flow`, or several `parts` jointly."""

    label: str
    parts: tuple[str, ...]
    metric: bool = False

    @property
    def unit(self) -> str:
        return "km/h" if self.metric and self.label == "speed" else _UNITS.get(self.label, "")


def listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError("must be a name or a number that is not blank")
    return str(value).strip()


def path(value: object) -> Path:
    if "\0" in text(value):
        raise ValueError("must be a path; a Windows path goes in single quotes")
    try:
        return Path(text(value)).expanduser()
    except RuntimeError:
        raise ValueError("must not start with the home folder of a user who is not known here") from None


def word(value: object) -> object:
    return names.plain(value).replace("_", "-").replace(" ", "-") if isinstance(value, str) else value


def number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return (
        value.replace(",", ".") if isinstance(value, str) and not re.search(r"[1-9],\d{3}", value) else value
    )


def zone(value: object) -> ZoneInfo:
    name = text(value)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return ZoneInfo(known)
    raise ValueError('must name a time zone, such as "America/Los_Angeles"')


def variables(value: object, metric: bool = False) -> tuple[Variable, ...]:
    found = []
    for item in listed(value):
        labels = [part.strip() for part in text(item).split("+")]
        parts = tuple(map(variable_name, labels))
        if not all(parts) or len(set(parts)) < len(parts) or set(parts) & set(ROLES):
            raise ValueError('must name columns of numbers, such as "flow" or "flow+speed"')
        label = "+".join(
            part if part in PEMS_VARIABLES else given for given, part in zip(labels, parts, strict=True)
        )
        found.append(Variable(label, parts, metric))
    if not found or len({variable.parts for variable in found}) < len(found):
        raise ValueError("must list at least one variable, and each once")
    return tuple(found)


def incident_kinds(value: object) -> frozenset[str] | None:
    """The kinds that count, or None for all."""
    codes = {names.incident_code(text(item)) for item in listed(value)}
    if not codes:
        raise ValueError('must list at least one kind, or be "all"')
    if "ALL" in codes:
        return None
    return frozenset(codes - {"COLLISIONS"} | COLLISIONS if "COLLISIONS" in codes else codes)


def direction(value: object) -> str:
    ways = {names.direction(text(item)) for item in listed(value)}
    if ways in ({"N", "S"}, {"E", "W"}):
        return names.BOTH
    if len(ways) != 1 or "" in ways:
        raise ValueError('must be a direction such as "N", or "both"')
    return ways.pop()


def slot(value: object) -> int:
    """A time of day as its slot, up to 288 for "24:00"."""
    written = value.isoformat() if isinstance(value, time) else value
    seconds = parse_time(f"1970-01-01 {written}", _UTC, bool) if isinstance(written, str) else NO_TIME
    if not written or seconds == NO_TIME or seconds % SLOT:
        raise ValueError('must be a time of day on a 5-minute step, in quotes, such as "06:00"')
    return seconds // SLOT


def window(value: object) -> dict[str, str]:
    """`06:00-22:00` as a section."""
    ends = re.split(r"\s*(?:[-\u2013]|\.\.)\s*", text(value))
    ends = [f"{end}:00" if end.isdigit() and len(end) <= 2 else end for end in ends]
    if len(ends) != 2:
        raise ValueError("must be two times of day, such as 06:00-22:00")
    return {"start": ends[0], "end": ends[1]}


def day(value: object) -> int:
    if isinstance(value, date):
        return day_of(value.date() if isinstance(value, datetime) else value)
    return moment(value if isinstance(value, str) else "") // DAY


def moment(written: str) -> int:
    """A date, with or without a time of day, in seconds on the wall clock."""
    times = {parse_time(written, _UTC, order) for order in (lambda: False, lambda: True)} - {NO_TIME}
    if len(times) != 1 or re.fullmatch(r"\d{1,7}", written):
        raise ValueError("must be a date with the year first, such as 2022-01-31")
    return times.pop()


def days(value: object) -> frozenset[int]:
    return frozenset(map(day, listed(value)))


def day_range(value: object) -> tuple[int, int]:
    ends = [day(item) for item in listed(value)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("must be a first and a last date, such as [2022-01-01, 2022-08-31]")
    return ends[0], ends[1]


def stations(value: object) -> tuple[str, ...]:
    """Sorted, so that a link's mean does not depend on the order in which they were listed."""
    ids = {names.station_id(text(item)) for item in listed(value)}
    if not ids or (isinstance(value, str) and re.search("[,;]", value)):
        raise ValueError("must be a list of at least one station, such as [400001, 400002]")
    return tuple(sorted(ids))


def postmiles(value: object) -> tuple[float, float]:
    try:
        low, high = (float(text(number(item))) for item in listed(value))
    except ValueError:
        raise ValueError("must be two numbers, such as [69.91, 74.58]") from None
    if not (math.isfinite(low) and math.isfinite(high) and low <= high):
        raise ValueError("must rise")
    return low, high


def encoding(value: object) -> str:
    try:
        if b",\n".decode(text(value)) == ",\n":
            return codecs.lookup(text(value)).name
    except (LookupError, ValueError):
        pass
    raise ValueError('must name a code page, such as "cp1250"; UTF-8 and UTF-16 need no setting')


def columns(value: object) -> dict[str, tuple[str, ...]]:
    """A field with no headings is switched off."""
    if not isinstance(value, dict):
        raise ValueError('must be a table, with lines such as time = "Timestamp"')
    return {
        variable_name(role): () if headers is False or headers == "" else tuple(map(text, listed(headers)))
        for role, headers in value.items()
    }


def feeds(value: object) -> frozenset[str]:
    both = ("readings", "incidents")
    chosen = both[: 2 * value] if isinstance(value, bool) else [str(word(item)) for item in listed(value)]
    if not set(chosen) <= set(both):
        raise ValueError('must be true, false, "readings" or "incidents"')
    return frozenset(chosen)


def topic(value: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", text(value)):
        raise ValueError("may hold only letters, digits, dots, hyphens and underscores")
    return text(value)
