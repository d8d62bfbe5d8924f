"""Which columns of a plain table hold its times, judged by their headings and their cells."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from stream_sources.formats.header import Header, heading
from stream_sources.names import station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY
from stream_sources.tables.times import NO_TIME, clock_number, half_day, has_clock, time_of_day, written_time

TIMES = (
    *("time", "timestamp", "datetime", "date time", "start time", "time stamp", "date and time"),
    *("start datetime", "start date time", "local time", "time of day"),
    *("crash time", "collision time", "accident time", "incident time", "measurement start"),
)
DATES = ("date", "day", "start date", "crash date", "collision date", "accident date", "incident date")
# A time's heading with its zone. Where a table has both, the local one needs no converting.
_ZONES = ("{} local", "local {}", "{} utc", "utc {}", "{} gmt")
_PARTS = {
    "year": ("year", "yr"),
    "month": ("month",),
    "day": ("day", "day of month"),
    "hour": ("hour", "hr"),
    "minute": ("minute", "min"),
    "second": ("second", "sec"),
}
# What pandas and R call the column that they make of an index.
_INDEX = re.compile(r"|index|unnamed 0|index level 0")
# What a column holds: dates with times, dates alone or at midnight, times of day, or small numbers.
FULL, DATE, CLOCK, NUMBER = "full", "date", "clock", "number"


@dataclass(frozen=True)
class TimeColumns:
    roles: dict[str, int]
    # Why the table cannot be read, should it be of a kind that has times: the reason and the cause.
    problem: tuple[str, str] | None = None


@lru_cache(maxsize=8192)
def read_cell(cell: str) -> tuple[str, int]:
    """What a cell holds, and its seconds. They are from 1970 or from midnight, as the cell has them."""
    if (number := clock_number(cell)) is not None and (number.is_integer() or number < 25):
        return NUMBER, int(number)
    if clock := time_of_day(cell):
        return CLOCK, clock[0]
    for day_first in (False, True):
        if (time := written_time(cell, lambda: day_first)[0]) != NO_TIME:  # noqa: B023 - called at once
            return FULL if time % DAY else DATE, time
    return "", NO_TIME


def shape(header: Header, at: int) -> str:
    shapes = [read_cell(cell)[0] for cell in header.sample(at)]
    if 2 * shapes.count("") >= len(shapes):
        return ""
    if shapes.count(FULL) + shapes.count(DATE) > shapes.count(CLOCK) + shapes.count(NUMBER):
        return FULL if FULL in shapes else DATE
    return CLOCK if CLOCK in shapes else FULL if FULL in shapes else NUMBER


def written_dates(header: Header, used: set[int]) -> list[int]:
    """The other columns that hold dates. A plain number is taken for one only with eight digits."""
    return [
        at
        for at in range(header.width)
        if at not in used
        and shape(header, at) in (FULL, DATE)
        and (
            not header.is_numeric(at) or all(len(cell) == 8 and cell.isdigit() for cell in header.sample(at))
        )
    ]


def time_columns(header: Header, options: ReadOptions) -> TimeColumns:
    named = _named(header, options, "time")
    times = named[:1] or _known(header, options, "time", TIMES)
    for zone in _ZONES:
        times = times or _known(header, options, "time", tuple(zone.format(name) for name in TIMES))
    # Under "Time of day" there may be no more than AM and PM.
    times = [at for at in times if half_day("".join(header.sample(at)[:1])) == NO_TIME]
    parts = {
        role: found[0]
        for role, names in _PARTS.items()
        if role not in options.tested
        and (found := _named(header, options, role) or _known(header, options, role, names))
    }
    dates = _named(header, options, "date") or [
        at
        for at in _known(header, options, "date", DATES)
        if header.names[at] == "date" or shape(header, at) in (FULL, DATE)
    ]
    day: dict[str, int] = (
        {"date": dates[0]}
        if dates
        else {role: parts[role] for role in ("year", "month", "day") if role in parts}
    )
    day = day if dates or len(day) == 3 else {}
    if not times and "hour" in parts and shape(header, parts["hour"]) == CLOCK:
        times = [parts.pop("hour")]
    clocks = [at for at in times if shape(header, at) in (CLOCK, NUMBER)]
    if times and shape(header, times[0]) == DATE and (clocks or _gives_the_clock(header, times[0], parts)):
        day, times = day or {"date": times[0]}, clocks
    if times:
        whole = _from_column(header, times, day)
        if "minute" in parts and "hour" not in parts and _lacks_minutes(header, times[0], parts["minute"]):
            return replace(whole, roles=whole.roles | {"minute": parts["minute"]})
        return whole
    if day and "hour" in parts and (not dates or _gives_the_clock(header, dates[0], parts)):
        return TimeColumns(
            day | {role: parts[role] for role in ("hour", "minute", "second") if role in parts}
        )
    unnamed = [at for at, name in enumerate(header.names) if _INDEX.fullmatch(name)]
    if options.known_stations.intersection(map(station_id, header.cells)):
        # Beside the stations of a wide table, the times may go by any name.
        unnamed = [
            at for at, cell in enumerate(header.cells) if station_id(cell) not in options.known_stations
        ]
    indices = [at for at in unnamed if shape(header, at) in (FULL, DATE) and not header.is_numeric(at)]
    found = dates or (indices if len(indices) == 1 else [])
    if found and len(clocks := [at for at in unnamed if shape(header, at) == CLOCK]) == 1:
        return _from_column(
            header, [*clocks] if shape(header, found[0]) == DATE else found, {"date": found[0]}
        )
    return TimeColumns({"time": found[0]} if found else {})


def _named(header: Header, options: ReadOptions, role: str) -> list[int]:
    return list(header.find({name: heading(name) for name in options.columns.get(role, ())}).values())


def _known(header: Header, options: ReadOptions, role: str, names: tuple[str, ...]) -> list[int]:
    claimed = {heading(name) for given in options.columns.values() for name in given}
    off = options.columns.get(role) == ()
    return list(header.find({name: name for name in names if name not in claimed and not off}).values())


def _gives_the_clock(header: Header, date: int, parts: dict[str, int]) -> bool:
    """An hour beside whole times repeats them, though the first rows be all at midnight."""
    if "hour" not in parts or shape(header, date) == FULL:
        return False
    later = any(read_cell(cell)[1] for cell in header.sample(parts["hour"]))
    return "minute" in parts or later or not any(map(has_clock, header.sample(date)))


def _lacks_minutes(header: Header, time: int, minute: int) -> bool:
    """Whether the time gives only the hour. Under "min" there may be a minimum or a duration."""
    on_the_hour = all(read_cell(cell)[1] % 3600 == 0 for cell in header.sample(time))
    minutes = all(cell.isdecimal() and len(cell) < 3 and int(cell) < 60 for cell in header.sample(minute))
    return header.names[minute] != "min" and on_the_hour and minutes


def _from_column(header: Header, times: list[int], day: dict[str, int]) -> TimeColumns:
    time, cells = times[0], header.cells
    form, problem = shape(header, time), None
    rivals = [at for at in times[1:] if shape(header, at) in (FULL, CLOCK) and _differ(header, time, at)]
    # A column that has our own name for the field is no guess.
    if rivals and header.names[time] != "time":
        both = f'"{cells[time]}" and "{cells[rivals[0]]}" could each be the time, and they differ'
        fix = (
            f'name the one at which things began under [tables.columns], such as time = "{cells[rivals[0]]}"'
        )
        problem = ("ambiguous_file", f"{both}; {fix}")
    if form in (FULL, DATE) or (not form and not day):
        return TimeColumns({"time": time}, problem)
    if not day:
        dates = written_dates(header, {time})
        # "Crash Date" goes with "Crash Time", whatever other dates there are.
        dates = [
            at for at in dates if header.names[at] == header.names[time].replace("time", "date")
        ] or dates
        day = {"date": dates[0]} if len(dates) == 1 else {}
    example = next(iter(header.sample(time)), "")
    if not day and (form == CLOCK or written_time(example, bool)[0] == NO_TIME):
        holds = f'"{cells[time]}" holds no dates, only times of day or numbers such as "{example[:40]}"'
        problem = (
            "unusable_file",
            f'{holds}; name the column of dates under [tables.columns], as date = "..."',
        )
    return TimeColumns({"time": time} | day, problem)


def _differ(header: Header, one: int, other: int) -> bool:
    pairs = zip(*(map(read_cell, header.column(at)) for at in (one, other)), strict=True)
    return any(a % DAY // 60 != b % DAY // 60 for (of_a, a), (of_b, b) in pairs if of_a and of_b)
