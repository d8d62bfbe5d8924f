"""Decides what a plain table is, and how it is read."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from stream_sources.formats import kinds
from stream_sources.formats.columns import other_numbers, roles_of, units_of, variables_of
from stream_sources.formats.header import Header, Whereabouts
from stream_sources.formats.paths import station_in, variable_in
from stream_sources.formats.time_columns import (
    CLOCK,
    DATE,
    DATES,
    FULL,
    read_cell,
    shape,
    time_columns,
    written_dates,
)
from stream_sources.names import station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, SLOT, Unreadable
from stream_sources.tables.table import Layout
from stream_sources.tables.times import has_clock

# In a wide table, the field of a station's column is this and its id.
STATION_COLUMN = "station "
_VALUE = ("value", "values", "val", "reading", "measurement")


class PlainTable:
    """What a header and the rows under it show."""

    def __init__(self, header: Header, where: Whereabouts, options: ReadOptions) -> None:
        self.header, self.where, self.options = header, where, options
        times = time_columns(header, options)
        self.times, self._problem = times.roles, times.problem
        self.roles = roles_of(header, self.times.values(), options)
        self.variables = variables_of(header, [*self.times.values(), *self.roles.values()], options)
        self.used = [*self.times.values(), *self.roles.values(), *self.variables.values()]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The columns of numbers that stand for no field or variable that we know."""
        return other_numbers(self.header, self.used)

    @property
    def placed(self) -> bool:
        roles = self.roles.keys()
        return (
            "link" in roles
            or roles >= {"freeway", "postmile"}
            or roles >= {"freeway", "latitude", "longitude"}
        )

    @property
    def has_clock(self) -> bool:
        """A date alone may be that of a station's installation."""
        names = [self.header.names[at] for at in self.times.values()]
        return len(names) > 1 or any(
            "date" not in name or "time" in name or shape(self.header, at) in (FULL, CLOCK)
            for name, at in zip(names, self.times.values(), strict=True)
        )

    def by_its_columns(self) -> Layout | None:
        if not {"risk set size", "gap null limit", "share of controls", "slow in controls"}.isdisjoint(
            self.header.names
        ):
            raise Unreadable("unknown_file", "is a list of cases or results that a replay wrote")
        if layout := self._coverage() or self._stations():
            return layout
        if not self.times:
            return None
        if not self.is_series:
            return self._incidents() if self.placed else None
        key = next((self.roles[role] for role in ("station", "id", "link") if role in self.roles), None)
        # An id alone may number the rows.
        return (
            None if key is None or ("station" not in self.roles and not self.placed) else self._readings(key)
        )

    def by_its_path(self) -> Layout | None:
        """A table with no station column: one station's, or with a column for each."""
        if not self.times or self.placed or "station" in self.roles or not self._has_times():
            return None
        if not self.variables and not self.numbers.keys() & _VALUE and (wide := self._wide()):
            return wide
        station = station_in(self.where, self.options)
        return None if station is None else self._readings(None, {"station": station})

    def _has_times(self) -> bool:
        return not self.header.rows or all(
            shape(self.header, at) for role, at in self.times.items() if role in ("time", "date")
        )

    @cached_property
    def is_series(self) -> bool:
        """Whether its rows are readings. Where its columns would suit incidents too, its times decide."""
        if not self.placed:
            return True
        times, names = self._head_times(), self.header.names
        has_kind = "kind" in self.roles and (
            names[self.roles["kind"]] == "kind" or "kind" in self.options.columns
        )
        if self._is_regular(times, 3 if self.variables else 12) and (self.variables or self.numbers):
            return "station" in self.roles or not has_kind
        if "station" not in self.roles:
            return False
        logged = bool(self.roles.keys() & {"kind", "id"})
        scattered = len(times) >= 8 and 2 * sum(time % SLOT == 0 for time in times) < len(times)
        return (
            not (logged and scattered)
            if self.variables
            else not logged and not scattered and bool(self.numbers)
        )

    def _head_times(self) -> list[int]:
        seconds = {"date": 1, "time": 1, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
        columns = [
            [read_cell(cell)[1] * seconds.get(role, 0) for cell in self.header.column(at)]
            for role, at in self.times.items()
        ]
        return [sum(parts) for parts in zip(*columns, strict=True)]

    def _is_regular(self, times: list[int], fewest: int) -> bool:
        """Whether many places report at each time, or each at a steady step."""
        if len(times) < fewest:
            return False
        role = next((role for role in ("station", "link", "postmile", "id") if role in self.roles), "freeway")
        series = defaultdict(set)
        for place, time in zip(self.header.column(self.roles[role]), times, strict=True):
            series[place].add(time)
        gaps = Counter(b - a for own in series.values() for a, b in itertools.pairwise(sorted(own)))
        if len(series) >= 12 and 6 * len(set(times)) <= len(times):
            return True
        step = gaps.most_common(1)[0][0] if gaps else DAY
        steady = sum(count for gap, count in gaps.items() if 10 * abs(gap - step) <= step)
        return step <= 3600 and steady >= fewest - 1 and 10 * steady >= 7 * gaps.total()

    def _readings(self, key: int | None, facts: Mapping[str, str] | None = None) -> Layout | None:
        header, options = self.header, self.options
        variables, facts = dict(self.variables), dict(facts or {})
        labels = {name: header.cells[at] for name, at in variables.items()}
        numbers = {name: at for name, at in self.numbers.items() if at != key}
        value = next((name for name in _VALUE if name in numbers), None)
        if value and not variables and (named := variable_in(self.where, options)):
            variables[named[0]], labels[named[0]] = numbers.pop(value), named[1]
        if options.variables is None:
            # With no config at hand, every column of numbers keeps its own name too.
            named_ones = [
                at for name, at in variables.items() if name in options.columns or header.names[at] == name
            ]
            variables = (
                other_numbers(header, [*self.times.values(), *self.roles.values(), *named_ones]) | variables
            )
        wanted = {name: at for name, at in variables.items() if options.wants(name)}
        if not wanted and (numbers or not variables):
            return None
        columns = self.times | {role: self.roles[role] for role in ("lane", "observed") if role in self.roles}
        columns |= {} if key is None else {"station": key}
        self._refuse_dates_alone([columns[role] for role in ("station", "lane") if role in columns])
        numeric = frozenset(wanted) | (columns.keys() & {"observed"})
        layout = self._layout(kinds.READINGS_TABLE, columns | wanted, numeric, facts)
        return self._with_units(layout, {name: label for name, label in labels.items() if name in wanted})

    def _wide(self) -> Layout | None:
        header, options = self.header, self.options
        columns = header.spare(self.used)
        ids = [station_id(options.meaning("station", header.cells[at])) for at in columns]
        named = variable_in(self.where, options)
        if not options.known_stations.intersection(ids):
            like_ids = len(ids) > 1 and all(re.search(r"\d", name) and "lane" not in name for name in ids)
            if not like_ids and not (named and named[1] and len(ids) > 1 and not options.known_stations):
                return None
        numeric = {name: at for name, at in zip(ids, columns, strict=True) if header.is_numeric(at)}
        if 2 * len(set(ids) - numeric.keys()) > len(ids):
            return None
        # A detector that is down at the start may have words in place of its first readings.
        numeric |= {name: at for name, at in zip(ids, columns, strict=True) if name in options.known_stations}
        if twice := [name for name, count in Counter(ids).items() if count > 1]:
            raise Unreadable(
                "ambiguous_file", f'line {header.line}: two columns are named "{twice[0]}"; rename one'
            )
        if named is None:
            raise Unreadable(
                "ambiguous_file",
                "is a wide table, with a column for each station, but does not say of which variable; "
                'put flow, speed or occupancy in its name, or set variable = "..." under [tables]',
            )
        self._refuse_dates_alone([])
        kept = {
            STATION_COLUMN + name: at
            for name, at in numeric.items()
            if options.wants(named[0]) and (options.stations is None or name in options.stations)
        }
        layout = self._layout(
            kinds.READINGS_TABLE, self.times | kept, frozenset(kept), {"variable": named[0]}
        )
        return self._with_units(layout, {named[0]: named[1]})

    def _refuse_dates_alone(self, places: Sequence[int] | None) -> None:
        """A portal writes a date as its midnight, perhaps in UTC, and the clock in a column of its own.

        Readings may well start with many rows at midnight, but then each is for another of these `places`.
        """
        header, at = self.header, self.times.get("time", 0)
        if self.times.keys() != {"time"} or header.names[at] not in DATES or shape(header, at) != DATE:
            return
        if places is None:
            alone = len(set(header.sample(at))) > 1 and all(map(has_clock, header.sample(at)))
        else:
            alone = 3 * len(set(zip(*map(header.column, (at, *places)), strict=True))) <= len(header.rows)
        if alone or any(shape(header, other) == CLOCK for other in header.spare(self.used)):
            cause = f'line {header.line}: "{header.cells[at]}" has dates with no time of day'
            fix = "if another column holds the times, name it as time under [tables.columns]"
            raise Unreadable("unusable_file", f"{cause}; {fix}")

    def _incidents(self) -> Layout:
        self._refuse_dates_alone(None)
        columns = {role: at for role, at in self.roles.items() if role not in ("station", "observed", "lane")}
        facts = {"measures": self.header.cells[min(self.variables.values())]} if self.variables else {}
        layout = self._layout(
            kinds.INCIDENT_TABLE, self.times | columns, frozenset(columns) & {"postmile"}, facts
        )
        # People leave the optional columns off the end of a line.
        needed = [at for role, at in layout.columns.items() if role in (*self.times, "link", "postmile")]
        return replace(layout, fewest=max(needed) + 1, notes=self._earlier_times())

    def _earlier_times(self) -> tuple[str, ...]:
        """A log's own stamp is often that of its last change, long after the incident began."""
        header = self.header
        if self.times.keys() != {"time"} or set(self.options.columns.get("time", ())) & set(header.cells):
            return ()
        time, times = self.times["time"], self._head_times()
        for at in written_dates(header, {time}):
            others = [read_cell(cell) for cell in header.column(at)]
            sooner = sum(
                form == FULL and 60 <= own - other < DAY
                for own, (form, other) in zip(times, others, strict=True)
            )
            if 2 * sooner > len(times):
                taken = (
                    f'"{header.cells[time]}" is taken for the time, though "{header.cells[at]}" is earlier'
                )
                return (f"{taken}; time under [tables.columns] names the one at which incidents began",)
        return ()

    def _stations(self) -> Layout | None:
        if self.has_clock or not self.roles.keys() >= {"station", "freeway", "postmile"}:
            return None
        wanted = ("station", "freeway", "direction", "postmile", "latitude", "longitude")
        columns = {role: self.roles[role] for role in wanted if role in self.roles}
        fewest = max(at for role, at in columns.items() if role in wanted[:4]) + 1
        columns |= self.header.find({"name": "name"})
        return replace(self._layout(kinds.STATION_TABLE, columns, frozenset({"postmile"})), fewest=fewest)

    def _coverage(self) -> Layout | None:
        if (
            not self.header.has(("from", "to"))
            or self.times
            or self.roles.keys() - {"link", "freeway", "direction"}
        ):
            return None
        ends = self.header.find({"time": "from", "to": "to"})
        return replace(self._layout(kinds.COVERAGE_TABLE, self.roles | ends), fewest=max(ends.values()) + 1)

    def _layout(
        self,
        kind: str,
        columns: dict[str, int],
        numeric: frozenset[str] = frozenset(),
        facts: Mapping[str, str] | None = None,
    ) -> Layout:
        header = self.header
        if self._problem:
            raise Unreadable(self._problem[0], f"line {header.line}: {self._problem[1]}")
        width = max(header.width, max(columns.values()) + 1)
        wide = (facts or {}).get("variable", "")
        fields = {role: wide if role.startswith(STATION_COLUMN) else role for role in columns}
        layout = Layout(
            kind,
            header.line + 1,
            width,
            columns,
            numeric,
            most=len(header.names),
            facts=facts or {},
            headings=header.cells,
            reworded={role: field for role, field in fields.items() if field in self.options.values},
        )
        return self._with_units(
            layout, {"postmile": header.cells[columns["postmile"]]} if "postmile" in columns else {}
        )

    def _with_units(self, layout: Layout, labels: Mapping[str, str]) -> Layout:
        units = units_of(labels, self.options)
        return replace(layout, units=units.given, scales=units.scales, flow_seconds=units.flow_seconds)
