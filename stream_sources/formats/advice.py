"""Says what a table lacks, and which of its columns might make up for that."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from stream_sources.formats.header import Header, quoted
from stream_sources.formats.paths import station_in, variables_in
from stream_sources.formats.plain_table import PlainTable
from stream_sources.formats.time_columns import CLOCK, DATE, FULL, read_cell, shape, written_dates
from stream_sources.names import COMPASS, direction, plain, road_of, station_id
from stream_sources.records import Unreadable
from stream_sources.tables.numbers import is_number, parse_number
from stream_sources.tables.slots import COUNT_VEHICLES

_LISTED = 30
_HINTS = {
    "freeway": r"road|route|street|highway|hwy|fwy|freeway|corridor",
    "postmile": r"mile|\bkm\b|kilomet|marker|\bpost\b|\bpm\b",
    "latitude": r"\blat",
    "longitude": r"\bl(?:on|ng)",
    "station": r"station|detector|sensor|site|segment|loop|\bid\b|code",
}
_CELLS = {
    "postmile": r"(?:[a-z]{1,2} ?)?\d{1,4}(?:[.,]\d{1,3}|k? ?\+ ?[\d.,]+)",
    "latitude": r"-?[1-8]?\d[.,]\d{4,}",
    "longitude": r"-?1?\d?\d[.,]\d{4,}",
}


def refusal(table: PlainTable) -> Unreadable | None:
    """For a header that has rows with times under it, or that has a field of ours."""
    header, roles = table.header, table.roles
    dates = (
        written_dates(header, set()) or _unix_times(header)
        if not any(read_cell(cell)[0] in (FULL, DATE) for cell in header.cells)
        else []
    )
    in_path = (
        table.times
        and not roles.keys() & {"station", "link", "freeway", "postmile"}
        and station_in(table.where, table.options)
    )
    if table.times and table.is_series and ("station" in roles or table.placed or in_path):
        wanted = " or ".join(table.options.tested or sorted(table.options.variables or ["numbers"]))
        lacks = f"is a readings table with no column of {wanted}"
        if in_path:
            lacks += f", though its path gives its station, {in_path}"
        if _lanes_in_columns(header, list(table.numbers.values())):
            lacks += "; if it has a column for each lane or class, add one for their sum"
        elif "flow" in table.options.tested and table.has_odd_seconds and not table.options.vehicle_rows:
            lacks += f"; its rows may be vehicles, and {COUNT_VEHICLES}"
    elif table.times and roles.keys() & {"freeway", "direction", "postmile"}:
        missing = " or ".join(role for role in ("freeway", "postmile") if role not in roles)
        lacks = f"is an incident table with no {missing} column, and no link column"
    elif table.times and header.rows:
        lacks = (
            "has a time column, but no station column and no configured station in its path (for readings), "
            "and no link column, or freeway and postmile (for incidents)"
        )
    elif "station" in roles and roles.keys() & {"freeway", "postmile"} and not dates and not table.variables:
        lacks = f"is a station table with no {'postmile' if 'freeway' in roles else 'freeway'} column"
    elif roles.keys() & {"station", "link"} and header.rows:
        lacks = "has a station or link column, but no time column"
    elif table.placed and header.rows and not dates:
        lacks = "has the columns of a place, but no time column"
    elif (
        dates
        and 2 * sum(len(row) >= header.width for row in header.rows) > len(header.rows)
        and _is_words(table)
    ):
        lacks = "is a table with times, under headings that are not known"
    else:
        return None
    names = [quoted(cell) for cell in header.cells if cell]
    listed = ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    guesses = tuple((role, header.cells[at]) for role, at in _guesses(table, dates, bool(in_path)))
    fix = "add what is missing, or name the columns under [tables.columns] in the config"
    if guesses:
        fix += ", perhaps as " + ", ".join(f"{role} = {quoted(name)}" for role, name in guesses)
    return Unreadable(
        "unusable_file", f"line {header.line}: {lacks}; its headings are {listed}; {fix}", guesses
    )


def _unix_times(header: Header) -> list[int]:
    """Only a guess, since an id may have ten digits too."""
    return [
        at
        for at in range(header.width)
        if shape(header, at) == FULL and all(re.fullmatch(r"1\d{9}", cell) for cell in header.sample(at))
    ]


def _is_words(table: PlainTable) -> bool:
    return 2 * sum(bool(re.search(r"[^\W\d]", name)) for name in table.header.names) > table.header.width


def _lanes_in_columns(header: Header, numbers: list[int]) -> bool:
    """Whether some headings differ only in a number, and no column is the sum of those."""
    shapes = [re.sub(r"\d+", "#", header.names[at]) for at in numbers]
    return len(set(shapes)) < len(shapes) and _total_among(header, numbers) is None


def _total_among(header: Header, numbers: list[int]) -> int | None:
    """The column that is the sum of those before it, or of all the others."""
    cells = [[parse_number(cell, lambda _: ".") for cell in header.column(at)] for at in numbers[:_LISTED]]
    for index, own in enumerate(cells):
        for parts in (cells[:index], cells[:index] + cells[index + 1 :]):
            sums = (0 < total == sum(row) for total, *row in zip(own, *parts, strict=True))
            if len(parts) > 1 and 10 * sum(sums) > 8 * len(own):
                return numbers[index]
    return None


def _is_by_the_clock(header: Header, columns: Iterable[int]) -> bool:
    """Whether its first times follow each other at one step, or many rows have each."""
    for at in columns:
        times = sorted({time for form, time in map(read_cell, header.sample(at)) if form == FULL})
        gaps = {later - time for time, later in itertools.pairwise(times)}
        if times and len(header.rows) > 5 and (len(gaps) < 3 and max(gaps, default=0) <= 3600):
            return True
    return False


def _is_headed(role: str, header: Header, at: int) -> bool:
    return bool(re.search(_HINTS[role], header.names[at]))


def _looks_like(role: str, header: Header, dates: list[int], at: int) -> bool:
    cells = [] if at in dates else header.sample(at)
    if role == "station":
        # Names, or the same few numbers again and again.
        return len(cells) > 3 and (2 * len(set(cells)) <= len(cells) or not all(map(is_number, cells)))
    if role == "freeway":
        roads = [road_of(cell) for cell in cells]
        fits = [road.system or re.fullmatch(r"[^\W\d]{1,2} ?\d{1,3}\w?", road.freeway) for road in roads]
    else:
        fits = [re.fullmatch(_CELLS[role], plain(cell)) for cell in cells]
    return 2 * sum(map(bool, fits)) > len(cells)


def _guesses(table: PlainTable, dates: list[int], in_path: bool) -> Iterator[tuple[str, int]]:
    header, options = table.header, table.options
    spare = header.spare(table.used)

    def first(role: str, fits: Callable[[int], object]) -> Iterator[tuple[str, int]]:
        if role not in table.roles and (at := next(filter(fits, spare), None)) is not None:
            spare.remove(at)
            yield role, at

    def holds(parse: Callable[[str], str], known: frozenset[str]) -> Callable[[int], bool]:
        return lambda at: 2 * sum(parse(cell) in known for cell in header.sample(at)) > len(header.rows)

    def hinted(*roles: str) -> list[tuple[str, int]]:
        """By their headings, or else by what they hold."""
        found: dict[str, int] = {}
        for role in roles:
            found.update(first(role, partial(_is_headed, role, header)))
        for role in (role for role in roles if role not in found):
            found.update(first(role, partial(_looks_like, role, header, dates)))
        return [(role, found[role]) for role in roles if role in found]

    if not table.times or shape(header, table.times.get("time", 0)) == DATE:
        clock = (
            []
            if any(shape(header, at) == FULL for at in dates)
            else list(first("time", lambda at: shape(header, at) == CLOCK))
        )
        yield from clock
        yield from first(
            "date" if clock else "time",
            lambda at: at in dates and (clock or shape(header, at) == FULL or len(dates) == 1),
        )
    station = list(first("station", holds(station_id, options.known_stations)))
    if not station and not in_path and "station" not in table.roles:
        if link := list(first("link", holds(plain, options.known_links))):
            yield from link
            return
        before = list(spare)
        place = hinted("freeway", "postmile", "latitude", "longitude")
        found, roles = dict(place), table.roles.keys()
        # By their cells alone, a station may pass for a road, and a speed for a postmile.
        named = any(role in ("freeway", "postmile") and _is_headed(role, header, at) for role, at in place)
        road = "freeway" in found and not (
            _is_by_the_clock(header, table.times.values() or dates) and table.numbers
        )
        if not table.variables and (road or roles & {"freeway", "postmile"} or named):
            yield from (*place, *first("direction", holds(direction, COMPASS)))
            return
        spare[:] = before
        station = hinted("station")
    yield from station
    if not (table.times or dates):
        # With no times it holds no readings, though it may be a list of stations.
        yield from hinted("freeway", "postmile") if "station" in table.roles else ()
        return
    if not (station or in_path or "station" in table.roles or table.placed):
        return
    numbers = [at for at in spare if header.sample(at) and header.is_numeric(at) and at not in dates]
    if _lanes_in_columns(header, numbers):
        return
    for name in (name for name in options.tested if name not in table.variables):
        # A heading that speaks of another variable is not this one's.
        free = [
            at for at in numbers if at in spare and variables_in(header.cells[at], options) in ([], [name])
        ]
        total = _total_among(header, free) if name == "flow" else None
        named_ones = [at for at in free if variables_in(header.cells[at], options)]
        # Counts are whole numbers.
        whole = [at for at in free if name == "flow" and all(map(str.isdigit, header.sample(at)))]
        yield from first(name, ([total] if total is not None else named_ones or whole or free).__contains__)
