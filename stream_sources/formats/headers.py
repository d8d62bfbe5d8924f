"""The formats that a header row gives away: web exports, station metadata and plain tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from stream_sources.formats import kinds
from stream_sources.names import plain
from stream_sources.options import ReadOptions
from stream_sources.records import Unreadable
from stream_sources.tables.numbers import NOT_A_NUMBER, parse_number
from stream_sources.tables.table import Layout, Table

_QUANTITIES = {"flow": "flow veh 5 minutes", "speed": "speed mph", "occupancy": "occupancy"}
_WEB_INCIDENTS = {"time": "start time", "freeway": "freeway", "postmile": "abs pm"}
_STATIONS = {"station": "id", "freeway": "fwy", "postmile": "abs pm", "type": "type"}
_PLAIN = {
    "time": ("time", "timestamp", "datetime", "date time", "start time"),
    "date": ("date",),
    "station": ("station", "station id"),
    "observed": ("observed", "percent observed", "pct observed", "percentobs"),
    "link": ("link",),
    "freeway": ("freeway", "fwy", "freeway number"),
    "direction": ("direction", "dir", "freeway direction"),
    "postmile": ("postmile", "abs pm"),
    "kind": ("kind",),
    "id": ("id", "incident id", "incidentid"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
}
_NATIVE_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d|\d\d-\d\d-\d\d \d\d:\d\d")
_NAME_THEM = "name the columns under [tables.columns] in the config"


def heading(cell: str) -> str:
    """A header without its case and punctuation: `Abs_PM` and `Abs PM` are one."""
    return " ".join(re.findall(r"[^\W_]+", plain(cell)))


class _Header:
    def __init__(self, table: Table, index: int) -> None:
        self.table = table
        self.line, cells = table.head[index]
        self.names = [heading(cell) for cell in cells]
        self.width = max(at for at, cell in enumerate(cells) if cell) + 1
        self.rows = [row for _, row in table.head[index + 1 :]]

    def has(self, names: Iterable[str]) -> bool:
        return all(name in self.names for name in names)

    def find(self, wanted: Mapping[str, str | Sequence[str]]) -> dict[str, int]:
        found = {}
        for role, names in wanted.items():
            name = next(
                (name for name in ([names] if isinstance(names, str) else names) if name in self.names), ""
            )
            if name and self.names.count(name) > 1:
                raise Unreadable(
                    "ambiguous_file", f'line {self.line}: two columns are named "{name}"; rename one'
                )
            if name:
                found[role] = self.names.index(name)
        return found

    def sample(self, at: int) -> list[str]:
        return [row[at] for row in self.rows if at < len(row) and row[at]]

    def native(self, at: int) -> bool:
        return self.table.separator in ("\t", None) and all(map(_NATIVE_TIME.fullmatch, self.sample(at)[:1]))


def recognise(table: Table, options: ReadOptions) -> Layout | None:
    headers = [_Header(table, index) for index, (_, row) in enumerate(table.head) if sum(map(bool, row)) > 1]
    for header in headers:
        for shape in (_series, _web_incidents, _stations, _coverage_table, _station_table, _plain_table):
            if layout := shape(header, options):
                return layout
    for header in headers:
        _refuse_near_miss(header, options)
    return None


def _series(header: _Header, options: ReadOptions) -> Layout | None:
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
    numeric, native = frozenset(columns) - {"time"}, header.native(columns["time"])
    return Layout(kinds.SERIES, header.line + 1, header.width, columns, numeric, native=native, facts=facts)


def _web_incidents(header: _Header, options: ReadOptions) -> Layout | None:
    if not header.has(_WEB_INCIDENTS.values()) or "direction" in header.names:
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
        native=header.native(columns["time"]),
    )


def _stations(header: _Header, options: ReadOptions) -> Layout | None:
    if not header.has(_STATIONS.values()):
        return None
    columns = header.find({**_STATIONS, "direction": "dir", "district": "district", "name": "name"})
    columns |= header.find({role: role for role in ("latitude", "longitude")})
    return Layout(
        kinds.METADATA if "direction" in columns else kinds.WEB_STATIONS,
        header.line + 1,
        header.width,
        columns,
        frozenset({"postmile"}),
        bare_quotes=True,
        fewest=max(columns.values()) + 1,
        most=header.width + 4,
        under_a_thousand=True,
    )


def _station_table(header: _Header, options: ReadOptions) -> Layout | None:
    roles = _roles(header, options) | header.find({"name": "name"})
    if "time" in roles or not roles.keys() >= {"station", "freeway", "postmile"}:
        return None
    wanted = ("station", "freeway", "direction", "postmile", "latitude", "longitude", "name")
    columns = {role: roles[role] for role in wanted if role in roles}
    fewest = max(at for role, at in columns.items() if role in wanted[:4]) + 1
    return Layout(
        kinds.STATION_TABLE,
        header.line + 1,
        header.width,
        columns,
        frozenset({"postmile"}),
        fewest=fewest,
        most=len(header.names),
    )


def _coverage_table(header: _Header, options: ReadOptions) -> Layout | None:
    roles = _roles(header, options)
    if not header.has(("from", "to")) or roles.keys() - {"link", "freeway", "direction"}:
        return None
    ends = header.find({"time": "from", "to": "to"})
    return Layout(
        kinds.COVERAGE_TABLE,
        header.line + 1,
        header.width,
        roles | ends,
        fewest=max(ends.values()) + 1,
        most=len(header.names),
    )


def _roles(header: _Header, options: ReadOptions) -> dict[str, int]:
    columns = header.find({role: (*_given(role, options), *names) for role, names in _PLAIN.items()})
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    return columns


def _given(role: str, options: ReadOptions) -> list[str]:
    return [heading(name) for name in options.columns.get(role, ())]


def _variables(header: _Header, roles: Mapping[str, int], options: ReadOptions) -> dict[str, int]:
    named = set(options.columns) - set(_PLAIN) if options.variables is None else options.variables
    found = header.find({name: (*_given(name, options), heading(name)) for name in sorted(named)})
    if options.variables is None:
        for at, name in enumerate(header.names):
            cells = [parse_number(cell, lambda _: ".") for cell in header.sample(at)]
            numeric = 2 * cells.count(NOT_A_NUMBER) <= len(cells)
            if name and numeric and at not in (*roles.values(), *found.values()):
                found |= header.find({variable_name(name): name})
    return found


def variable_name(text: str) -> str:
    """A variable's one name in readings, stores and messages, however its column is headed."""
    return heading(text).replace(" ", "_")


def _plain_table(header: _Header, options: ReadOptions) -> Layout | None:
    if "risk set size" in header.names or "gap null limit" in header.names:
        raise Unreadable("unknown_file", "is a list of cases or results that a replay wrote")
    roles = _roles(header, options)
    if "time" not in roles:
        return None
    line, width, most = header.line + 1, header.width, len(header.names)
    placed = "link" in roles or ("freeway" in roles and "postmile" in roles)
    variables = _variables(header, roles, options) if "station" in roles else {}
    if variables:
        columns = {role: at for role, at in roles.items() if role in ("time", "date", "station", "observed")}
        numeric = frozenset(variables) | (columns.keys() & {"observed"})
        return Layout(kinds.READINGS_TABLE, line, width, columns | variables, numeric, most=most)
    if not placed or ("station" in roles and not roles.keys() & {"kind", "id"}):
        return None
    columns = {
        role: at for role, at in roles.items() if role not in ("station", "observed", "latitude", "longitude")
    }
    # People leave the optional columns off the end of a line.
    fewest = max(at for role, at in columns.items() if role in ("time", "date", "link", "postmile")) + 1
    return Layout(
        kinds.INCIDENT_TABLE,
        line,
        width,
        columns,
        frozenset(columns) & {"postmile"},
        fewest=fewest,
        most=most,
    )


def _refuse_near_miss(header: _Header, options: ReadOptions) -> None:
    """Say what a table lacks that is nearly of a known kind."""
    period = next((name for name in ("hour", "day", "week", "month") if name in header.names[:2]), None)
    if period and ("lane points" in header.names or header.table.description):
        cause = f"is a web report by the {period}, and 5-minute data is needed"
        raise Unreadable("unusable_file", f"{cause}; export it with a granularity of 5 minutes")
    roles = _roles(header, options)
    if "time" in roles and "station" in roles:
        wanted = " or ".join(sorted(options.variables or ["numbers"]))
        lacks = f"is a readings table with no column of {wanted}"
    elif "time" in roles and roles.keys() & {"freeway", "direction", "postmile"}:
        missing = " or ".join(role for role in ("freeway", "postmile") if role not in roles)
        lacks = f"is an incident table with no {missing} column, and no link column"
    elif "time" in roles and len(header.rows) > 0:
        lacks = "has a time column, but no station column (for readings) or link column (for incidents)"
    elif roles.keys() & {"station", "link"} and len(header.rows) > 0:
        lacks = "has a station or link column, but no time column"
    else:
        return
    raise Unreadable("unusable_file", f"line {header.line}: {lacks}; add what is missing, or {_NAME_THEM}")
