"""The eight periods of a week: four parts of a weekday, and then those of a weekend day."""

from __future__ import annotations

import numpy as np

from stream_sources.clock import is_weekend

# Each part's first hour and its end. The night is both ends of one calendar day.
HOURS = ((6, 10), (10, 15), (15, 20), (20, 6))
PARTS, PERIODS = len(HOURS), 2 * len(HOURS)
CUTS = [0, *(12 * start for start, _ in HOURS)]
PART_OF_SLOT = (np.searchsorted(CUTS, np.arange(288), "right") - 2) % PARTS
SLOTS = np.tile(np.bincount(PART_OF_SLOT), 2)
NAMES = tuple(f"{days} {start:02}:00-{end:02}:00" for days in ("weekday", "weekend") for start, end in HOURS)


def periods_of(day: int) -> slice:
    return slice(PARTS, PERIODS) if is_weekend(day) else slice(0, PARTS)
