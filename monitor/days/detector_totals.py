"""What was wrong with the detectors on one day, and the totals of that over all days."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from monitor.days.day_set import NO_DAYS, DaySet
from stream_sources.records import Ints


@dataclass(slots=True)
class DayFindings:
    # By quantity and link, how many of the window's states are known.
    known: Ints
    # By variable, station and what is wrong with it: the value.
    faults: dict[tuple[str, str, str], float] = field(default_factory=dict)
    # By variable, link and station: how many of the window's states lack the station.
    lacking: dict[tuple[str, int, str], int] = field(default_factory=dict)
    # The links on which no two readings follow each other.
    sparse: set[int] = field(default_factory=set)


class DetectorTotals:
    """With the keys of `DayFindings`."""

    def __init__(self, quantities: int, links: int) -> None:
        self.known = np.zeros((quantities, links), np.int64)
        # The days, and on how many of them each value stood.
        self.faults: dict[tuple[str, str, str], tuple[DaySet, Counter[float]]] = {}
        # The days, and the sum.
        self.lacking: dict[tuple[str, int, str], tuple[DaySet, int]] = {}
        self.sparse: dict[int, DaySet] = {}

    def swap(self, day: int, old: DayFindings, new: DayFindings) -> bool:
        """Returns whether a warning may have changed."""
        self.known += new.known - old.known
        for sign, one, other in ((-1, old, new), (1, new, old)):
            for fault, value in one.faults.items() - other.faults.items():
                days, values = self.faults.get(fault) or (NO_DAYS, Counter())
                values[value] += sign
                self.faults[fault] = (days.changed(day, sign > 0), values)
            for key, count in one.lacking.items() - other.lacking.items():
                days, total = self.lacking.get(key, (NO_DAYS, 0))
                self.lacking[key] = (days.changed(day, sign > 0), total + sign * count)
            for link in one.sparse - other.sparse:
                self.sparse[link] = self.sparse.get(link, NO_DAYS).changed(day, sign > 0)
        alike = (old.faults, old.lacking, old.sparse) == (new.faults, new.lacking, new.sparse)
        return not alike or (bool(self.lacking) and not np.array_equal(old.known, new.known))
