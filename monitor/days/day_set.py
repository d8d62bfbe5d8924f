"""A set of days in one bit each."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Iterator

import numpy as np

from stream_sources.clock import is_weekend
from stream_sources.records import Bools, Ints

# Past any day that a reader accepts.
_END = 1 << 16
_WEEKEND = np.array([is_weekend(day) for day in range(7)])


def are_weekend(days: Ints) -> Bools:
    return _WEEKEND[days % 7]


class DaySet:
    """It never changes. Bit n of `bits` stands for the day `first` + n, and days count from 1970."""

    __slots__ = ("bits", "first")

    def __init__(self, first: int = 0, bits: int = 0) -> None:
        if not bits & 1:
            skipped = (bits & -bits).bit_length() - 1
            first, bits = (first + skipped, bits >> skipped) if bits else (0, 0)
        self.first, self.bits = first, bits

    @staticmethod
    def of(days: Iterable[int]) -> DaySet:
        days = set(days)
        first, last = min(days, default=0), max(days, default=0)
        if len(days) == last - first + 1:
            return DaySet(first, (1 << len(days)) - 1)
        return DaySet(first, sum(1 << (day - first) for day in days))

    @staticmethod
    def union(sets: Iterable[DaySet]) -> DaySet:
        return functools.reduce(operator.or_, sets, NO_DAYS)

    @staticmethod
    def of_ranges(ranges: Iterable[tuple[int, int]]) -> DaySet:
        """Each is a first and a last day, and may be empty or reach past all days."""
        bits = 0
        for first, last in ranges:
            if (first := max(first, 0)) < (end := min(last + 1, _END)):
                bits |= (1 << end) - (1 << first)
        return DaySet(0, bits)

    @property
    def last(self) -> int:
        """-1 if it is empty."""
        return self.first + self.bits.bit_length() - 1

    def changed(self, day: int, present: bool) -> DaySet:
        """With the day, or without it."""
        at = day - self.first
        if present == (at >= 0 and bool(self.bits >> at & 1)):
            return self
        if at < 0 or not self.bits:
            return DaySet(day, (self.bits << max(-at, 0)) | 1)
        return DaySet(self.first, self.bits ^ (1 << at))

    def up_to(self, last: int) -> DaySet:
        if last >= self.last:
            return self
        return DaySet(self.first, self.bits & ((1 << max(last + 1 - self.first, 0)) - 1))

    def shifted(self, days: int) -> DaySet:
        return DaySet(self.first + days, self.bits)

    def newest(self, count: int) -> list[int]:
        """The last days, in order."""
        bits, days = self.bits, list[int]()
        while bits and len(days) < count:
            days.append(self.first + bits.bit_length() - 1)
            bits ^= 1 << (bits.bit_length() - 1)
        return days[::-1]

    def array(self) -> Ints:
        packed = np.frombuffer(self.bits.to_bytes(-(-self.bits.bit_length() // 8), "little"), np.uint8)
        return np.unpackbits(packed, bitorder="little").nonzero()[0] + self.first

    def bits_from(self, first: int) -> int:
        shift = self.first - first
        return self.bits << shift if shift >= 0 else self.bits >> -shift

    def __and__(self, other: DaySet) -> DaySet:
        return DaySet(self.first, self.bits & other.bits_from(self.first))

    def __sub__(self, other: DaySet) -> DaySet:
        return DaySet(self.first, self.bits & ~other.bits_from(self.first)) if other.bits else self

    def __or__(self, other: DaySet) -> DaySet:
        if not (self.bits and other.bits):
            return self if self.bits else other
        first = min(self.first, other.first)
        return DaySet(first, self.bits_from(first) | other.bits_from(first))

    def __xor__(self, other: DaySet) -> DaySet:
        first = min(self.first, other.first)
        return DaySet(first, self.bits_from(first) ^ other.bits_from(first))

    def __contains__(self, day: int) -> bool:
        return day >= self.first and bool(self.bits >> (day - self.first) & 1)

    def __iter__(self) -> Iterator[int]:
        has_holes = self.bits & (self.bits + 1)
        return iter(self.array().tolist() if has_holes else range(self.first, self.last + 1))

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __bool__(self) -> bool:
        return bool(self.bits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DaySet) and self.first == other.first and self.bits == other.bits

    def __hash__(self) -> int:
        return hash((self.first, self.bits))

    def __reduce__(self) -> tuple[type[DaySet], tuple[int, int]]:
        return DaySet, (self.first, self.bits)

    def __repr__(self) -> str:
        return f"DaySet.of({list(self)})"


NO_DAYS = DaySet()
EVERY_DAY = DaySet.of_ranges([(0, _END)])


@functools.lru_cache(16)
def full_blocks(days: DaySet, size: int) -> Ints:
    """Each `size` weekdays, and each `size` weekend days, as places among the days. In order of filling."""
    weekend = are_weekend(days.array())
    types = (np.flatnonzero(~weekend), np.flatnonzero(weekend))
    blocks = np.concatenate([like[: len(like) // size * size].reshape(-1, size) for like in types])
    return blocks[blocks[:, -1].argsort()]
