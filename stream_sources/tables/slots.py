"""Puts rows of any short step, and rows for single lanes, into a station's 5-minute slots.

A row's time is the start of its period. It goes into the slot in which that period ends, so that no slot
holds traffic from after its own end. A row of 10 or 15 minutes stands for that slot and the next one or two.
"""

from __future__ import annotations

import pickle
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stream_sources import limits
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Floats, Ints
from stream_sources.tables.grids import Rows
from stream_sources.tables.steps import LANE_BITS, TIME_BITS, TIME_MASK, UNKNOWN, Steps, run_starts

LONGEST_STEP = 900
# A logger takes a moment to stamp a row.
GRACE_SECONDS = 5
# The lane of a row that is for all of them.
ALL_LANES = 0
_COUNT = re.compile(r"(?:^|_)(?:flow|volume|vol|counts?|vehicles)(?:_|$)")


@dataclass(frozen=True, slots=True)
class Stamped:
    """Columns of equal length. The keys are those of `steps`, and the share observed is among the values."""

    keys: Ints
    lines: Ints
    values: Mapping[str, Floats]

    def take(self, index: Ints | Bools) -> Stamped:
        values = {name: column[index] for name, column in self.values.items()}
        return Stamped(self.keys[index], self.lines[index], values)

    @staticmethod
    def join(parts: Sequence[Stamped]) -> Stamped:
        return Stamped(
            np.concatenate([part.keys for part in parts]),
            np.concatenate([part.lines for part in parts]),
            {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        )


class Slotter:
    """`flow_seconds` is the time that a flow is given for, where that is not its row's period."""

    def __init__(self, step: int | None, flow_seconds: int | None, most_rows: int) -> None:
        self._finder, self._flow_seconds, self._most_rows = Steps(step), flow_seconds, most_rows
        # Rows that need work wait here by day, since the others of their slots may come anywhere.
        self._spool = tempfile.SpooledTemporaryFile(4 * limits.FREE_BYTES)  # noqa: SIM115 - see close
        self._places: dict[int, list[int]] = defaultdict(list)
        # How many rows have each step, and how many lie off the slots' grid.
        self.steps: Counter[int] = Counter()
        self.drifting = 0
        # There were rows enough to tell a step from.
        self.shown = False
        self.has_lanes = False
        # By station, each number of lanes that it has had, with the first such day.
        self.lanes: dict[int, dict[int, int]] = defaultdict(dict)
        # The lines of rows that fit no slot, and of those whose step is too long.
        self.strays: list[Ints] = []
        self.too_long: list[Ints] = []
        # The keys that have two values.
        self.conflicts: list[Ints] = []

    def close(self) -> None:
        self._spool.close()

    def add(self, rows: Stamped) -> Iterator[Rows]:
        """The rows at once if each is a slot of its own. Otherwise they come from `rest`."""
        if not len(rows.keys):
            return
        keys = np.sort(rows.keys)
        self._finder.learn(keys)
        times = rows.keys & TIME_MASK
        self.has_lanes |= bool((keys >> TIME_BITS & (1 << LANE_BITS) - 1).any())
        repeats = 3 * np.count_nonzero(keys[1:] == keys[:-1]) > len(keys)
        if not (self._places or self.has_lanes or repeats or (times % SLOT).any()):
            steps = self._finder.of(keys)
            if ((steps == SLOT) | (steps == UNKNOWN)).all():
                self.steps[SLOT] += len(keys)
                self.shown |= bool(steps.any())
                values = dict(rows.values)
                if self._flow_seconds and "flow" in values:
                    values["flow"] = np.round(values["flow"] * SLOT / self._flow_seconds, 6)
                yield _rows(rows.keys >> (TIME_BITS + LANE_BITS), times // SLOT, values)
                return
        order = np.argsort(times // DAY, kind="stable")
        for index in np.split(order, run_starts(times[order] // DAY)[1:]):
            self._places[int(times[index[0]]) // DAY].append(self._spool.tell())
            pickle.dump(rows.take(index), self._spool, pickle.HIGHEST_PROTOCOL)

    def rest(self) -> Iterator[Rows]:
        parts: list[Stamped] = []
        count = 0
        for number, day in enumerate(sorted(self._places), 1):
            for place in self._places[day]:
                self._spool.seek(place)
                parts.append(pickle.load(self._spool))
                count += len(parts[-1].keys)
            if count >= self._most_rows or number == len(self._places):
                rows, parts, count = Stamped.join(parts), [], 0
                rows, steps = self._usable(self._distinct(rows.take(np.argsort(rows.keys))))
                if len(steps):
                    yield self._over_lanes(*self._in_slots(rows, steps))

    def _distinct(self, rows: Stamped) -> Stamped:
        """Of two values for one key the larger stands, as between files. A negative one is missing."""
        starts = run_starts(rows.keys)
        values, differ = {}, np.zeros(len(starts), bool)
        for name, column in rows.values.items():
            column = np.where(column < 0, np.nan, column)
            values[name] = np.fmax.reduceat(column, starts)
            differ |= (np.fmin.reduceat(column, starts) < values[name]) & (name != "observed")
        self.conflicts.append(rows.keys[starts[differ]])
        return Stamped(rows.keys[starts], np.minimum.reduceat(rows.lines, starts), values)

    def _usable(self, rows: Stamped) -> tuple[Stamped, Ints]:
        steps = self._finder.of(rows.keys)
        self.shown |= bool(steps.any())
        off_grid = (rows.keys & TIME_MASK) % SLOT != 0
        # With too few rows to show a step, one off the grid might be a minute's as well as a late one.
        stray = off_grid & (steps == UNKNOWN)
        steps[steps == UNKNOWN] = SLOT
        slots = _slot_keys(rows.keys, steps)
        stray[:-1] |= (slots[:-1] == slots[1:]) & (steps[:-1] >= SLOT) & ~stray[1:]
        too_long = steps > LONGEST_STEP
        self.strays.append(rows.lines[stray & ~too_long])
        self.too_long.append(rows.lines[too_long])
        self.steps.update(
            dict(zip(*(part.tolist() for part in np.unique(steps, return_counts=True)), strict=True))
        )
        kept = ~stray & ~too_long
        self.drifting += int(np.count_nonzero(off_grid & kept & (steps >= SLOT)))
        return rows.take(kept), steps[kept]

    def _in_slots(self, rows: Stamped, steps: Ints) -> tuple[Ints, dict[str, Floats]]:
        """Each lane's values by slot, under keys that have the slot in place of the time."""
        slots = _slot_keys(rows.keys, steps)
        starts = run_starts(slots)
        slots, step = slots[starts], steps[starts]
        following = np.diff(slots, append=np.iinfo(np.int64).max)
        goes_on = (step >= SLOT) & (2 * np.diff(rows.keys[starts], append=0).clip(0, DAY) < 3 * step)
        goes_on[-1] = False
        lasts = np.where(goes_on, following, np.minimum(following, step // SLOT)).clip(1)
        values = {}
        for name, column in rows.values.items():
            mean, count = _means(column, starts)
            # A slot with half its rows is made up to a whole one.
            mean[2 * count * step < SLOT] = np.nan
            if _COUNT.search(name):
                mean *= SLOT / (self._flow_seconds if self._flow_seconds and name == "flow" else step)
            values[name] = np.repeat(mean, lasts)
        return np.repeat(slots - np.cumsum(lasts) + lasts, lasts) + np.arange(lasts.sum()), values

    def _over_lanes(self, keys: Ints, values: dict[str, Floats]) -> Rows:
        """Counts are summed where every lane that the station has that day is there. The rest is averaged."""
        station, slot = keys >> (TIME_BITS + LANE_BITS), keys & TIME_MASK
        lane = keys >> TIME_BITS & (1 << LANE_BITS) - 1
        if lane.any():
            days, day = np.unique(station << TIME_BITS | slot // SLOTS_PER_DAY, return_inverse=True)
            # A total beside its lanes would count them twice.
            kept = np.flatnonzero((lane != ALL_LANES) | (np.bincount(day, lane)[day] == 0))
            order = kept[np.argsort((station << TIME_BITS | slot)[kept], kind="stable")]
            station, slot, lane, day = station[order], slot[order], lane[order], day[order]
            starts = run_starts(station << TIME_BITS | slot)
            for name in values:
                column = values[name][order]
                values[name], count = _means(column, starts)
                if _COUNT.search(name):
                    usual, expected = _usual_lanes(day, lane, ~np.isnan(column), len(days))
                    whole = np.add.reduceat(usual, starts) == expected[day[starts]]
                    values[name] = np.where(whole, values[name] * count, np.nan)
                    for key, lanes in zip(days.tolist(), expected.tolist(), strict=True):
                        self.lanes[key >> TIME_BITS].setdefault(lanes, key & TIME_MASK)
            station, slot = station[starts], slot[starts]
        return _rows(station, slot, {name: np.round(column, 6) for name, column in values.items()})


def _usual_lanes(day: Ints, lane: Ints, known: Bools, days: int) -> tuple[Bools, Ints]:
    """The known rows of lanes that are no rarity on their station's day, and how many each day has."""
    lanes, codes = np.unique(day << LANE_BITS | lane, return_inverse=True)
    slots, most = np.bincount(codes, known), np.zeros(days)
    np.maximum.at(most, lanes >> LANE_BITS, slots)
    usual = 10 * slots > most[lanes >> LANE_BITS]
    return known & usual[codes], np.bincount(lanes[usual] >> LANE_BITS, minlength=days)


def _slot_keys(keys: Ints, steps: Ints) -> Ints:
    ends = (keys & TIME_MASK) + steps - np.minimum(GRACE_SECONDS, steps // 4)
    slots: Ints = keys & ~TIME_MASK | (ends - 1) // SLOT
    return slots


def _rows(station: Ints, slot: Ints, values: dict[str, Floats]) -> Rows:
    observed = values.pop("observed", None)
    return Rows(station, slot, values, observed)


def _means(column: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """Of the known values in each group, with their number."""
    count = np.add.reduceat(~np.isnan(column), starts)
    return np.add.reduceat(np.nan_to_num(column), starts) / np.where(count, count, np.nan), count
