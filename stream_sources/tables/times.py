"""Times, as people and programs spell them."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from stream_sources.clock import day_of, wall_time
from stream_sources.names import plain
from stream_sources.records import DAY, Floats, Ints

NO_TIME = -1
_LAST_YEAR = 9000

_CLOCK = re.compile(
    r"(?:(?<=\d)[t_]|^|,? (?:at |- )?)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(z|utc|gmt|p[sd]t)?(?:([+-]\d\d):?(\d\d)?)?$"
)
# PeMS's and ISO's spellings, of which a file can have a hundred thousand.
_USUAL = re.compile(
    r"(\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\d)[ T]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII
)
_HOUR_ALONE = re.compile(r" (\d{1,2}) ?([ap]m)$")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NAMED = tuple(
    order.format(month, year)
    for order in ("%d {} {}", "{} %d {}")
    for month in ("%b", "%B")
    for year in ("%Y", "%y")
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "pst": -8 * 3600, "pdt": -7 * 3600}
_SERIAL_OF_1970 = 25_569


def numbered_date(text: str) -> tuple[int, int, str] | None:
    """The first two numbers of a date that ends in its year, and the mark between them."""
    match = _YEAR_LAST.match(_WEEKDAY.sub("", plain(text)))
    return (int(match[1]), int(match[3]), match[2]) if match else None


def has_clock(text: str) -> bool:
    """Whether the text gives more than a date."""
    return _date(plain(text), False) is None and _date(plain(text), True) is None


def parse_time(text: str, zone: ZoneInfo, day_first: Callable[[], bool]) -> int:
    """Wall-clock seconds, or NO_TIME. `day_first` is asked only for a date that ends in its year."""
    if (usual := _USUAL.fullmatch(text)) and (
        day := _date(usual[1], "/" in text and day_first())
    ) is not None:
        return day * DAY + int(usual[2]) * 3600 + int(usual[3]) * 60 + int(usual[4] or 0)
    text = plain(text)
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*match.groups("00")[:6]) + (match[7] or "")
    if _NUMBER.fullmatch(text) and len(text.replace(",", ".").partition(".")[0]) != 8:
        return int(numbered_times(np.array([float(text.replace(",", "."))]), zone)[0])
    text = _HOUR_ALONE.sub(r" \1:00 \2", text)
    clock = _CLOCK.search(text)
    written = _WEEKDAY.sub("", text[: clock.start()] if clock else text)
    day = _date(written, bool(_YEAR_LAST.fullmatch(written)) and day_first())
    if day is None or clock is None:
        return NO_TIME if day is None else day * DAY
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if clock[5]:
        if not 1 <= hour <= 12:
            return NO_TIME
        hour = hour % 12 + 12 * (clock[5] == "p")
    if minute > 59 or second > 59 or hour * 3600 + minute * 60 + second > DAY:
        return NO_TIME
    # A spreadsheet's 07:04:59.9999 is 07:05.
    time = day * DAY + hour * 3600 + minute * 60 + second + (clock[4] or "")[1:].startswith("999")
    if clock[7]:
        offset = abs(int(clock[7])) * 3600 + int(clock[8] or 0) * 60
        return max(NO_TIME, wall_time(time + (offset if clock[7][0] == "-" else -offset), zone))
    return max(NO_TIME, wall_time(time - _ZONES[clock[6]], zone)) if clock[6] else time


def numbered_times(numbers: Floats, zone: ZoneInfo) -> Ints:
    """Spreadsheet serial dates, and Unix times in seconds or milliseconds."""
    times = np.full(len(numbers), NO_TIME, np.int64)
    serial = (numbers >= _SERIAL_OF_1970) & (numbers < 100_000)
    seconds = (numbers[serial] - _SERIAL_OF_1970) * DAY
    # Five decimals of a day are only good to a second.
    minutes = np.rint(seconds / 60) * 60
    times[serial] = np.where(np.abs(seconds - minutes) < 0.5, minutes, np.rint(seconds))
    for scale in (1, 1000):
        unix = (numbers >= 3e8 * scale) & (numbers < 5e9 * scale)
        if unix.any():
            times[unix] = [wall_time(number // scale, zone) for number in numbers[unix].tolist()]
    return times


@lru_cache(maxsize=4096)
def _date(text: str, day_first: bool) -> int | None:
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            value = date(*(int(part) for part in match.groups() if part))
        elif match := _YEAR_LAST.fullmatch(text):
            month, day, year = int(match[1]), int(match[3]), int(match[4])
            if len(match[4]) == 2:
                year += 2000 if year < 70 else 1900
            value = date(year, day, month) if day_first else date(year, month, day)
        else:
            value = _named_date(text)
    except ValueError:
        return None
    return day_of(value) if 1970 <= value.year < _LAST_YEAR else None


def _named_date(text: str) -> date:
    if len(text) < 40 and re.search("[a-z]{3}", text):
        words = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[-/,.]", " ", text).replace("sept ", "sep ")
        for spelling in _NAMED:
            try:
                return datetime.strptime(" ".join(words.split()), spelling).date()
            except ValueError:
                continue
    raise ValueError(text)
