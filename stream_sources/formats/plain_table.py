"""Decides what a plain table is, and how it is read."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from stream_sources.formats import kinds
from stream_sources.formats.columns import (
    change_columns,
    has_wider_name,
    other_numbers,
    roles_of,
    units_of,
    variables_of,
)
from stream_sources.formats.header import Header, Whereabouts, quoted
from stream_sources.formats.paths import station_in, variable_in, variables_in
from stream_sources.formats.time_checks import TimeChecks
from stream_sources.formats.time_columns import CLOCK, DATE, FULL, shape, time_columns, written_dates
from stream_sources.names import station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, SLOT, Unreadable
from stream_sources.tables.missing import is_speed
from stream_sources.tables.numbers import parse_postmile
from stream_sources.tables.table import Layout

# In a wide table, the field of a station's column is this and its id.
STATION_COLUMN = "station "
# The field of a column by which `[tables.only]` chooses rows is this and its heading.
ONLY = "_only "
_VALUE = ("value", "values", "val", "reading", "measurement")


class PlainTable:
    """What a header and the rows under it show."""

    def __init__(self, header: Header, where: Whereabouts, options: ReadOptions) -> None:
        self.header, self.where, self.options = header, where, options
        times = time_columns(header, options)
        self.times, self._problem = times.roles, times.problem
        self.roles = roles_of(header, self.times.values(), options)
        self.variables = variables_of(header, [*self.times.values(), *self.roles.values()], options)
        if self.times and self.placed and not self.variables and has_wider_name(header, self.roles, options):
            # A log's zone is a police district.
            del self.roles["station"]
        self.used = [*self.times.values(), *self.roles.values(), *self.variables.values()]
        self._timing = TimeChecks(header, self.times, self.used, options)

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
        if not {
            "risk set size",
            "gap null limit",
            "share of controls",
            "slow in controls",
            "slow earlier",
            "p differ",
            "like places",
        }.isdisjoint(self.header.names):
            raise Unreadable("unknown_file", "is a list of cases or results that a replay wrote")
        if layout := self._contexts() or self._changes() or self._coverage() or self._stations():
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
        times, names = self._timing.head_times(), self.header.names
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
        doubts: tuple[str, ...] = ()
        if key is None and not variables and (name := self._sole_variable()):
            [variables[name]], numbers = numbers.values(), {}
            labels[name] = header.cells[variables[name]]
            taken = f"{quoted(labels[name])}, its only column of numbers, is taken for the station's {name}"
            doubts = (f"{taken}; if it is that, set {name} = {quoted(labels[name])} under [tables.columns]",)
        if options.variables is None:
            # With no config at hand, every column of numbers keeps its own name too.
            named_ones = [
                at for name, at in variables.items() if name in options.columns or header.names[at] == name
            ]
            variables = (
                other_numbers(header, [*self.times.values(), *self.roles.values(), *named_ones]) | variables
            )
        wanted = {name: at for name, at in variables.items() if options.wants(name)}
        if (
            options.vehicle_rows
            and options.wants("flow")
            and "flow" not in variables
            and self.has_odd_seconds
        ):
            facts["counted"] = ""
        elif not wanted and (numbers or not variables):
            return None
        parts = {role: self.roles[role] for role in ("lane", "vehicle_class") if role in self.roles}
        if (
            "flow" in variables
            and "flow" not in wanted
            and (any(map(is_speed, wanted)) or (wanted and parts))
        ):
            # Speeds are weighted by it, and totals are known by it.
            wanted["_flow"] = variables["flow"]
        columns = (
            self.times | parts | {role: self.roles[role] for role in ("observed",) if role in self.roles}
        )
        columns |= {} if key is None else {"station": key}
        self._timing.refuse_dates_alone([columns[role] for role in ("station", *parts) if role in columns])
        numeric = frozenset(wanted) | (columns.keys() & {"observed"})
        layout = self._layout(kinds.READINGS_TABLE, columns | wanted, numeric, facts)
        incidental = frozenset(wanted) - {*labels, "_flow"}
        layout = replace(layout, doubts=(*doubts, *self._timing.earlier_stamps()), incidental=incidental)
        used = {name: label for name, label in labels.items() if name in wanted or f"_{name}" in wanted}
        if "occupancy" in used:
            used["occupancy"] += self._percent_sign(variables["occupancy"])
        return self._with_units(layout, used)

    def _percent_sign(self, at: int) -> str:
        """A spreadsheet writes it into each cell."""
        return " %" * any(cell.endswith("%") for cell in self.header.sample(at))

    def _sole_variable(self) -> str | None:
        """That of the only column of numbers, where one alone is tested and the heading allows for it."""
        if len(self.numbers) != 1 or len(self.options.tested) != 1:
            return None
        [(name, at)], [tested] = self.numbers.items(), self.options.tested
        fits = name in _VALUE or variables_in(self.header.cells[at], self.options) == [tested]
        return tested if fits and self.options.columns.get(tested) != () else None

    @property
    def has_odd_seconds(self) -> bool:
        """Whether its first times lie off the grid, as those of passing vehicles do."""
        times = self._timing.head_times()
        return 2 * sum(time % SLOT == 0 for time in times) < len(times)

    def _wide(self) -> Layout | None:
        header, options = self.header, self.options
        columns = [at for at in header.spare(self.used) if header.names[at] not in options.only]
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
        self._timing.refuse_dates_alone([])
        kept = {
            STATION_COLUMN + name: at
            for name, at in numeric.items()
            if options.wants(named[0]) and (options.stations is None or name in options.stations)
        }
        layout = self._layout(
            kinds.READINGS_TABLE, self.times | kept, frozenset(kept), {"variable": named[0]}
        )
        sign = max(map(self._percent_sign, numeric.values()), default="")
        return self._with_units(layout, {named[0]: named[1] + sign})

    def _incidents(self) -> Layout:
        self._timing.refuse_dates_alone(None)
        columns = {
            role: at
            for role, at in self.roles.items()
            if role not in ("station", "observed", "lane", "vehicle_class")
        }
        facts = {"measures": self.header.cells[min(self.variables.values())]} if self.variables else {}
        layout = self._layout(
            kinds.INCIDENT_TABLE, self.times | columns, frozenset(columns) & {"postmile"}, facts
        )
        # People leave the optional columns off the end of a line.
        needed = [at for role, at in layout.columns.items() if role in (*self.times, "link", "postmile")]
        return replace(
            layout,
            fewest=max(needed) + 1,
            notes=self._timing.earlier_times(),
            doubts=tuple(self._timing.long_spans()),
        )

    def _stations(self) -> Layout | None:
        roles = self.roles.keys()
        # With points in place of postmiles, nothing else may look like a time or a reading.
        inventory = roles >= {"latitude", "longitude"} and not self.variables and not self._has_other_times
        if self.has_clock or not roles >= {"station", "freeway"} or not ("postmile" in roles or inventory):
            return None
        wanted = ("station", "freeway", "direction", "postmile", "latitude", "longitude")
        columns = {role: self.roles[role] for role in wanted if role in self.roles}
        fewest = max(at for role, at in columns.items() if role in wanted[:4]) + 1
        columns |= self.header.find({"name": "name"})
        return replace(
            self._layout(kinds.STATION_TABLE, columns, frozenset(columns) & {"postmile"}), fewest=fewest
        )

    @property
    def _has_other_times(self) -> bool:
        return any(
            shape(self.header, at) in (FULL, CLOCK)
            for at in self.header.spare(self.used)
            if not self.header.is_numeric(at)
        )

    def _contexts(self) -> Layout | None:
        if not self.header.has(("from", "to", "context")):
            return None
        names = {
            "time": "from",
            "to": "to",
            "context": "context",
            "low": "postmile from",
            "high": "postmile to",
        }
        own = self.header.find(names)
        road = {role: at for role, at in self.roles.items() if role in ("freeway", "direction")}
        return replace(self._layout(kinds.CONTEXT_TABLE, road | own), fewest=own["context"] + 1)

    def _changes(self) -> Layout | None:
        if self.placed or "freeway" not in self.roles or not (own := change_columns(self.header)):
            return None
        road = {role: at for role, at in self.roles.items() if role in ("freeway", "direction")}
        layout = self._layout(kinds.CHANGES_TABLE, road | own, timed=False)
        fewest = max(at for role, at in layout.columns.items() if role != "to") + 1
        return self._with_units(replace(layout, fewest=fewest), {"postmile": self.header.cells[own["low"]]})

    def _coverage(self) -> Layout | None:
        """Roadworks and closures have such headings too, and would pass for the only days that count."""
        header = self.header
        if not header.has(("from", "to")) or self.times:
            return None
        ends = header.find({"time": "from", "to": "to"})
        spare = [at for at in header.spare(self.used) if at not in ends.values() and header.sample(at)]
        along = [at for at in (*ends.values(), *spare) if self._holds_postmiles(at)]
        along += [self.roles[role] for role in ("postmile", "latitude") if role in self.roles]
        named = any(re.search(r"mile|\bkm\b|kilomet|\b(?:mp|pm)\b", header.names[at]) for at in along)
        spans = len(written_dates(header, set())) > 1 and not self.variables and "station" not in self.roles
        dated = all(shape(header, at) in (FULL, DATE) for at in ends.values())
        if spans and (dated or set(ends.values()) <= set(along)) and (named or len(along) > 1):
            listed = " and ".join(quoted(header.cells[at]) for at in along[:2])
            cause = (
                f"line {header.line}: lists places along a road ({listed}) for spans of time, as of roadworks"
            )
            why = "a coverage table has no postmiles, so it is passed over"
            raise Unreadable("unusable_file", f"{cause}; {why}")
        if self.roles.keys() - {"link", "freeway", "direction"} or set(along) & set(ends.values()):
            return None
        layout = replace(self._layout(kinds.COVERAGE_TABLE, self.roles | ends), fewest=max(ends.values()) + 1)
        if not spare:
            return layout
        taken = "is taken for a coverage table, so that no other days count, but has other columns"
        listed = ", ".join(quoted(header.cells[at]) for at in spare[:6])
        fix = "if it lists something else, take it out of the inputs, and otherwise take those columns off"
        return replace(layout, doubts=(f"{taken} ({listed}); {fix}",))

    def _holds_postmiles(self, at: int) -> bool:
        numbers = [parse_postmile(cell, lambda _: ".") for cell in self.header.sample(at)]
        # A spreadsheet's dates are larger.
        return 2 * sum(number < 20_000 for number in numbers) > len(numbers)

    def _layout(
        self,
        kind: str,
        columns: dict[str, int],
        numeric: frozenset[str] = frozenset(),
        facts: Mapping[str, str] | None = None,
        timed: bool = True,
    ) -> Layout:
        header = self.header
        if self._problem and timed:
            raise Unreadable(self._problem[0], f"line {header.line}: {self._problem[1]}")
        width = max(header.width, max(columns.values()) + 1)
        if kind == kinds.READINGS_TABLE:
            columns = columns | header.find({ONLY + name: name for name in self.options.only})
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
