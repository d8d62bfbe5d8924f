"""Tells a table's format from its first rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from stream_sources.clock import day_of
from stream_sources.formats import headers
from stream_sources.formats.header import Whereabouts
from stream_sources.formats.kinds import CHP, LIVE, PLAIN, SERIES, STATION_FILE
from stream_sources.names import direction, identifier, plain
from stream_sources.options import ReadOptions
from stream_sources.records import KM_PER_MILE, Unreadable
from stream_sources.simulated import is_simulated_row
from stream_sources.tables.numbers import is_number
from stream_sources.tables.table import Head, Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

_NATIVE_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")
_NAME_DATE = re.compile(r"(\d{4})[_-](\d\d)[_-](\d\d)")
_LANE_TYPES = frozenset(("ml", "hv", "or", "fr", "ff", "cd", "ch"))
STATION_FIELDS = {"time": 0, "station": 1, "observed": 8, "flow": 9, "occupancy": 10, "speed": 11}
_STATION_HEADERS = {"observed": "obs", "flow": "flow", "occupancy": "occ", "speed": "speed"}
LIVE_FIELDS = {"station": 0, "flow": 1, "occupancy": 2, "speed": 3, "observed": 10}
CHP_FIELDS = {"id": 0, "time": 3, "kind": 4, "freeway": 14, "direction": 15, "postmile": 17}
_HOUR_FILE_FIELDS = 42
_DOWNLOAD = "download the Station 5-Minute file"


def recognise(table: Table, place: str, where: Whereabouts, options: ReadOptions) -> Layout | None:
    """The layout, or None for a table of no known kind. Raises for a known kind that cannot be used."""
    for shape in (_station_file, _chp, _live):
        if layout := shape(table, place, options):
            return layout
    if layout := headers.recognise(table, where, options):
        return layout
    rows = [row for _, row in table.head]
    notes = 2 * sum(_is_note(row, options) for row in rows) > len(rows)
    # A line of the notes must not be quoted as a header.
    if not (notes and _is_note(rows[0], options)):
        headers.refuse(table, where, options)
    if notes:
        raise private_notes()
    if 2 * sum(_is_raw(row, options) for row in rows) > len(rows):
        cause = "is PeMS's raw file of 30-second samples by lane, which PeMS has yet to check and fill in"
        raise Unreadable("unusable_file", f"{cause}; {_DOWNLOAD}")
    return None


def with_pems_units(layout: Layout, options: ReadOptions) -> Layout:
    """PeMS's own formats are in miles and mph, whatever the config's units."""
    if layout.kind in PLAIN:
        return layout
    scales = {"speed": KM_PER_MILE, "postmile": KM_PER_MILE} if options.metric else {}
    scales |= {"occupancy": 0.01} if layout.kind == SERIES else {}
    return replace(layout, scales=scales, units={"speed": "mph", "postmile": "miles", "occupancy": "percent"})


def private_notes() -> Unreadable:
    return Unreadable("private_notes", "holds dispatchers' notes, which are not read")


def day_in_name(name: str) -> int | None:
    match = _NAME_DATE.search(re.split(r"[/\\]", name)[-1])
    try:
        return day_of(date(*map(int, match.groups()))) if match else None
    except ValueError:
        return None


def _is_time(text: str, options: ReadOptions) -> bool:
    return any(
        parse_time(text, options.timezone, order) != NO_TIME for order in (lambda: False, lambda: True)
    )


def _is_id(text: str) -> bool:
    return identifier(text).isdigit()


def _is_note(row: Sequence[str], options: ReadOptions) -> bool:
    return len(row) >= 4 and _is_id(row[0]) and _is_id(row[1]) and ":" in row[2] and _is_time(row[2], options)


def _is_raw(row: Sequence[str], options: ReadOptions) -> bool:
    """A time, a station, and a flow, an occupancy and a speed for each lane."""
    return (
        len(row) >= 5
        and len(row) % 3 == 2
        and ":" in row[0]
        and _is_time(row[0], options)
        and _is_id(row[1])
        and all(is_number(cell) for cell in row[2:] if cell)
    )


def _find(head: Head, fits: Callable[[Sequence[str]], bool]) -> tuple[int, Sequence[str], int, int] | None:
    """The first line of data, a row that fits, the width, and 1 where an index column has been added."""
    for shift in (0, 1):
        rows = [row for _, row in head if fits(row[shift:])]
        if rows:
            # A damaged row above the first good one is data, to be counted. A title or header is not.
            first = next(line for line, row in head if row is rows[0] or sum(map(is_number, row)) > 2)
            return first, rows[0], Counter(map(len, rows)).most_common(1)[0][0], shift
    return None


def _mark(district: str, freeway: str) -> dict[str, str]:
    return {"simulated": ""} if is_simulated_row(identifier(district), identifier(freeway)) else {}


def _station_file(table: Table, name: str, options: ReadOptions) -> Layout | None:
    def fits(row: Sequence[str]) -> bool:
        return (
            len(row) >= 12
            and plain(row[5]) in _LANE_TYPES
            and direction(row[4]) in ("N", "S", "E", "W")
            and _is_id(row[1])
            and _is_time(row[0], options)
        )

    if not (found := _find(table.head, fits)):
        return None
    first, row, width, shift = found
    if width - shift == _HOUR_FILE_FIELDS and row[shift].endswith(":00:00"):
        cause = "is PeMS's Station Hour file, and hourly data holds an incident's own queue"
        raise Unreadable("unusable_file", f"{cause}; {_DOWNLOAD}")
    fields = {role: at + shift for role, at in STATION_FIELDS.items()}
    for line, header in table.head:
        if line < first and len(header) == width:
            fields |= _named_fields(header)
        elif line == first and list(header[shift:][:3]) == ["0", "1", "2"]:
            first += 1  # The header that pandas gives to a file that has none.
    columns = {
        role: at
        for role, at in fields.items()
        if role in ("time", "station", "observed") or options.wants(role)
    }
    numeric = frozenset(columns) - {"time", "station"}
    if options.corridors:
        columns |= {"freeway": 3 + shift, "direction": 4 + shift}
    native = bool(_NATIVE_TIME.fullmatch(row[shift])) and table.separator == ","
    facts = {} if (day := day_in_name(name)) is None else {"dated": str(day)}
    facts |= _mark(row[2 + shift], row[3 + shift])
    if native and width >= 52:
        # As PeMS wrote it: one day, and too large for a second pass over its dates.
        facts["time"] = row[shift]
    return Layout(STATION_FILE, first, width, columns, numeric, bare_quotes=True, native=native, facts=facts)


def _named_fields(header: Sequence[str]) -> dict[str, int]:
    """A header outranks the usual order, where it names a column just once."""
    fields = {}
    for role, word in _STATION_HEADERS.items():
        hits = [at for at, cell in enumerate(header) if word in plain(cell) and "lane" not in plain(cell)]
        if len(hits) == 1:
            fields[role] = hits[0]
    return fields


def _chp(table: Table, name: str, options: ReadOptions) -> Layout | None:
    def fits(row: Sequence[str]) -> bool:
        return (
            len(row) >= 18
            and direction(row[15]) in ("N", "S", "E", "W", "")
            and _is_id(row[0])
            and not is_number(row[1])
            and (":" in row[3] or is_number(row[2]))
            and _is_time(row[3], options)
            and (row[15] != "" or not is_number(row[4]))
        )

    if not (found := _find(table.head, fits)):
        return None
    first, row, width, shift = found
    logged = identifier(row[2 + shift]).zfill(6)
    day = day_in_name(f"20{logged[:2]}-{logged[2:4]}-{logged[4:6]}") or day_in_name(name)
    return Layout(
        CHP,
        first,
        width,
        {role: at + shift for role, at in CHP_FIELDS.items()},
        frozenset({"postmile"}),
        bare_quotes=True,
        split_rows=True,
        under_a_thousand=True,
        native=bool(_NATIVE_TIME.fullmatch(row[3 + shift])),
        facts=({} if day is None else {"dated": str(day)}) | _mark(row[11 + shift], row[14 + shift]),
    )


def _live(table: Table, name: str, options: ReadOptions) -> Layout | None:
    def fits(row: Sequence[str]) -> bool:
        return len(row) >= 11 and _is_id(row[0]) and all(is_number(cell) for cell in row[:11] if cell)

    for index, (_, stamp) in enumerate(table.head[:10]):
        text, rows = ", ".join(cell for cell in stamp if cell), table.head[index + 1 :]
        if ":" in text and _is_time(text, options) and 2 * sum(fits(row) for _, row in rows) >= len(rows) > 0:
            columns = {
                role: at
                for role, at in LIVE_FIELDS.items()
                if role in ("station", "observed") or options.wants(role)
            }
            return Layout(
                LIVE,
                next(at for at, row in rows if sum(map(is_number, row)) > 2 or fits(row)),
                Counter(len(cells) for _, cells in table.head if len(cells) >= 11).most_common(1)[0][0],
                columns,
                frozenset(columns) - {"station"},
                bare_quotes=True,
                native=bool(_NATIVE_TIME.fullmatch(text)),
                facts={"time": text},
            )
    return None
