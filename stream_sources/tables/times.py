"""Times, as people and programs spell them, and times of day in one number: 727, 072700, 26820 or 0.3104."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from stream_sources.clock import day_of, wall_time
from stream_sources.names import identifier, plain
from stream_sources.records import DAY, Floats, Ints, Unreadable
from stream_sources.tables.zones import UTC, local_time, mark_of

NO_TIME = -1
_LAST_YEAR = 9000

_CLOCK = re.compile(
    r"(?:(?<=\d)[t_]|^|,? (?:at |- )?)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])(?:\.? ?m\b\.?|$))?"
    r" ?\(?([a-z][a-z_/ ]{0,39}?)?\)? ?(?:([+-]\d\d?):?(\d\d)?(?: ?[(\[]?[a-z][a-z_/ ]{0,39}[)\]]?)?)?$"
)
# PeMS's and ISO's spellings, of which a file can have a hundred thousand.
_USUAL = re.compile(
    r"(\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\d)[ T]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?(Z)?", re.ASCII
)
# After a date: 07.27, 07h27 and 0727.
_NO_COLONS = re.compile(
    r"(?<=\d) (?:(\d\d?)[.h]|(?<=[-/.]\d\d )(\d\d)|(?<=\d{4} )(\d\d))(\d\d)(?:\.?(\d\d))?(?![\d:/-])"
)
_YEAR_AFTER_CLOCK = re.compile(r"(.*?) (\d\d?:\d\d.*) (\d{4})")
# The dates that spreadsheets and databases put before a time of day.
_NO_DATE = re.compile(r"(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|12/3[01]/1899|0?1/0?[01]/1900)[ t]")
_HOUR_ALONE = re.compile(r" (\d{1,2}) ?([ap]m)$")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NAMED = tuple(
    order.format(month, year)
    for order in ("%d {0} {1}", "{0} %d {1}", "%Y {0} %d")
    for month in ("%b", "%B")
    for year in ("%Y", "%y")
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
# The two halves of the day, without their points and spaces.
_HALVES = (
    "am|a|morning|vorm|vormittags?|matin|上午|早上|凌晨|午前|오전|ص|πμ|öö|дп|dop|fm",
    "pm|p|afternoon|evening|nachm|nachmittags?|soir|下午|晚上|傍晚|午後|오후|م|μμ|ös|пп|odp|em",
)
# Patterns for other scripts are slow to compile, and few tables need them.
_HALF_IN_TIME = r"([^\W\da-z]{1,2}) ?(\d\d?:\d\d(?::\d\d)?)$|(\d:\d\d) ?([^\W\da-z]{1,2})$"
# What joins a date to its clock, and a clock's parts, in the exports of SAS, web servers, Oracle and Db2.
_JOINED_CLOCK = re.compile(
    r"^(\d\d?[-/ ]?[a-z]{3,9}[-/ ]?\d{2,4}|\d{4}-\d\d-\d\d)[-: ](\d\d?)([:.])(\d\d)(?:\3(\d\d))?(?![\d:])"
)
_IN_CHARACTERS = r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"
_CLOCK_IN_CHARACTERS = r"(\d\d?) ?[時时點点시] ?(\d\d?) ?[分분](?: ?(\d\d?) ?[秒초])?"
_PERIOD = re.compile(
    r"(.{0,40}?(?<![\d:])(\d\d?):(\d\d)(?::00)?)( ?[-~\u2013] ?| to )(\d\d?):(\d\d)(?::\d\d)?"
)
_SERIAL_OF_1970 = 25_569
_UTC = ZoneInfo("UTC")
_LONGEST = 200

_CLOCK_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d*)?(?:e-\d+)?|[.,]\d+", re.ASCII | re.IGNORECASE)
_SECONDS = {"days": DAY, "hours": 3600, "minutes": 60, "seconds": 1}
# What crash databases write for an unknown time.
_UNKNOWN = (2500, 9999, 999999)


def numbered_date(text: str) -> tuple[int, int, str] | None:
    """The first two numbers of a date that ends in its year, and the mark between them."""
    match = _YEAR_LAST.match(_WEEKDAY.sub("", plain(text)))
    return (int(match[1]), int(match[3]), match[2]) if match else None


def has_clock(text: str) -> bool:
    """Whether the text gives more than a date."""
    text = _WEEKDAY.sub("", _in_ascii(plain(text)))
    return (
        _date(text, False) is None and _date(text, True) is None and not re.fullmatch(r"\d{5}([.,]0*)?", text)
    )


def parse_time(text: str, zone: ZoneInfo, day_first: Callable[[], bool]) -> int:
    """Wall-clock seconds, or NO_TIME. `day_first` is asked only for a date that ends in its year."""
    time, mark = written_time(text, day_first)
    local = local_time(time, mark, zone) if mark and time != NO_TIME else time
    return NO_TIME if local is None else max(NO_TIME, local)


def written_time(text: str, day_first: Callable[[], bool]) -> tuple[int, str]:
    """The seconds as the text has them, or NO_TIME, and the zone that it marks them with."""
    if (usual := _USUAL.fullmatch(text)) and (
        day := _date(usual[1], "/" in text and day_first())
    ) is not None:
        time = day * DAY + int(usual[2]) * 3600 + int(usual[3]) * 60 + int(usual[4] or 0)
        return time, UTC if usual[5] else ""
    if len(text := plain(text)) > _LONGEST:
        return NO_TIME, ""
    text = _JOINED_CLOCK.sub(lambda at: f"{at[1]} {at[2]}:{at[4]}:{at[5] or '00'}", _in_ascii(text))
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*match.groups("00")[:6]) + (match[7] or "")
    if _NUMBER.fullmatch(text) and len(text.replace(",", ".").partition(".")[0]) != 8:
        number = float(text.replace(",", "."))
        return int(numbered_times(np.array([number]), _UTC)[0]), UTC if number >= 3e8 else ""
    if ":" not in text:
        text = _NO_COLONS.sub(lambda at: f" {at[1] or at[2] or at[3]}:{at[4]}:{at[5] or '00'}", text, 1)
    elif match := _YEAR_AFTER_CLOCK.fullmatch(text):
        text = f"{match[1]} {match[3]} {match[2]}"
    text = _HOUR_ALONE.sub(r" \1:00 \2", text)
    clock = _CLOCK.search(text)
    written = _WEEKDAY.sub("", text[: clock.start()] if clock else text)
    day = _date(written, bool(_YEAR_LAST.fullmatch(written)) and day_first())
    seconds, mark = (0, "") if clock is None else _seconds(clock)
    return (NO_TIME, "") if day is None or seconds == NO_TIME else (day * DAY + seconds, mark)


def time_of_day(text: str) -> tuple[int, str] | None:
    """The seconds since midnight and the mark of the zone, where the text has a clock and no date."""
    text = _in_ascii(plain(text)[:_LONGEST])
    if undated := _NO_DATE.match(text):
        text = text[undated.end() :]
    text = _HOUR_ALONE.sub(r" \1:00 \2", f" {text}").strip()
    clock = _CLOCK.fullmatch(re.sub(r"^(\d\d?)h(\d\d)$", r"\1:\2", text))
    return None if clock is None or (found := _seconds(clock))[0] == NO_TIME else found


@lru_cache(maxsize=4096)
def half_day(text: str) -> int:
    """0 for the half before noon, 1 for that after it, and NO_TIME for any other word."""
    word = re.sub(r"[. ]", "", plain(text))
    return next((half for half, words in enumerate(_HALVES) if re.fullmatch(words, word)), NO_TIME)


def says_its_half(text: str) -> bool:
    """Whether a time has its own AM or PM."""
    return bool(re.search(r"\d ?[ap](?:\.? ?m\b|$)", _in_ascii(plain(text))))


def starts_of_periods(words: Sequence[str]) -> list[str] | None:
    """Where a column has periods such as 07:00-07:05. One alone might be a time with its offset."""
    starts, told = list[str](), False
    for word in words:
        match = _PERIOD.fullmatch(word.strip())
        if (
            match
            and 0 < (int(match[5]) * 60 + int(match[6]) - int(match[2]) * 60 - int(match[3])) % 1440 <= 60
        ):
            told |= match[4] != "-" or int(match[5]) > 12 or match[6] not in ("00", "30")
        elif len(starts) < 2 and not any(map(_PERIOD.fullmatch, words[1:4])):
            return None
        else:
            match = None
        starts.append(match[1] if match else word)
    periods = sum(start != word for start, word in zip(starts, words, strict=True))
    return starts if told and 10 * periods >= 9 * sum(map(bool, words)) else None


def zone_mark(text: str) -> str | None:
    """As `written_time` gives it, from a cell that holds a zone or an offset alone."""
    text = identifier(plain(text))
    clock = time_of_day(f"1:00 {'+' * text[:1].isdigit()}{text}")
    return clock[1] if clock and clock[0] == 3600 else None


def _in_ascii(text: str) -> str:
    """A date, a clock or a half-day in other characters, as we would write it."""
    if text.isascii():
        return text
    text = re.sub(_IN_CHARACTERS, r"\1-\2-\3 ", text)
    text = re.sub(_CLOCK_IN_CHARACTERS, lambda at: f"{at[1]}:{at[2]:0>2}:{at[3] or '':0>2}", text).strip()
    if (match := re.search(_HALF_IN_TIME, text)) and (half := half_day(match[1] or match[4])) != NO_TIME:
        # Japan's clock runs from 0 to 11.
        clock = re.sub(r"^0?0:", "12:", match[2]) if match[2] else match[3]
        return f"{text[: match.start()]}{clock} {'ap'[half]}m"
    return text


def _seconds(clock: re.Match[str]) -> tuple[int, str]:
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if clock[5]:
        if not 1 <= hour <= 12:
            return NO_TIME, ""
        hour = hour % 12 + 12 * (clock[5] == "p")
    if minute > 59 or second > 59 or hour * 3600 + minute * 60 + second > DAY:
        return NO_TIME, ""
    # A spreadsheet's 07:04:59.9999 is 07:05.
    seconds = hour * 3600 + minute * 60 + second + (clock[4] or "")[1:].startswith("999")
    return seconds, mark_of((clock[6] or "").strip(), clock[7] or "", clock[8] or "")


def _whole_seconds(seconds: Floats | float) -> Floats:
    """Five decimals of a day are only good to a second."""
    minutes = np.rint(seconds / 60) * 60
    return np.where(np.abs(seconds - minutes) < 0.5, minutes, np.rint(seconds))


def numbered_times(numbers: Floats, zone: ZoneInfo) -> Ints:
    """Spreadsheet serial dates, and Unix times in seconds or milliseconds."""
    times = np.full(len(numbers), NO_TIME, np.int64)
    serial = (numbers >= _SERIAL_OF_1970) & (numbers < 100_000)
    times[serial] = _whole_seconds((numbers[serial] - _SERIAL_OF_1970) * DAY)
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
        words = re.sub(r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", words)
        for spelling in _NAMED:
            try:
                return datetime.strptime(" ".join(words.split()), spelling).date()
            except ValueError:
                continue
    raise ValueError(text)


def clock_number(text: str) -> float | None:
    text = text.strip() if text.strip().startswith("0") else identifier(text)
    return float(text.replace(",", ".")) if _CLOCK_NUMBER.fullmatch(text) else None


def seconds_of(number: float, unit: str) -> int:
    """Since midnight, or NO_TIME."""
    if unit in _SECONDS:
        rounded = int(_whole_seconds(number * _SECONDS[unit]))
        return rounded if rounded <= DAY else NO_TIME
    hours, rest = divmod(int(number) * (100 if unit == "hhmm" else 1), 10_000)
    total = hours * 3600 + rest // 100 * 60 + rest % 100
    return total if number.is_integer() and rest < 6000 and rest % 100 < 60 and total <= DAY else NO_TIME


def clock_unit(words: Iterable[str], heading: str) -> str:
    """What a whole column's numbers count."""
    written = {word.strip(): number for word in words if (number := clock_number(word)) is not None}
    numbers = sorted({number for number in written.values() if number not in _UNKNOWN})
    if not numbers:
        return "hhmm"

    def fits(unit: str) -> bool:
        return 20 * sum(seconds_of(number, unit) == NO_TIME for number in numbers) <= len(numbers)

    top = numbers[-1]
    padded = {len(word) for word in written if word.isdigit() and word[0] == "0"}
    if top <= 1 and not all(number.is_integer() for number in numbers):
        return "days"
    if re.search("sec", heading):
        return "seconds"
    if top <= 24 and not padded - {1, 2}:
        return "hours"
    if fits("hhmm") and 6 not in padded:
        return "hhmm"
    if fits("hhmmss") and (6 in padded or top > DAY):
        return "hhmmss"
    if top > 2400 and fits("seconds") and not fits("hhmmss"):
        return "seconds"
    raise Unreadable(
        "ambiguous_file",
        f'cannot tell what time of day "{top:g}" is; set clock = "hhmm", "hhmmss", "seconds", "minutes" or '
        '"hours" under [tables] in the config',
    )
