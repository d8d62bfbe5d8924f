"""The rows of a plain table of readings, on their way into slots, and what there is to say of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stream_sources.clock import date_of
from stream_sources.formats.doubts import Hours, Traffic, signs_of_ends
from stream_sources.formats.header import quoted
from stream_sources.formats.paths import variables_in
from stream_sources.formats.unused_columns import Label, telling_clashes_apart, telling_joined_apart, unused
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, SLOT, Floats, Ints, Note, Skip, Unreadable
from stream_sources.tables.grids import Rows
from stream_sources.tables.lanes import Lanes
from stream_sources.tables.missing import Judge, fills_its_field
from stream_sources.tables.slots import GRACE_SECONDS, LONGEST_STEP, Slotter, Slotting, Stamped
from stream_sources.tables.steps import LANE_BITS, TIME_BITS, TIME_MASK, in_words, lanes_of, stations_of
from stream_sources.tables.table import Layout, Table

_LISTED = 20


def too_long(step: int) -> str:
    name = {3600: "hourly data", DAY: "daily data"}.get(step, f"data by {in_words(step)}")
    why = "a period so long holds an incident's own queue, or is too old to tell of it"
    return f"{name}: {why}; rows of 15 minutes or less are needed"


class _Percent:
    """Whether an occupancy with no unit is in percent. The first batch of rows decides."""

    def __init__(self, unit: str | None) -> None:
        self._unit, self._open = unit, True
        self.of_all = False
        # The stations that are in percent where most are not, and whether some station seems to differ.
        self.stations: Ints = np.zeros(0, np.int64)
        self.mixed = self.seems_fraction = self.too_high = False

    def learn(self, station: Ints, times: Ints, values: Floats) -> None:
        if not self._open or not (values > 0).any():
            return
        self._open = False
        if self._unit:
            self.seems_fraction = (
                int((values > 0).sum()) >= 100 and self._unit == "percent" and bool(np.nanmax(values) <= 0.01)
            )
            return
        over = values > 1
        if not over.any():
            return
        # A fraction's code for "missing" lies over 1 too.
        codes = [
            value
            for value in np.unique(values[values >= 9]).tolist()
            if value > 100 or fills_its_field(value)
        ]
        self.too_high = len(codes) > 20
        told = (values > 0) & ~np.isin(values, codes)
        rows, high = np.bincount(station, told), np.bincount(station, told & over)
        percent = (2 * high > rows) | ((10 * high > rows) & (high >= 12))
        self.of_all = bool(percent.any() and 2 * percent.sum() >= np.count_nonzero(rows))
        self.stations = np.flatnonzero(2 * high > rows) if not self.of_all else self.stations
        self.mixed = bool(((rows >= 100) & (high == 0)).any() if self.of_all else len(self.stations))
        if self.of_all:
            by_day = told & (np.abs(times % DAY - DAY // 2) < DAY // 4)
            days, own = times[by_day] // DAY, values[by_day]
            rows, high, sums, squares = (np.bincount(days, one) for one in (None, own > 1, own, own**2))
            # One value all day is a stuck detector's.
            self.mixed |= bool(((rows >= 100) & (high == 0) & (rows * squares > 1.001 * sums**2)).any())

    @property
    def found(self) -> bool:
        return self.of_all or bool(len(self.stations))

    def as_fractions(self, rows: Rows) -> Rows:
        if not self.found or "occupancy" not in rows.values:
            return rows
        given, percent = rows.values["occupancy"], self.of_all or np.isin(rows.station, self.stations)
        return replace(
            rows, values={**rows.values, "occupancy": np.where(percent, np.round(given * 0.01, 12), given)}
        )

    def notes(self, place: str) -> Iterator[Note]:
        if self.too_high:
            cause = "many different occupancies lie over 100, so they are neither fractions nor percent"
            yield Note(place, f"{cause}; if they are tenths of a percent, save them as percent", doubt=True)
        elif self.mixed:
            taken = "all are" if self.of_all else "the first are"
            some = "some stations' or days' occupancies lie over 1"
            cause = f"{some} and others' never do, and {taken} taken for percent"
            fix = "save them in one unit, or set occupancy_unit under [tables]"
            yield Note(place, f"{cause}; {fix}", doubt=True)
        elif self.of_all:
            fix = "occupancy_unit under [tables] says so, or otherwise"
            yield Note(place, f"its occupancies lie over 1, so they are taken for percent; {fix}")
        elif self.seems_fraction:
            fix = "if they are fractions, take the % off their heading, and occupancy_unit out of [tables]"
            yield Note(
                place, f"its occupancies are said to be in percent, but none lies over 1; {fix}", doubt=True
            )


class PlainReadings:
    """`ids` are the table's stations so far."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        place: str,
        options: ReadOptions,
        ids: Sequence[str],
        most_rows: int,
    ) -> None:
        self._table, self._layout, self._place, self._options = table, layout, place, options
        self._ids, self._most_rows = ids, most_rows
        known = Slotting(
            # Appended rows are read alone only where those before them have shown 5 minutes.
            SLOT if "resumes" in layout.facts else options.step,
            layout.flow_seconds,
            options.stamps,
            options.wants("flow") if options.vehicle_rows else None,
        )
        chosen = {at for role, at in layout.columns.items() if role.startswith("_only")}
        self.lanes = Lanes(vouched=layout.columns.get("lane", layout.columns.get("vehicle_class")) in chosen)
        self._judge = Judge(options.metric, layout.scales, "occupancy" in layout.units)
        self.slotter = Slotter(known, most_rows, self._judge, self.lanes)
        self.hours, self.traffic = Hours(table, layout, place), Traffic(layout, place, options, ids)
        self._percent = _Percent(layout.units.get("occupancy"))
        self._gathered: list[Stamped] = []
        self._count = 0
        self._span: list[int] = []
        # The times of the first and the last row. A day's last period may end at 00:00 of the same date.
        self._written: tuple[int, int] | None = None

    def add(self, rows: Stamped) -> Iterator[Rows]:
        self._gathered.append(rows)
        self._count += len(rows.keys)
        if self._count >= self._most_rows:
            yield from self._flush()

    def _flush(self) -> Iterator[Rows]:
        gathered, count, self._gathered, self._count = self._gathered, self._count, [], 0
        if not count:
            return iter(())
        rows = Stamped.join(gathered)
        times = rows.keys & TIME_MASK
        self._span += [int(times.min()), int(times.max())]
        self._written = (self._written[0] if self._written else int(times[0]), int(times[-1]))
        if "occupancy" in rows.values:
            self._percent.learn(stations_of(rows.keys), times, rows.values["occupancy"])
            self._judge.fractions |= not self._percent.found
        return map(self._percent.as_fractions, self.slotter.add(rows))

    def rest(self) -> Iterator[Rows]:
        yield from self._flush()
        yield from map(self._percent.as_fractions, self.slotter.rest())
        steps = self.slotter.steps
        if steps and min(steps) > LONGEST_STEP:
            raise Unreadable("unusable_file", f"holds {too_long(steps.most_common(1)[0][0])}")
        conflicts = sum(map(len, self.slotter.conflicts))
        if conflicts >= 12 and 2 * conflicts > steps.total():
            self._refuse_clashes()

    def _refuse_clashes(self) -> None:
        cause = "has several rows for most stations and times"
        if label := self._clashes():
            fix, columns = self._joining(label)
            raise Unreadable("ambiguous_file", f"{cause}, which differ in {label}; {fix}", columns)
        for note in self.hours.of_readings():
            raise Unreadable("ambiguous_file", f"{cause}, and {note.text}")
        if names := [quoted(self._layout.headings[at]) for at in unused(self._layout)[:_LISTED]]:
            raise Unreadable(
                "ambiguous_file",
                f"{cause}; if they are lanes, name their column under [tables.columns] as "
                f'lane = "...", or else the right station column; not used are {", ".join(names)}',
            )

    def _clashes(self) -> Label | None:
        rows = self.slotter.clashing
        return None if rows is None else telling_clashes_apart(self._table, self._layout, rows)

    def _joining(self, label: Label) -> tuple[str, tuple[tuple[str, str], ...]]:
        """What to do about a column that tells clashing rows apart, and the line to paste."""
        if label.is_direction:
            return f"a station has one direction, so {label.choice}", ()
        if any(variables_in(word, self._options) for word in label.words):
            return f"give each variable a column of its own, or {label.choice}", ()
        role = "vehicle_class" if "lane" in self._layout.columns else "lane"
        fix = (
            "if they are lanes or classes of vehicle, "
            f'name their column under [tables.columns] as {role} = "..."'
        )
        return f"{fix}; or else name the right station column, or {label.choice}", ((role, label.name),)

    def conflicts(self) -> list[tuple[str, int]]:
        keys = [key for part in self.slotter.conflicts for key in part.tolist()]
        return [(self._ids[key >> (TIME_BITS + LANE_BITS)], (key & TIME_MASK) // SLOT) for key in keys]

    @property
    def row_by_row(self) -> bool:
        slotter = self.slotter
        every_five = slotter.steps.keys() <= {SLOT} and (slotter.shown or not slotter.steps)
        moved = slotter.drifting or slotter.by_vehicle or slotter.short_of_end is not None
        return every_five and not (moved or slotter.has_lanes or self._percent.found)

    @property
    def step(self) -> str:
        slotter = self.slotter
        if slotter.by_vehicle:
            return "a row for each vehicle"
        steps = " and ".join(in_words(step) for step in sorted(slotter.steps)[:4])
        each = [
            word
            for role, word in (("lane", "lane"), ("vehicle_class", "class"))
            if role in self._layout.columns
        ]
        steps += f", a row for each {' and '.join(each) or 'lane'}" * slotter.has_lanes
        return (
            steps
            + ", off the grid" * bool(slotter.drifting)
            + ", stamped at the end" * (slotter.short_of_end is not None)
        )

    def as_read(self, layout: Layout) -> Layout:
        """With the units that its values have shown."""
        if not self._percent.found:
            return layout
        return replace(
            layout,
            units={**layout.units, "occupancy": "percent"},
            scales={**layout.scales, "occupancy": 0.01},
        )

    def remarks(self, clashed: bool) -> Iterator[Skip | Note]:
        """`clashed` says that some station and time had two values."""
        yield from self._about_times()
        yield from self._about_lanes()
        yield from self._about_values()
        yield from self._percent.notes(self._place)
        if clashed and (label := self._clashes()):
            cause = f"rows for one station and time differ in {label}, which is not used"
            yield Note(self._place, f"{cause}; {self._joining(label)[0]}", doubt=True, topic="clashes")
        yield from self._about_joins()
        yield from self.hours.of_readings()
        yield from self.traffic.notes()

    def _about_times(self) -> Iterator[Skip | Note]:
        slotter, place = self.slotter, self._place
        stray = "its time is not the start of a 5-minute slot, and fits no step of the rows around it"
        for parts, cause in ((slotter.strays, stray), (slotter.too_long, "")):
            if count := sum(map(len, parts)):
                cause = cause or f"its station has {too_long(max(slotter.steps))}"
                lines = np.concatenate(parts)
                more = f", and {count - 1:,} more like it up to line {lines.max()}" * (count > 1)
                yield Skip("bad_row", f"{place}: line {lines.min()}", cause + more, count)
        if longer := [in_words(step) for step in sorted(slotter.steps) if SLOT < step <= LONGEST_STEP]:
            held = "a state reads only the last period that had ended by its lag, which is older traffic"
            yield Note(place, f"has a time step of {' and '.join(longer[:3])}; {held}")
        if slotter.drifting:
            rule = f"one over {GRACE_SECONDS} seconds late goes into the next slot, never an earlier one"
            yield Note(place, f"has times that drift off the 5-minute grid; {rule}")
        if slotter.by_vehicle:
            yield Note(
                place, "has a row for each vehicle, so a slot's flow is its rows, and missing with none"
            )
        if self._options.stamps or "resumes" in self._layout.facts or not slotter.steps:
            return
        if slotter.short_of_end:
            cause = f"its times all lie {in_words(slotter.short_of_end)} before the end of a period"
            fix = 'if they are starts on a clock that runs fast, set stamps = "start" under [tables]'
            yield Note(place, f"{cause}, and are taken for those ends; {fix}")
        elif sign := max(
            signs_of_ends(self._layout, *ends, min(slotter.steps))
            for ends in ((min(self._span), max(self._span)), self._written or (0, 0))
        ):
            fix = 'set stamps = "end" or "start" under [tables]'
            yield Note(place, f"its times are taken for the starts of periods, but {sign}; {fix}", doubt=True)

    def _about_lanes(self) -> Iterator[Note]:
        lanes, place = self.lanes, self._place
        uneven = [(station, days) for station, days in lanes.days.items() if len(days.keys() - {0}) > 1]
        for station, days in uneven[:_LISTED]:
            listed = ", ".join(f"{count} on {date_of(day)}" for count, day in days.items() if count)
            text = (
                f"the number of lanes of station {self._ids[station]} changes ({listed}), "
                "and its counts with it"
            )
            yield Note(place, text, "detector")
        role = "lane" if "lane" in self._layout.columns else "vehicle_class"
        fix = "if they are lanes, list all the lanes under [tables.only]"
        for series, fate, doubt in (
            (
                lanes.left_out - lanes.unsure,
                f"stand for the others beside them, and are left out; {fix}",
                False,
            ),
            (
                lanes.left_out & lanes.unsure,
                f"are nearly the sum of the others, and are left out; {fix}",
                True,
            ),
            (
                lanes.unsure - lanes.left_out,
                f"are nearly the sum of the others, yet are added to them; {fix}, and if they are totals, "
                f'let their name stand for "all" in {role} under [tables.values]',
                True,
            ),
        ):
            if names := sorted({quoted(lanes.names[lane]) for _, lane in series}):
                yield Note(place, f"its rows for {', '.join(names[:6])} {fate}", doubt=doubt)
        if lanes.incomplete >= 12 and 10 * lanes.incomplete > lanes.slots:
            cause = (
                f"{lanes.incomplete / lanes.slots:.0%} of its slots lack a lane or class, "
                "and so have no count"
            )
            fix = (
                f"write a 0 where nothing passed, or set {role} = false under [tables.columns] if it is none"
            )
            yield Note(place, f"{cause}; {fix}", topic="incomplete")

    def _about_values(self) -> Iterator[Note]:
        judge, layout = self._judge, self._layout
        # What is read only to weigh the others, or only since no config says what is wanted.
        quiet = {"_flow", *layout.incidental}
        for name, aside in judge.aside.items():
            if name in quiet:
                continue
            commonest = ", ".join(f"{value:g}: {count:,}" for value, count in aside.most_common(3))
            cause = f"{aside.total():,} values of {name} are codes, or no traffic's, and count as missing"
            text = (
                f"{cause} ({commonest}{', ...' * (len(aside) > 3)}; "
                f"the first on line {judge.first_lines[name]})"
            )
            # Codes are few. Many different values that cannot be are in another unit.
            unit = len(aside) > 20 and name in ("flow", "speed", "occupancy")
            text += f"; check {name}_unit under [tables]" * unit
            yield Note(
                self._place, text, doubt=unit and 10 * aside.total() > judge.rows, topic=f"codes {name}"
            )
        for name, value in judge.suspects.items():
            if name not in quiet and name not in layout.reworded.values():
                cause = (
                    f"its {name} is {value:g} far more often than anything near that, "
                    'like a code for "missing"'
                )
                fix = (
                    f'under [tables.values], {name} = {{ "{value:g}" = "" }} takes it out, '
                    f"and = {value:g} keeps it"
                )
                yield Note(self._place, f"{cause}, yet it counts; {fix}", doubt=True, topic=f"code {name}")

    def _about_joins(self) -> Iterator[Note]:
        if not self.slotter.joined or not unused(self._layout):
            return
        rows, totals = Stamped.join(self.slotter.joined), self.lanes.left_out
        series = zip(stations_of(rows.keys).tolist(), lanes_of(rows.keys).tolist(), strict=True)
        rows = rows.take(np.array([pair not in totals for pair in series], bool))
        for station, label in telling_joined_apart(self._table, self._layout, rows):
            cause = f"rows that are joined into the slots of station {self._ids[station]} differ in {label}"
            doubt = label.is_direction or not label.renames
            yield Note(
                self._place, f"{cause}, which is not used; {label.choice}", doubt=doubt, topic=label.name
            )
