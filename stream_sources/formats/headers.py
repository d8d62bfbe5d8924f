"""The formats that a header row gives away: web exports, station metadata and plain tables."""

from __future__ import annotations

import re
from dataclasses import replace

from stream_sources.formats import kinds
from stream_sources.formats.advice import refusal
from stream_sources.formats.header import Header, Whereabouts
from stream_sources.formats.header import variable_name as variable_name
from stream_sources.formats.plain import PlainTable
from stream_sources.formats.time_columns import CLOCK, DATE, FULL, read_cell
from stream_sources.options import ReadOptions
from stream_sources.records import Unreadable
from stream_sources.simulated import is_simulated_row
from stream_sources.tables.numbers import is_number
from stream_sources.tables.table import Layout, Table

_QUANTITIES = {"flow": "flow veh 5 minutes", "speed": "speed mph", "occupancy": "occupancy"}
_WEB_INCIDENTS = {"time": "start time", "freeway": "freeway", "postmile": "abs pm"}
_STATIONS = {"station": "id", "freeway": "fwy", "postmile": "abs pm", "type": "type"}
_CONTOURS = ("time", "postmile abs", "postmile ca", "vds")
_NATIVE_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d|\d\d-\d\d-\d\d \d\d:\d\d")


def _headers(table: Table) -> list[Header]:
    """A row with a time in it is data, or a title."""
    return [
        Header(table, index)
        for index, (_, row) in enumerate(table.head)
        if sum(map(bool, row)) + (len(row) > 1 and not row[0]) > 1 and not any(map(_is_time, row[:8]))
    ]


def _is_time(cell: str) -> bool:
    """A number may be a heading, though it could be read as a time."""
    form = read_cell(cell)[0]
    return form in (FULL, DATE, CLOCK) and (":" in cell or (form != CLOCK and not is_number(cell)))


def recognise(table: Table, where: Whereabouts, options: ReadOptions) -> Layout | None:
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
    """Says what a table lacks that `recognise` has passed over, if it is nearly of a known kind."""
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
    return header.table.separator in ("\t", None) and all(map(_NATIVE_TIME.fullmatch, header.sample(at)[:1]))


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
