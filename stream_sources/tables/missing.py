"""Judges a table's values before rows are joined, since a code for "missing" would vanish into a mean."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from stream_sources import limits
from stream_sources.records import KM_PER_MILE, SLOT, Bools, Floats, Ints

_COUNT = re.compile(r"(?:^|_)(?:flow|volume|vol|counts?|vehicles)(?:_|$)")
# The names that a config may give to the count of all vehicles, and to their speed.
_ALL_VEHICLES = ("flow", "_flow", "volume", "vol", "count", "counts", "vehicles")
_SPEED = re.compile(r"(?:(?:avg|average|mean)_)?speeds?(?:_mph|_km_?h|_kph)?")
# Lower values are ordinary in some variable, however far they stand from the others.
_LOWEST_CODE = 99
# A code lies so many times as high as nearly all other values.
_APART = 1.25
_CANDIDATES, _SAMPLE = 50, 20_000


def is_count(variable: str) -> bool:
    return bool(_COUNT.search(variable))


def is_speed(variable: str) -> bool:
    return bool(_SPEED.fullmatch(variable))


def counts_among(values: Mapping[str, Floats]) -> Floats | None:
    """How many vehicles each row stands for. `_flow` is the flow where it is read for this alone."""
    return next((values[name] for name in _ALL_VEHICLES if name in values), None)


def fills_its_field(number: float) -> bool:
    """All nines, or all bits set but perhaps the last, as a logger writes for "none"."""
    whole = int(number) | 1
    return set(f"{number:.10g}") <= {"9", "."} or (number.is_integer() and not whole & (whole + 1))


def _stops_without_slowing(speeds: Floats, counts: Floats) -> bool:
    """Whether speeds of 0 come with vehicles that passed, and far more often than a crawl does."""
    if np.count_nonzero(zero := speeds == 0) < 12:
        return False
    stopped = np.count_nonzero(counts[zero] > 0)
    return bool(stopped >= 12 and stopped > 10 * np.count_nonzero((speeds > 0) & (speeds < 5)))


class Judge:
    """`scales` are the factors by which the values have been converted."""

    def __init__(
        self, metric: bool = False, scales: Mapping[str, float] | None = None, fractions: bool = False
    ) -> None:
        self._fastest = limits.MOST_MPH * (KM_PER_MILE if metric else 1)
        self._scales = scales or {}
        # The occupancies are known to be fractions, and not in percent.
        self.fractions = fractions
        self.rows = 0
        self._codes: dict[str, set[float]] = defaultdict(set)
        # By variable: how often each value was set aside, as the table writes it, and the first such line.
        self.aside: dict[str, Counter[float]] = defaultdict(Counter)
        self.first_lines: dict[str, int] = {}
        # By variable, a value that looks like a code and was kept.
        self.suspects: dict[str, float] = {}

    def looked_over(self, values: Mapping[str, Floats], lines: Ints) -> dict[str, Floats]:
        """Rows that are slots as they stand. Their impossible values are the detector checks' to find."""
        kept, counts = dict(values), counts_among(values)
        for name, column in values.items():
            sample = column[:: 1 + len(column) // _SAMPLE]
            highest = limits.MOST_FLOW if name == "flow" else self._highest(name)
            for value, _ in self._standing_out(name, sample[sample <= highest]):
                if fills_its_field(written := self._written(name, value)) or len(set(f"{written:g}")) == 1:
                    self.suspects.setdefault(name, written)
            if counts is not None and is_speed(name) and _stops_without_slowing(column, counts):
                self.suspects.setdefault(name, 0)
            if counts is not None and is_speed(name) and (empty := (column == 0) & (counts == 0)).any():
                kept[name] = np.where(empty, np.nan, column)
                self._count(name, column[empty], lines[empty])
        return kept

    def sound(
        self, values: Mapping[str, Floats], lines: Ints, seconds: Ints | int, joined: Bools
    ) -> dict[str, Floats]:
        """With NaN for what was not measured. A flow is given for `seconds`. A joined speed of 0 stays."""
        kept, counts = {}, counts_among(values)
        self.rows += len(lines)
        for name, column in values.items():
            highest = limits.MOST_FLOW * seconds / SLOT if name in ("flow", "_flow") else self._highest(name)
            bad = (column < 0) | (column > highest)
            for value, apart in self._standing_out(name, column[~bad]):
                if apart and fills_its_field(self._written(name, value)):
                    self._codes[name].add(value)
                else:
                    self.suspects.setdefault(name, self._written(name, value))
            bad |= np.isin(column, list(self._codes[name]))
            if counts is not None and is_speed(name):
                bad |= (column == 0) & (counts == 0) & ~joined
            kept[name] = np.where(bad, np.nan, column)
            if is_speed(name):
                # It has no say in a mean, which is worth a word unless the row counted no vehicle.
                bad |= (column == 0) & joined & (True if counts is None else counts != 0)
            if bad.any():
                self._count(name, column[bad], lines[bad])
        return kept

    def _count(self, name: str, values: Floats, lines: Ints) -> None:
        self.first_lines.setdefault(name, int(lines.min()))
        for value, count in zip(*np.unique(values, return_counts=True), strict=True):
            self.aside[name][self._written(name, value)] += int(count)

    def _highest(self, name: str) -> float:
        return {"speed": self._fastest, "occupancy": 1 if self.fractions else 100}.get(name, np.inf)

    def _written(self, name: str, value: float) -> float:
        return round(float(value) / self._scales.get(name, 1), 3)

    def _standing_out(self, name: str, column: Floats) -> Iterator[tuple[float, bool]]:
        """Values that no measuring would give so often, and whether each lies apart, above the others."""
        if name == "observed" or not (column >= _LOWEST_CODE * self._scales.get(name, 1) - 1e-6).any():
            return
        distinct, counts = np.unique(column[column >= 0], return_counts=True)
        common = np.argsort(counts)[-_CANDIDATES:].tolist()
        for at in sorted({*common, *range(len(distinct))[-3:]}, reverse=True):
            value, same = float(distinct[at]), int(counts[at])
            written, low = self._written(name, value), int(np.searchsorted(distinct, value / _APART))
            if written < _LOWEST_CODE or low < 5:
                continue
            others, full = np.delete(counts, at)[low:], fills_its_field(written)
            alone = not others.any() and value > 2 * distinct[low - 1]
            if (full and alone) or (
                same >= 3 and same > 10 * others.sum() and (full or (low >= 12 and 2 * same < counts.sum()))
            ):
                yield value, True
                counts[at] = 0
            elif full and same >= 30 and same > 10 * others.max(initial=0):
                yield value, False
