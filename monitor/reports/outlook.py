"""How long it will be until a link or an area has the cases that a verdict takes."""

from __future__ import annotations

import bisect
import math

from monitor.config import Config
from monitor.engine.area_results import AreaResult
from monitor.engine.link_results import Finding, LinkResult
from monitor.stats.area.block import BLOCK_DAYS
from monitor.stats.evidence import ENOUGH_CASES
from stream_sources.clock import is_weekend

MOST_WEEKS = 520


def link_weeks(link: LinkResult, finding: Finding, config: Config) -> int | None:
    """None where no case gives a rate."""
    if not (days := len(link.days)):
        return None
    weekends = sum(map(is_weekend, link.days.numbers))
    daily = finding.cases / min(days, config.gap.history_days or days)
    if finding.scored_cases is None:
        return _weeks((days - weekends, weekends), 1, finding.cases, daily, config)
    block = config.alerts.matched_days
    return _weeks((days - weekends, weekends), block, finding.scored_cases, daily, config)


def area_weeks(area: AreaResult, config: Config) -> int | None:
    if not area.days or (area.scored and not area.cases):
        return None
    weekends = sum(map(is_weekend, area.days))
    daily = (area.incidents - area.left_out["no_station"]) / len(area.days)
    return _weeks((len(area.days) - weekends, weekends), BLOCK_DAYS, area.cases, daily, config)


def _weeks(days: tuple[int, int], block: int, cases: int, daily: float, config: Config) -> int | None:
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
