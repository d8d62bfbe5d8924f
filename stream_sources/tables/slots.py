"""Puts rows of any short step, and rows for single lanes, into a station's 5-minute slots.

A row's time is the start of its period. It goes into the slot in which that period ends, so that no slot
holds traffic from after its own end. A row of 10 or 15 minutes stands for that slot and the next one or two.
"""

from __future__ import annotations

import pickle
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stream_sources import limits
from stream_sources.records import DAY, SLOT, Bools, Floats, Ints, Unreadable
from stream_sources.tables.grids import Rows
from stream_sources.tables.lanes import ALL_LANES, Lanes, mean_speeds, means
from stream_sources.tables.missing import Judge, counts_among, is_count, is_speed
from stream_sources.tables.steps import (
    TIME_BITS,
    TIME_MASK,
    UNKNOWN,
    Steps,
    come_at_random,
    lanes_of,
    run_starts,
    stations_of,
)

LONGEST_STEP = 900
# A logger takes a moment to stamp a row.
GRACE_SECONDS = 5
COUNT_VEHICLES = (
    "if they are all the vehicles that passed, set vehicle_rows = true under [tables] to count them by slot"
)
_SAMPLED_STATIONS, _SAMPLED_ROWS, _SAMPLED_CLASHES = 5000, 24, 500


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


@dataclass(frozen=True)
class Slotting:
    """What is known of a table beforehand."""

    # In seconds: the step where the config states it, and the time that a flow is given for.
    step: int | None = None
    flow_seconds: int | None = None
    # "start" or "end" of the period, where the config says.
    stamps: str | None = None
    # What to make of a row for each vehicle: None refuses it, and otherwise whether the flow is wanted.
    vehicle_flow: bool | None = None


class Slotter:
    """Holds about `most_rows` in memory. Its public fields say what it has found."""

    def __init__(
        self, known: Slotting, most_rows: int, judge: Judge | None = None, lanes: Lanes | None = None
    ) -> None:
        self._finder, self._known, self._most_rows = Steps(known.step), known, most_rows
        self.judge, self.lanes = judge or Judge(), lanes or Lanes()
        # Rows that need work wait here by day, since the others of their slots may come anywhere.
        self._spool = tempfile.SpooledTemporaryFile(4 * limits.FREE_BYTES)  # noqa: SIM115 - see close
        self._places: dict[int, list[int]] = defaultdict(list)
        # How many rows have each step, and how many lie off the slots' grid.
        self.steps: Counter[int] = Counter()
        self.drifting = 0
        # There were rows enough to tell a step from.
        self.shown = False
        self.has_lanes = False
        self.by_vehicle: bool | None = None
        # Where the stamps were taken for their periods' ends, the seconds by which they fall short of those.
        self.short_of_end: int | None = None
        # The lines of rows that fit no slot, and of those whose step is too long.
        self.strays: list[Ints] = []
        self.too_long: list[Ints] = []
        # The keys that have two values.
        self.conflicts: list[Ints] = []
        # Samples, sorted and without values: rows that differ under one key, and rows that were joined.
        self.clashing: Stamped | None = None
        self.joined: list[Stamped] = []
        self._sampled: set[int] = set()

    def close(self) -> None:
        self._spool.close()

    def add(self, rows: Stamped) -> Iterator[Rows]:
        """The rows at once if each is a slot of its own. Otherwise they come from `rest`."""
        if not len(rows.keys):
            return
        if self._known.stamps == "end":
            # A second sooner, the row for the day's last period is still that day's.
            rows = replace(rows, keys=rows.keys - ((rows.keys & TIME_MASK) > 0))
        keys = np.sort(rows.keys)
        self._finder.learn(keys)
        times = rows.keys & TIME_MASK
        self.has_lanes |= bool(lanes_of(keys).any())
        repeats = np.count_nonzero(keys[1:] == keys[:-1])
        if repeats and self.clashing is None:
            self.clashing = _clashing(rows.take(np.argsort(rows.keys)))
        if not (self._places or self.has_lanes or 3 * repeats > len(keys) or (times % SLOT).any()):
            steps = self._finder.of(keys)
            if ((steps == SLOT) | (steps == UNKNOWN)).all():
                self.steps[SLOT] += len(keys)
                self.shown |= bool(steps.any())
                values = self.judge.looked_over(rows.values, rows.lines)
                if self._known.flow_seconds and "flow" in values:
                    values["flow"] = np.round(values["flow"] * SLOT / self._known.flow_seconds, 6)
                yield _rows(stations_of(rows.keys), times // SLOT, values)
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
                yield from self._days(rows.take(np.argsort(rows.keys)))

    def _days(self, rows: Stamped) -> Iterator[Rows]:
        """Whole days of sorted rows. Each value is judged before it meets another."""
        steps = self._finder.of(rows.keys)
        if self._are_vehicles(rows, steps):
            yield self._counted(rows)
            return
        periods = np.where(steps == UNKNOWN, SLOT, steps)
        joined = (periods < SLOT) | (lanes_of(rows.keys) != ALL_LANES)
        values = self.judge.sound(rows.values, rows.lines, self._known.flow_seconds or periods, joined)
        rows, starts = replace(rows, values=values), run_starts(rows.keys)
        rows, steps = self._usable(
            self._from_starts(self._distinct(rows, starts), steps[starts]), steps[starts]
        )
        if not len(steps):
            return
        if self.has_lanes:
            self.lanes.find_totals(rows.keys, rows.values)
        self._sample(rows, steps)
        keys, values = self._in_slots(rows, steps)
        station, slot = stations_of(keys), keys & TIME_MASK
        if lanes_of(keys).any():
            station, slot, values = self.lanes.joined(keys, values)
        yield _rows(station, slot, {name: np.round(column, 6) for name, column in values.items()})

    def _are_vehicles(self, rows: Stamped, steps: Ints) -> bool:
        if self.by_vehicle is None:
            counts = counts_among(rows.values)
            single = counts is None or bool((np.nan_to_num(counts, nan=1) == 1).all())
            self.by_vehicle = single and come_at_random(rows.keys, steps)
        if self.by_vehicle and self._known.vehicle_flow is None:
            raise Unreadable(
                "ambiguous_file", f"has a row for each vehicle, at no steady step; {COUNT_VEHICLES}"
            )
        return bool(self.by_vehicle)

    def _counted(self, rows: Stamped) -> Rows:
        """A slot's flow is the number of its rows."""
        times = (rows.keys & TIME_MASK) + (self._known.stamps == "end")
        cells = stations_of(rows.keys) << TIME_BITS | times // SLOT
        order = np.argsort(cells, kind="stable")
        rows, cells = rows.take(order), cells[order]
        starts = run_starts(cells)
        sound = self.judge.sound(rows.values, rows.lines, SLOT, np.ones(len(cells), bool))
        sizes, values = np.diff(starts, append=len(cells)).astype(np.float64), {}
        for name, column in sound.items():
            mean = mean_speeds(column, None, starts) if is_speed(name) else means(column, starts)[0]
            values[name] = sizes if is_count(name) else np.round(mean, 6)
        values |= {"flow": sizes} if self._known.vehicle_flow else {}
        return _rows(cells[starts] >> TIME_BITS, cells[starts] & TIME_MASK, values)

    def _distinct(self, rows: Stamped, starts: Ints) -> Stamped:
        """Of two values for one key the larger stands, as between files."""
        values, differ = {}, np.zeros(len(starts), bool)
        for name, column in rows.values.items():
            values[name] = np.fmax.reduceat(column, starts)
            differ |= (np.fmin.reduceat(column, starts) < values[name]) & (name != "observed")
        self.conflicts.append(rows.keys[starts[differ]])
        return Stamped(rows.keys[starts], np.minimum.reduceat(rows.lines, starts), values)

    def _from_starts(self, rows: Stamped, steps: Ints) -> Stamped:
        """Stamps that all lie a second or a minute short of their periods' ends stand for those ends."""
        if self._known.stamps == "start":
            return rows
        said = self._known.stamps == "end"
        times, periods = (rows.keys & TIME_MASK) + said, np.where(steps == UNKNOWN, SLOT, steps)
        shift = periods * said
        self.short_of_end = 0 if said else self.short_of_end
        for short in (1, 60):
            fits = ((times + short) % periods == 0) & (periods >= 5 * short) & (said | (steps != UNKNOWN))
            if fits.mean() >= 0.98:
                shift, self.short_of_end = np.where(fits, periods - short, shift), short
        return replace(rows, keys=rows.keys + said - np.minimum(shift, times))

    def _sample(self, rows: Stamped, steps: Ints) -> None:
        """The first rows of each lane of each station whose slots have several."""
        starts = run_starts(rows.keys >> TIME_BITS)
        stations, sizes = stations_of(rows.keys[starts]), np.diff(starts, append=len(rows.keys))
        several = (steps[starts] < SLOT) | (np.bincount(stations)[stations] > 1)
        fresh = np.flatnonzero(several & ~np.isin(stations, list(self._sampled)))
        if len(fresh) and len(self._sampled) < _SAMPLED_STATIONS:
            self._sampled.update(stations[fresh].tolist())
            places = np.arange(_SAMPLED_ROWS)
            index = (starts[fresh, None] + places)[places < sizes[fresh, None]]
            self.joined.append(Stamped(rows.keys[index], rows.lines[index], {}))

    def _usable(self, rows: Stamped, steps: Ints) -> tuple[Stamped, Ints]:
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
        values, counts, seconds = {}, counts_among(rows.values), self._known.flow_seconds
        for name, column in rows.values.items():
            mean, count = means(column, starts)
            if is_speed(name):
                mean = np.where(step < SLOT, mean_speeds(column, counts, starts), mean)
                # A row that counted no vehicle has said all that there is to say of their speed.
                count = count if counts is None else np.add.reduceat((column >= 0) | (counts == 0), starts)
            # A slot with half its rows is made up to a whole one.
            mean[2 * count * step < SLOT] = np.nan
            if is_count(name):
                mean *= SLOT / (seconds if seconds and name == "flow" else step)
            values[name] = np.repeat(mean, lasts)
        return np.repeat(slots - np.cumsum(lasts) + lasts, lasts) + np.arange(lasts.sum()), values


def _clashing(rows: Stamped) -> Stamped | None:
    """Of sorted rows, those of the first few keys under which they differ."""
    differ = np.zeros(len(rows.keys) - 1, bool)
    for column in rows.values.values():
        differ |= np.abs(np.diff(column)) > 0
    keys = np.unique(rows.keys[1:][differ & (np.diff(rows.keys) == 0)])[:_SAMPLED_CLASHES]
    return replace(rows, values={}).take(np.isin(rows.keys, keys)) if len(keys) else None


def _slot_keys(keys: Ints, steps: Ints) -> Ints:
    ends = (keys & TIME_MASK) + steps - np.minimum(GRACE_SECONDS, steps // 4)
    slots: Ints = keys & ~TIME_MASK | (ends - 1) // SLOT
    return slots


def _rows(station: Ints, slot: Ints, values: dict[str, Floats]) -> Rows:
    kept = {
        name: column for name, column in values.items() if name != "observed" and not name.startswith("_")
    }
    return Rows(station, slot, kept, values.get("observed"))
