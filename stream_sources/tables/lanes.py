"""Joins the rows for a station's lanes, or classes of vehicle, and leaves out the totals among them.

A lane here is one name in the lane column, or one pair of a lane and a class.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from stream_sources.names import identifier, plain
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints, Unreadable
from stream_sources.tables.missing import counts_among, is_count, is_speed
from stream_sources.tables.steps import LANE_BITS, TIME_BITS, TIME_MASK, lanes_of, run_starts, stations_of
from stream_sources.tables.table import Words

# The lane of a row that is for all of them, and our own names for it.
ALL_LANES = 0
_OWN_NAMES = frozenset(("", "all", "total"))
# A station's lanes are compared at up to so many times, and not again once so many have had them all.
_MOST_TIMES, _ENOUGH_TIMES = 2000, 48


class Lanes:
    """`vouched` says that the config lists the lanes, so that none is to be taken for a total."""

    def __init__(self, vouched: bool = False) -> None:
        self._vouched = vouched
        self._numbers: dict[tuple[str, ...], int] = {}
        self._parts: list[tuple[str, ...]] = [()]
        self._settled: set[tuple[int, ...]] = set()
        # By number, as the table first writes them.
        self.names = [""]
        # As station and lane, each with its rank by size: the totals. Then those that were left out, and
        # the lanes that are nearly the sum of the others, whether they were left out or not.
        self._totals: dict[tuple[int, int], int] = {}
        self.left_out: set[tuple[int, int]] = set()
        self.unsure: set[tuple[int, int]] = set()
        # By station, each number of lanes that it has had, with the first such day.
        self.days: dict[int, dict[int, int]] = defaultdict(dict)
        # How many slots there are, and how many have no count since a lane is absent.
        self.slots = self.incomplete = 0

    def numbers(self, columns: Sequence[Words], kept: Bools) -> Ints:
        """Of each row that is kept, from the column of lanes, that of classes, or both."""
        codes = np.zeros(len(kept), np.int64)
        for column in columns:
            codes = codes * len(column.words) + column.codes
        _, firsts, codes = np.unique(np.where(kept, codes, -1), return_index=True, return_inverse=True)
        numbers = [
            self._number([column.words[column.codes[row]] for column in columns]) if kept[row] else ALL_LANES
            for row in firsts.tolist()
        ]
        return np.array(numbers, np.int64)[codes]

    def _number(self, words: list[str]) -> int:
        parts, name = tuple(identifier(plain(word)) for word in words), " ".join(words).strip()[:80]
        if _OWN_NAMES.issuperset(parts):
            self.names[ALL_LANES] = self.names[ALL_LANES] or name
            return ALL_LANES
        if parts not in self._numbers:
            if len(self._numbers) > 250:
                fix = "if it holds no lanes, set lane = false under [tables.columns]"
                raise Unreadable("unusable_file", f"has over 250 names in its lane column; {fix}")
            self._numbers[parts] = len(self.names)
            self.names.append(name)
            self._parts.append(parts)
        return self._numbers[parts]

    def find_totals(self, keys: Ints, values: Mapping[str, Floats]) -> None:
        """From sorted rows, which may be by time or by slot."""
        counts = counts_among(values)
        counts = next((values[name] for name in values if is_count(name)), None) if counts is None else counts
        column = (
            next((values[name] for name in values if name != "observed"), None) if counts is None else counts
        )
        if self._vouched or column is None:
            return
        tables = []
        starts = run_starts(stations_of(keys))
        for first, end in zip(starts.tolist(), [*starts[1:].tolist(), len(keys)], strict=True):
            own, station = keys[first:end], int(stations_of(keys[first : first + 1])[0])
            lanes = [
                lane for lane in lanes_of(own[run_starts(own >> TIME_BITS)]).tolist() if lane != ALL_LANES
            ]
            if len(lanes) > 1 and (station, *lanes) not in self._settled:
                tables.append((station, lanes, own, column[first:end]))
        # A station with one lane cannot show by itself which of two equal rows is the total.
        for station, lanes, own, cells in sorted(tables, key=lambda table: -len(table[1])):
            table = _by_lane(lanes, own, cells)
            if np.count_nonzero((table > 0).all(axis=0)) >= _ENOUGH_TIMES:
                self._settled.add((station, *lanes))
            if counts is None:
                self._find_means(station, lanes, table)
            else:
                self._find_sums(station, lanes, table)

    def _find_sums(self, station: int, lanes: list[int], table: Floats) -> None:
        """From the smallest up, each lane is tried as a sum of the true lanes below it."""
        elsewhere = {lane for _, lane in self._totals} if len(lanes) == 2 else set()
        odd = [own or lane in elsewhere for lane, own in zip(lanes, self._odd(lanes), strict=True)]
        sizes = np.nansum(table, axis=1) / np.maximum(1, (table >= 0).sum(axis=1)) * np.where(odd, 1.05, 1)
        true: list[int] = []
        averages = [at for at in range(len(lanes)) if _is_mean(table, at, odd)]
        self._totals |= {(station, lanes[at]): -1 for at in averages}
        for rank, at in enumerate(
            at for at in np.argsort(sizes, kind="stable").tolist() if at not in averages
        ):
            own, below, key = table[at], table[true], (station, lanes[at])
            if true and any(_is_sum(own, below[part], odd[at]) for part in _subsets(own, below)):
                self._totals[key] = rank
                self.unsure.discard(key)
            elif key not in self._totals:
                if true and _is_nearly_sum(own, below, odd[at]):
                    self.unsure.add(key)
                if key in self.unsure and odd[at]:
                    self._totals[key] = rank
                else:
                    true.append(at)

    def _find_means(self, station: int, lanes: list[int], table: Floats) -> None:
        """With no counts, a row for the whole station shows by its name and by lying among the others."""
        odd = np.array(self._odd(lanes))
        whole = table[:, (table >= 0).all(axis=0)]
        for at in np.flatnonzero(odd).tolist() if (~odd).sum() > 1 and whole.shape[1] >= 12 else ():
            among = (whole[~odd].min(axis=0) <= whole[at]) & (whole[at] <= whole[~odd].max(axis=0))
            if among.mean() >= 0.95:
                self._totals[station, lanes[at]] = 0

    def _odd(self, lanes: list[int]) -> list[bool]:
        """Which are named unlike the numbered lanes beside them."""
        odd = [False] * len(lanes)
        for axis in range(max(len(self._parts[lane]) for lane in lanes)):
            names = ["".join(self._parts[lane][axis : axis + 1]) for lane in lanes]
            shapes = [re.sub(r"\d+", "#", name) for name in names]
            numbered = Counter(sorted((shape for shape in shapes if "#" in shape), key=len)).most_common(1)
            for at, (name, shape) in enumerate(zip(names, shapes, strict=True)):
                unlike = bool(numbered) and shape != numbered[0][0] and shapes.count(shape) < len(lanes) - 1
                pair = bool(numbered) and len(lanes) == 2 and "#" not in shape
                odd[at] |= unlike or pair or (name in _OWN_NAMES and len(set(names)) > 1)
        return odd

    def counted(self, keys: Ints, per_day: int) -> Bools:
        """Which of the sorted rows count. A station's total does only on a day that has nothing else."""
        starts = run_starts(keys >> TIME_BITS)
        series = list(zip(stations_of(keys[starts]).tolist(), lanes_of(keys[starts]).tolist(), strict=True))
        # A true lane ranks above any total, and a total above those that it may hold.
        top = 1 << LANE_BITS
        ranks = [
            top if lane == ALL_LANES else self._totals.get((station, lane), top + 1)
            for station, lane in series
        ]
        rank = np.repeat(ranks, np.diff(starts, append=len(keys)))
        days, day = np.unique(
            stations_of(keys) << TIME_BITS | (keys & TIME_MASK) // per_day, return_inverse=True
        )
        # The lanes' mean, with its rank of -1, never counts.
        best = np.zeros(len(days), np.int64)
        np.maximum.at(best, day, rank)
        kept: Bools = rank == best[day]
        self.left_out.update(
            series[at] for at in np.flatnonzero(~np.logical_and.reduceat(kept, starts)).tolist()
        )
        return kept

    def joined(self, keys: Ints, values: Mapping[str, Floats]) -> tuple[Ints, Ints, dict[str, Floats]]:
        """The stations, slots and values. Counts are summed where all of the day's lanes are there."""
        self.find_totals(keys, values)
        kept = np.flatnonzero(self.counted(keys, SLOTS_PER_DAY))
        cells = stations_of(keys) << TIME_BITS | keys & TIME_MASK
        order = kept[np.argsort(cells[kept], kind="stable")]
        cells, lane = cells[order], lanes_of(keys[order])
        days, day = np.unique(cells & ~TIME_MASK | (cells & TIME_MASK) // SLOTS_PER_DAY, return_inverse=True)
        starts, values = run_starts(cells), {name: column[order] for name, column in values.items()}
        counts, found = counts_among(values), {}
        for name, column in values.items():
            found[name], count = means(column, starts)
            if is_speed(name):
                found[name] = mean_speeds(column, counts, starts)
            elif is_count(name):
                usual, expected = _usual_lanes(day, lane, ~np.isnan(column), len(days))
                whole = np.add.reduceat(usual, starts) == expected[day[starts]]
                found[name] = np.where(whole, found[name] * count, np.nan)
                if not name.startswith("_"):
                    self.slots += len(whole)
                    self.incomplete += int(np.count_nonzero(~whole))
                    for key, lanes in zip(days.tolist(), expected.tolist(), strict=True):
                        self.days[key >> TIME_BITS].setdefault(lanes, key & TIME_MASK)
        return cells[starts] >> TIME_BITS, cells[starts] & TIME_MASK, found


def _by_lane(lanes: list[int], keys: Ints, cells: Floats) -> Floats:
    """One station's values, as lanes by some of the times of its fullest lane."""
    starts = run_starts(keys >> TIME_BITS)
    runs = dict(zip(lanes_of(keys[starts]).tolist(), np.split(np.arange(len(keys)), starts[1:]), strict=True))
    longest = max((runs[lane] for lane in lanes), key=len)
    times = keys[longest[:: 1 + len(longest) // _MOST_TIMES]] & TIME_MASK
    table = np.empty((len(lanes), len(times)))
    for row, lane in zip(table, lanes, strict=True):
        own = keys[runs[lane]] & TIME_MASK
        at = np.searchsorted(own, times).clip(max=len(own) - 1)
        row[:] = np.where(own[at] == times, cells[runs[lane][at]], np.nan)
    return table


def _subsets(own: Floats, below: Floats) -> Iterator[Bools]:
    """The lanes that it may be the sum of: all, or those that a regression picks, as for a subtotal."""
    yield np.ones(len(below), bool)
    known = (below >= 0).sum(axis=0) * (own >= 0)
    times = (known > 0) & (known == np.bincount(known, known).argmax())
    if len(below) > 1 and times.sum() >= 2 * len(below) + 6:
        picked = np.linalg.lstsq(np.nan_to_num(below[:, times].T), own[times])[0] > 0.5
        if picked.any():
            yield picked


def _is_sum(own: Floats, parts: Floats, odd: bool) -> bool:
    """A name that is unlike the others' lowers the proof that is asked for, and allows for rounding."""
    filled, slack = np.nan_to_num(parts), own * (0.01 if odd else 1e-6)
    equal = (own > 0) & (np.abs(own - filled.sum(axis=0)) <= slack)
    wrong = (own > 0) & ~equal & (parts >= 0).all(axis=0)
    telling = own[equal & (own - filled.max(axis=0) > slack)]
    if 9 * wrong.sum() > equal.sum():
        return False
    return (
        bool(len(telling) or equal.sum() >= 3) if odd else len(telling) >= 8 and len(np.unique(telling)) >= 4
    )


def _is_mean(table: Floats, at: int, odd: list[bool]) -> bool:
    """Whether a row that is named unlike the lanes, or alone has fractions, is their rounded mean."""
    lanes = table[[row for row in range(len(table)) if row != at and not odd[row]]]
    if len(lanes) < 2 or not (odd[at] or ((table[at] % 1 > 0).any() and not (lanes % 1 > 0).any())):
        return False
    times = (table[at] >= 0) & (np.ptp(lanes, axis=0) > 2)
    near = np.abs(table[at, times] - lanes[:, times].mean(axis=0)) < 1
    return len(near) >= 12 and bool(near.mean() >= 0.95)


def _is_nearly_sum(own: Floats, parts: Floats, odd: bool) -> bool:
    """As a total is that takes in vehicles of no lane or class. Counts that vary never keep so close."""
    total = np.nansum(parts, axis=0)
    times = (own >= 0) & (total > 0)
    ratio = own[times] / total[times]
    if odd and len(parts) > 1:
        return len(ratio) >= 3 and bool(np.mean(ratio >= 0.97) >= 0.95 and np.median(ratio) <= 1.5)
    close = (ratio >= 0.99) & (ratio <= (1.2 if len(parts) > 1 else 1.0))
    return len(ratio) >= _ENOUGH_TIMES and len(np.unique(own[times])) >= 12 and bool(close.mean() >= 0.98)


def _usual_lanes(day: Ints, lane: Ints, known: Bools, days: int) -> tuple[Bools, Ints]:
    """The known rows of lanes that are no rarity on their station's day, and how many each day has."""
    lanes, codes = np.unique(day << LANE_BITS | lane, return_inverse=True)
    slots, most = np.bincount(codes, known), np.zeros(days)
    np.maximum.at(most, lanes >> LANE_BITS, slots)
    usual = 10 * slots > most[lanes >> LANE_BITS]
    return known & usual[codes], np.bincount(lanes[usual] >> LANE_BITS, minlength=days)


def means(column: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """Of the known values in each group, with their number."""
    count = np.add.reduceat(~np.isnan(column), starts)
    return np.add.reduceat(np.nan_to_num(column), starts) / np.where(count, count, np.nan), count


def mean_speeds(speeds: Floats, counts: Floats | None, starts: Ints) -> Floats:
    """Each group's mean over its vehicles. None passes a detector at a speed of 0."""
    weights = moving = (speeds > 0).astype(np.float64)
    if counts is not None:
        sizes = np.diff(starts, append=len(speeds))
        # A row with no count weighs as its neighbours do, and where nothing was counted all weigh alike.
        usual = np.repeat(np.nan_to_num(means(counts, starts)[0]), sizes)
        weights = np.where(np.isnan(counts), usual, counts) * moving
        weights = np.where(np.repeat(np.add.reduceat(weights, starts) > 0, sizes), weights, moving)
    total = np.add.reduceat(weights, starts)
    mean: Floats = np.add.reduceat(np.nan_to_num(speeds) * weights, starts) / np.where(total, total, np.nan)
    return mean
