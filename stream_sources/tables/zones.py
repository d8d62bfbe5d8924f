"""The zones that a time may be marked with."""

from __future__ import annotations

import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from stream_sources.clock import datetime_of, unix_time, wall_time

UTC = "UTC"
_OFFSET = re.compile(r"UTC([+-])(\d\d):(\d\d)")
# In hours. A name with several meanings, such as IST, is read only as the configured zone's own.
_FIXED = {
    "nst": -3.5,
    "ndt": -2.5,
    "ast": -4,
    "adt": -3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "sast": 2,
    "awst": 8,
    "hkt": 8,
    "sgt": 8,
    "jst": 9,
    "kst": 9,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
_REGIONS = {"eastern": "New_York", "central": "Chicago", "mountain": "Denver", "pacific": "Los_Angeles"}
_REGION = re.compile(r"(eastern|central|mountain|pacific)(?: (standard|daylight))?(?: time)?|([ecmp])t")


def mark_of(name: str, offset: str, minutes: str) -> str:
    """One spelling for what follows a clock. Blank where that is local time."""
    if offset:
        hours = abs(int(offset))
        return f"UTC{offset[0]}{hours:02}:{minutes or '00'}" if hours or int(minutes or 0) else UTC
    if name in ("z", "utc", "gmt"):
        return UTC
    return "" if name in ("h", "hrs", "uhr", "lt", "local", "local time") else name.upper()


def local_time(time: int, mark: str, zone: ZoneInfo) -> int | None:
    """A marked time on the zone's wall clock. None for a mark that is not known."""
    name = mark.lower()
    if mark == UTC:
        return wall_time(time, zone)
    if match := _OFFSET.fullmatch(mark):
        return wall_time(time - int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3]) * 60), zone)
    if any(datetime_of(time).replace(tzinfo=zone, fold=fold).tzname() == mark for fold in (0, 1)):
        return time
    if match := _REGION.fullmatch(name):
        region = next(region for region in _REGIONS if region[0] == name[0])
        name = f"{name[0]}{match[2][0]}t" if match[2] else f"america/{_REGIONS[region].lower()}"
    if name in _FIXED:
        return wall_time(time - _FIXED[name] * 3600, zone)
    if "/" in name and name in _zone_keys():
        return wall_time(unix_time(time, ZoneInfo(_zone_keys()[name])), zone)
    return None


@cache
def _zone_keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones()}
