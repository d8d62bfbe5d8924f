"""The rows of a plain table of readings, on their way into slots, and what there is to say of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from stream_sources.clock import date_of
from stream_sources.formats.decision import IGNORED
from stream_sources.names import identifier, plain
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, SLOT, Ints, Note, Skip, Unreadable
from stream_sources.tables.grids import Rows
from stream_sources.tables.slots import ALL_LANES, GRACE_SECONDS, LONGEST_STEP, Slotter, Stamped
from stream_sources.tables.steps import LANE_BITS, TIME_BITS, TIME_MASK, in_words
from stream_sources.tables.table import Layout, Words

_TOTALS = ("", "all", "all lanes", "total", "sum")
_LISTED = 20
# The middle of the quietest three hours lies in these.
_NIGHT = (23, 0, 1, 2, 3, 4, 5, 6)


def too_long(step: int) -> str:
    name = {3600: "hourly data", DAY: "daily data"}.get(step, f"data by {in_words(step)}")
    why = "a period so long holds an incident's own queue, or is too old to tell of it"
    return f"{name}: {why}; rows of 15 minutes or less are needed"


class PlainReadings:
    def __init__(self, layout: Layout, place: str, options: ReadOptions, most_rows: int) -> None:
        self._layout, self._place, self._options, self._most_rows = layout, place, options, most_rows
        # Appended rows are read alone only where those before them have shown 5 minutes.
        self.slotter = Slotter(
            SLOT if "resumes" in layout.facts else options.step, layout.flow_seconds, most_rows
        )
        self._lanes = dict.fromkeys(_TOTALS, ALL_LANES)
        self._gathered: list[Stamped] = []
        self._count = 0
        # By hour of the day, the sum and the number of the flows.
        self._hours = np.zeros((2, 24))

    def lanes(self, column: Words) -> Ints:
        names = [identifier(plain(word)) for word in column.words]
        numbers = [self._lanes.setdefault(name, len(self._lanes)) for name in names]
        if len(self._lanes) > 1 << LANE_BITS:
            fix = "if it holds no lanes, set lane = false under [tables.columns]"
            raise Unreadable("unusable_file", f"has over 250 names in its lane column; {fix}")
        return np.array(numbers, np.int64)[column.codes]

    def add(self, rows: Stamped) -> Iterator[Rows]:
        self._gathered.append(rows)
        self._count += len(rows.keys)
        if self._count >= self._most_rows:
            yield from self._flush()

    def _flush(self) -> Iterator[Rows]:
        gathered, self._gathered, self._count = self._gathered, [], 0
        return self.slotter.add(Stamped.join(gathered)) if gathered else iter(())

    def rest(self) -> Iterator[Rows]:
        yield from self._flush()
        yield from self.slotter.rest()
        steps = self.slotter.steps
        if steps and min(steps) > LONGEST_STEP:
            raise Unreadable("unusable_file", f"holds {too_long(steps.most_common(1)[0][0])}")
        layout, conflicts = self._layout, sum(map(len, self.slotter.conflicts))
        unused = [
            name for at, name in enumerate(layout.headings) if name and at not in layout.columns.values()
        ]
        if unused and "variable" not in layout.facts and conflicts >= 12 and 2 * conflicts > steps.total():
            listed = ", ".join(f'"{name}"' for name in unused[:20])
            raise Unreadable(
                "ambiguous_file",
                "has several rows for most stations and times; if they are lanes, name their column under "
                f'[tables.columns] as lane = "...", or else the right station column; not used are {listed}',
            )

    def conflicts(self, ids: Sequence[str]) -> list[tuple[str, int]]:
        keys = [key for part in self.slotter.conflicts for key in part.tolist()]
        return [(ids[key >> (TIME_BITS + LANE_BITS)], (key & TIME_MASK) // SLOT) for key in keys]

    def count_hours(self, rows: Rows) -> None:
        if (flow := rows.values.get("flow")) is not None:
            hours = rows.slot[flow >= 0] * SLOT % DAY // 3600
            self._hours += [np.bincount(hours, flow[flow >= 0], 24), np.bincount(hours, minlength=24)]

    @property
    def row_by_row(self) -> bool:
        slotter = self.slotter
        every_five = slotter.steps.keys() <= {SLOT} and (slotter.shown or not slotter.steps)
        return every_five and not slotter.drifting and not slotter.has_lanes

    @property
    def step(self) -> str:
        slotter = self.slotter
        steps = " and ".join(in_words(step) for step in sorted(slotter.steps)[:4])
        return steps + ", a row for each lane" * slotter.has_lanes + ", off the grid" * bool(slotter.drifting)

    def remarks(self, marks: set[str], ids: Sequence[str]) -> Iterator[Skip | Note]:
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
        uneven = [(station, days) for station, days in slotter.lanes.items() if len(days.keys() - {0}) > 1]
        for station, days in uneven[:_LISTED]:
            listed = ", ".join(f"{lanes} on {date_of(day)}" for lanes, day in days.items() if lanes)
            text = f"the number of lanes of station {ids[station]} changes ({listed}), and its counts with it"
            yield Note(place, text, "detector")
        if slotter.drifting:
            rule = f"one over {GRACE_SECONDS} seconds late goes into the next slot, never an earlier one"
            yield Note(place, f"has times that drift off the 5-minute grid; {rule}")
        if marks - {IGNORED} and (hour := self._quietest_hour()) not in (None, *_NIGHT):
            fix = 'check timezone, and if local times are falsely marked as UTC, set ignore_utc = "readings"'
            low = f"once its times are converted, its daily low lies around {hour:02}:00 and not at night"
            yield Note(place, f"{low}; {fix} under [tables]")

    def _quietest_hour(self) -> int | None:
        total, count = self._hours
        if not count.all():
            return None
        means = total / count
        around = means + np.roll(means, 1) + np.roll(means, -1)
        return int(around.argmin()) if around.min() < 0.7 * around.mean() else None
