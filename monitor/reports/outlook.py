"""How long it will be until a study has the cases that a verdict takes."""

from __future__ import annotations

import bisect
import math

from monitor.config import Config
from monitor.stats.evidence import ENOUGH_CASES

MOST_WEEKS = 520


def weeks_needed(days: tuple[int, int], block: int, cases: int, daily: float, config: Config) -> int | None:
    """`days` are the weekdays and the weekend days. Not all of `daily` may become cases that count."""
    a_week = (5 * (config.days != "weekends"), 2 * (config.days != "weekdays"))

    def in_blocks(weeks: int) -> int:
        return sum((count + weeks * more) // block * block for count, more in zip(days, a_week, strict=True))

    if cases and in_blocks(0):
        daily = min(daily or math.inf, cases / in_blocks(0))
    if not daily:
        return None
    needed = in_blocks(0) + (ENOUGH_CASES - cases) / daily - 1e-9
    return 1 + bisect.bisect_left(range(1, MOST_WEEKS + 1), needed, key=in_blocks)


def weeks_words(weeks: int | None) -> str:
    if weeks is None:
        return ""
    if weeks > MOST_WEEKS:
        return "over 10 more years"
    if weeks >= 100:
        return f"about {round(weeks / 52)} more years"
    return "about 1 more week" if weeks == 1 else f"about {weeks} more weeks"
