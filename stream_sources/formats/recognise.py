"""Tells a table's format from its first rows: by their shape, or else by a header among them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from stream_sources.clock import day_of
from stream_sources.formats import kinds
from stream_sources.formats.advice import refusal
from stream_sources.formats.header import Header, Whereabouts
from stream_sources.formats.plain_table import PlainTable
from stream_sources.formats.time_columns import CLOCK, DATE, FULL, read_cell
from stream_sources.names import direction, identifier, plain
from stream_sources.options import ReadOptions
from stream_sources.records import KM_PER_MILE, Unreadable
from stream_sources.simulated import is_simulated_row
from stream_sources.tables.numbers import is_number
from stream_sources.tables.table import Head, Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

_FILE_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")
_NAME_DATE = re.compile(r"(\d{4})[_-](\d\d)[_-](\d\d)")
_LANE_TYPES = frozenset(("ml", "hv", "or", "fr", "ff", "cd", "ch"))
STATION_FIELDS = {"time": 0, "station": 1, "observed": 8, "flow": 9, "occupancy": 10, "speed": 11}
_STATION_HEADERS = {"observed": "obs", "flow": "flow", "occupancy": "occ", "speed": "speed"}
LIVE_FIELDS = {"station": 0, "flow": 1, "occupancy": 2, "speed": 3, "observed": 10}
CHP_FIELDS = {"id": 0, "time": 3, "kind": 4, "freeway": 14, "direction": 15, "postmile": 17}
_HOUR_FILE_FIELDS = 42
_DOWNLOAD = "download the Station 5-Minute file"

_QUANTITIES = {"flow": "flow veh 5 minutes", "speed": "speed mph", "occupancy": "occupancy"}
_WEB_INCIDENTS = {"time": "start time", "freeway": "freeway", "postmile": "abs pm"}
_STATIONS = {"station": "id", "freeway": "fwy", "postmile": "abs pm", "type": "type"}
_CONTOURS = ("time", "postmile abs", "postmile ca", "vds")
_WEB_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d|\d\d-\d\d-\d\d \d\d:\d\d")


def recognise(table: Table, place: str, where: Whereabouts, options: ReadOptions) -> Layout | None:
    """The layout, or None for a table of no known kind. Raises for a known kind that cannot be used."""
    for shape in (_station_file, _chp, _live):
        if layout := shape(table, place, options):
            return layout
    if layout := by_header(table, where, options):
        return layout
    rows = [row for _, row in table.head]
    notes = 2 * sum(_is_note(row, options) for row in rows) > len(rows)
    # A line of the notes must not be quoted as a header.
    if not (notes and _is_note(rows[0], options)):
        refuse(table, where, options)
    if notes:
        raise private_notes()
    if 2 * sum(_is_raw(row, options) for row in rows) > len(rows):
        cause = "is PeMS's raw file of 30-second samples by lane, which PeMS has yet to check and fill in"
        raise Unreadable("unusable_file", f"{cause}; {_DOWNLOAD}")
    return None


def with_pems_units(layout: Layout, options: ReadOptions) -> Layout:
    """PeMS's own formats are in miles and mph, whatever the config's units."""
    if layout.kind in kinds.PLAIN:
        return layout
    scales = {"speed": KM_PER_MILE, "postmile": KM_PER_MILE} if options.metric else {}
    scales |= {"occupancy": 0.01} if layout.kind == kinds.SERIES else {}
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
    native = bool(_FILE_TIME.fullmatch(row[shift])) and table.separator == ","
    facts = {} if (day := day_in_name(name)) is None else {"dated": str(day)}
    facts |= _mark(row[2 + shift], row[3 + shift])
    if native and width >= 52:
        # As PeMS wrote it: one day, and too large for a second pass over its dates.
        facts["time"] = row[shift]
    return Layout(
        kinds.STATION_FILE, first, width, columns, numeric, bare_quotes=True, native=native, facts=facts
    )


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
        kinds.CHP,
        first,
        width,
        {role: at + shift for role, at in CHP_FIELDS.items()},
        frozenset({"postmile"}),
        bare_quotes=True,
        split_rows=True,
        under_a_thousand=True,
        native=bool(_FILE_TIME.fullmatch(row[3 + shift])),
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
                kinds.LIVE,
                next(at for at, row in rows if sum(map(is_number, row)) > 2 or fits(row)),
                Counter(len(cells) for _, cells in table.head if len(cells) >= 11).most_common(1)[0][0],
                columns,
                frozenset(columns) - {"station"},
                bare_quotes=True,
                native=bool(_FILE_TIME.fullmatch(text)),
                facts={"time": text},
            )
    return None


def _headers(table: Table) -> list[Header]:
    """A row with a time in it is data, or a title."""
    return [
        Header(table, index)
        for index, (_, row) in enumerate(table.head)
        if sum(map(bool, row)) + (len(row) > 1 and not row[0]) > 1 and not any(map(_is_written_time, row[:8]))
    ]


def _is_written_time(cell: str) -> bool:
    """A number may be a heading, though it could be read as a time."""
    form = read_cell(cell)[0]
    return form in (FULL, DATE, CLOCK) and (":" in cell or (form != CLOCK and not is_number(cell)))


def by_header(table: Table, where: Whereabouts, options: ReadOptions) -> Layout | None:
    candidates = []
    for header in _headers(table):
        if layout := _series(header, options) or _web_incidents(header):
            return replace(layout, headings=header.cells)
        _refuse_contours(header)
        candidates.append(plain := PlainTable(header, where, options))
        if not plain.has_clock and (layout := _stations(header)):
            return replace(layout, headings=header.cells)
        _refuse_longer_report(header)
        if layout := plain.by_its_columns():
            return layout
    return next(filter(None, (plain.by_its_path() for plain in candidates)), None)


def refuse(table: Table, where: Whereabouts, options: ReadOptions) -> None:
    """Says what a table lacks that `by_header` has passed over, if it is nearly of a known kind."""
    for header in sorted(_headers(table), key=lambda header: -header.width):
        if error := refusal(PlainTable(header, where, options)):
            raise error


def _refuse_longer_report(header: Header) -> None:
    period = next((name for name in ("hour", "day", "week", "month") if name in header.names[:2]), None)
    if period and ("lane points" in header.names or header.table.description):
        cause = f"is a web report by the {period}, and 5-minute data is needed"
        raise Unreadable("unusable_file", f"{cause}; export it with a granularity of 5 minutes")


def _refuse_contours(header: Header) -> None:
    """With a column of dates added, it is a plain table like any other."""
    if (
        tuple(header.names[:4]) == _CONTOURS
        and header.width == 7
        and read_cell("".join(header.sample(0)[:1]))[0] == CLOCK
    ):
        cause = "is PeMS's Time Series Contours export, whose rows have no dates"
        raise Unreadable(
            "unusable_file", f"{cause}; export each station's Time Series, or take station files"
        )


def _is_native(header: Header, at: int) -> bool:
    return header.table.separator in ("\t", None) and all(map(_WEB_TIME.fullmatch, header.sample(at)[:1]))


def _series(header: Header, options: ReadOptions) -> Layout | None:
    if "5 minutes" not in header.names:
        return None
    columns = header.find(_QUANTITIES)
    facts = {"consecutive": ""}
    if not columns:
        lanes = {
            variable: [
                at for at, name in enumerate(header.names) if re.fullmatch(rf"lane \d+ {quantity}", name)
            ]
            for variable, quantity in _QUANTITIES.items()
        }
        columns = {variable: found[0] for variable, found in lanes.items() if len(found) == 1}
        facts["one_lane"] = ""
    if not columns:
        cause = "is a web report with no column of one station's flow, speed or occupancy over all its lanes"
        raise Unreadable("unusable_file", cause + "; export the station's Time Series")
    facts["quantities"] = "+".join(sorted(columns))
    columns = {variable: at for variable, at in columns.items() if options.wants(variable)}
    columns |= header.find({"observed": "observed", "time": "5 minutes"})
    numeric, native = frozenset(columns) - {"time"}, _is_native(header, columns["time"])
    return Layout(kinds.SERIES, header.line + 1, header.width, columns, numeric, native=native, facts=facts)


def _web_incidents(header: Header) -> Layout | None:
    if not header.has(_WEB_INCIDENTS.values()) or {"direction", "dir"}.intersection(header.names):
        return None
    columns = header.find({**_WEB_INCIDENTS, "id": "incident id", "kind": "description"})
    return Layout(
        kinds.WEB_INCIDENTS,
        header.line + 1,
        header.width,
        columns,
        frozenset({"postmile"}),
        bare_quotes=header.table.separator == "\t",
        under_a_thousand=True,
        native=_is_native(header, columns["time"]),
    )


def _stations(header: Header) -> Layout | None:
    if not header.has(_STATIONS.values()):
        return None
    columns = header.find({**_STATIONS, "direction": "dir", "district": "district", "name": "name"})
    columns |= header.find({"latitude": ("latitude", "lat"), "longitude": ("longitude", "lng")})
    districts = header.sample(columns["district"]) if "district" in columns else []
    simulated = any(map(is_simulated_row, districts, header.sample(columns["freeway"])))
    return Layout(
        kinds.METADATA if "direction" in columns else kinds.WEB_STATIONS,
        header.line + 1,
        header.width,
        columns,
        frozenset({"postmile"}),
        bare_quotes=True,
        fewest=max(columns.values()) + 1,
        most=header.width + 4,
        facts={"simulated": ""} if simulated else {},
        under_a_thousand=True,
    )
