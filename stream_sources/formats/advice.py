"""Says what a table lacks, and which of its columns might make up for that."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from json import dumps

from stream_sources.formats.header import Header
from stream_sources.formats.plain_table import PlainTable
from stream_sources.formats.time_columns import CLOCK, DATE, FULL, read_cell, shape, written_dates
from stream_sources.names import COMPASS, direction, plain, station_id
from stream_sources.records import Unreadable

_LISTED = 30
_HINTS = {
    "freeway": r"road|route|street|highway|hwy|fwy|freeway|corridor",
    "postmile": r"mile|\bkm\b|kilomet|marker|\bpost\b|\bpm\b",
    "latitude": r"\blat",
    "longitude": r"\bl(?:on|ng)",
    "station": r"station|detector|sensor|site|segment|loop|\bid\b|code",
}


def refusal(table: PlainTable) -> Unreadable | None:
    """For a header that has rows with times under it, or that has a field of ours."""
    header, roles = table.header, table.roles
    dates = (
        written_dates(header, set()) or _unix_times(header)
        if not any(read_cell(cell)[0] in (FULL, DATE) for cell in header.cells)
        else []
    )
    if table.times and table.is_series and ("station" in roles or table.placed):
        wanted = " or ".join(table.options.tested or sorted(table.options.variables or ["numbers"]))
        lacks = f"is a readings table with no column of {wanted}"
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
    names = [_quoted(cell) for cell in header.cells if cell]
    listed = ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    guesses = tuple((role, header.cells[at]) for role, at in _guesses(table, dates))
    fix = "add what is missing, or name the columns under [tables.columns] in the config"
    if guesses:
        fix += ", perhaps as " + ", ".join(f"{role} = {_quoted(name)}" for role, name in guesses)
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


def _quoted(text: str) -> str:
    return dumps(text[:80], ensure_ascii=False)


def _is_words(table: PlainTable) -> bool:
    return 2 * sum(bool(re.search(r"[^\W\d]", name)) for name in table.header.names) > table.header.width


def _guesses(table: PlainTable, dates: list[int]) -> Iterator[tuple[str, int]]:
    header, options = table.header, table.options
    spare = header.spare(table.used)

    def first(role: str, fits: Callable[[int], object]) -> Iterator[tuple[str, int]]:
        if role not in table.roles and (at := next(filter(fits, spare), None)) is not None:
            spare.remove(at)
            yield role, at

    def holds(parse: Callable[[str], str], known: frozenset[str]) -> Callable[[int], bool]:
        return lambda at: 2 * sum(parse(cell) in known for cell in header.sample(at)) > len(header.rows)

    def hinted(role: str) -> Callable[[int], object]:
        return lambda at: re.search(_HINTS[role], header.names[at])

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
    if not station and "station" not in table.roles:
        if link := list(first("link", holds(plain, options.known_links))):
            yield from link
            return
        place = [
            pair
            for role in ("freeway", "postmile", "latitude", "longitude")
            for pair in first(role, hinted(role))
        ]
        if not table.variables and ({*table.roles, *dict(place)} & {"freeway", "postmile"}):
            yield from (*place, *first("direction", holds(direction, COMPASS)))
            return
        station = list(first("station", hinted("station")))
    yield from station
    for name in options.tested if station or "station" in table.roles or table.placed else ():
        if name not in table.variables:
            yield from first(name, lambda at: header.sample(at) and header.is_numeric(at))
