"""Each closed day's metrics, from the days up to it, as OpenMetrics that promtool can backfill.

Some figures cost a pass over all the days so far: p-values, rate ratios and the gaps of vectors. They are
worked out on a fixed number of days, so that the cost follows days x links, and left out on the others.
"""

from __future__ import annotations

import bisect
import itertools
import math
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import cache, partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

from monitor.config import Config
from monitor.engine.area_results import AreaResult
from monitor.engine.closed_days import RECENT_DAYS, Mean
from monitor.engine.link_results import LinkResult, new_evidence, new_gap, null_of, trajectories
from monitor.engine.snapshot import Snapshot
from monitor.reports.area_metrics import AreaCollector
from monitor.reports.metrics import FeedCollector, LinkCollector, window_end
from monitor.stats.area.ratios import rate_ratio
from monitor.stats.area.study import tallies_of

__all__ = ["write_history"]

_LOOKS = 24
_CONSTANTS = ("precursor_evidence_threshold", "precursor_build_info")
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_QUARTILES = [{"curve": curve, "level": level} for curve in ("b1", "b2") for level in ("0.25", "0.5", "0.75")]

# A metric's name, its labels as text, a day, and the value if there is one.
_Point = tuple[str, str, int, float | None]


def write_history(snapshot: Snapshot, path: Path) -> None:
    """A point stands at the end of its day's window. A link's last is what /metrics shows."""
    config = snapshot.config
    stamp = cache(partial(window_end, config))
    constants = [
        family for family in FeedCollector(config, snapshot.feeds).collect() if family.name in _CONSTANTS
    ]
    with ExitStack() as stack:
        # The format wants each metric's series together, and they come link by link.
        spools = {}
        for family in (*LinkCollector(config, ()).collect(), *AreaCollector(()).collect(), *constants):
            spool = spools[family.name] = stack.enter_context(TemporaryFile())
            spool.write(f"# HELP {family.name} {family.documentation.translate(_ESCAPES)}\n".encode())
            spool.write(f"# TYPE {family.name} gauge\n".encode())

        def spill(points: Iterator[_Point]) -> None:
            series = defaultdict(list)
            for name, labels, day, value in points:
                if value is not None:
                    series[name, labels].append(f"{name}{labels} {float(value)!r} {stamp(day):.0f}\n")
            for (name, _), lines in series.items():
                spools[name].write("".join(lines).encode())

        for link in snapshot.links:
            spill(_points(config, link, stamp))
        for area in snapshot.areas:
            spill(_past_of_area(area))
        days = sorted({day for link in snapshot.links for day in link.days.numbers})
        for sample in (sample for family in constants for sample in family.samples):
            spill((sample.name, _labels(sample.labels), day, sample.value) for day in days)
        with path.open("wb") as out:
            for spool in spools.values():
                spool.seek(0)
                shutil.copyfileobj(spool, out)
            out.write(b"# EOF\n")


def _labels(labels: Mapping[str, str]) -> str:
    pairs = ",".join(f'{name}="{value.translate(_ESCAPES)}"' for name, value in sorted(labels.items()))
    return f"{{{pairs}}}" if pairs else ""


def _points(config: Config, link: LinkResult, stamp: Callable[[int], float]) -> Iterator[_Point]:
    if link.last_day is None:
        return
    labels, incident_days = _labels({"link": link.name}), 0
    days = list(link.days)
    for count, day in enumerate(days[:-1], 1):
        incident_days += day.incident is not None
        recent = days[max(0, count - RECENT_DAYS) : count]
        yield "precursor_trajectories", labels, day.day, count
        yield "precursor_incident_trajectories", labels, day.day, incident_days
        yield "precursor_coverage_ratio", labels, day.day, Mean(one.coverage for one in recent).get()
        yield "precursor_observed_ratio", labels, day.day, Mean(one.observed for one in recent).get()
        yield "precursor_last_closed_day_timestamp_seconds", labels, day.day, stamp(day.day)
    for test in range(len(link.findings)):
        yield from _past_of_test(config, link, test)
    for family in LinkCollector(config, [link]).collect():
        for sample in family.samples:
            yield sample.name, _labels(sample.labels), link.last_day, sample.value


def _past_of_test(config: Config, link: LinkResult, test: int) -> Iterator[_Point]:
    finding, days = link.findings[test], trajectories(link, test)[:-1]
    names = {"link": link.name, "variable": finding.variable.label}
    labels, of_quartiles = _labels(names), [_labels(names | quartile) for quartile in _QUARTILES]
    # Counted back from the last day, which is a look too.
    looks = range(len(days), -1, -math.ceil(len(link.days) / _LOOKS))
    gap, evidence = new_gap(config), new_evidence(config, finding.variable)
    for position, trajectory in enumerate(days):
        day, look = link.days[position].day, position in looks
        gap.update(trajectory)
        if finding.scalar or look:
            yield "precursor_gap", labels, day, gap.get()
            yield "precursor_cases", labels, day, gap.cases
            for quartile, value in zip(of_quartiles, chain(*gap.quartiles() or ()), strict=False):
                yield "precursor_state_quantile", quartile, day, value
        if look and (null := null_of(gap, link.name)):
            yield "precursor_gap_p_value", labels, day, null.p_value
            yield "precursor_gap_null_limit", labels, day, null.limit
        if finding.scalar:
            evidence.update(trajectory)
            if look and evidence.alert and (effect := evidence.effect()):
                yield "precursor_rate_ratio", labels, day, effect.rate_ratio
    for day, level, alert in evidence.path():
        yield "precursor_evidence", labels, day, level
        yield "precursor_alert", labels, day, alert


def _past_of_area(area: AreaResult) -> Iterator[_Point]:
    blocks = area.blocks
    ends = [block.days[-1] for block in blocks]
    totals = [0, *itertools.accumulate(len(block.own) for block in blocks)]
    filled = [bisect.bisect_right(ends, day) for day in area.days]
    labels = _labels({"area": area.name})
    for day, count in zip(area.days, filled, strict=True):
        yield "precursor_area_cases", labels, day, totals[count]
    looks = range(len(blocks), 0, -math.ceil(len(blocks) / _LOOKS) or -1)
    for index, one in enumerate(area.conditions):
        if one.evidence is None:
            continue
        labels = _labels({"area": area.name, "condition": one.condition.name})
        tallies = tallies_of(blocks, index)
        ratios = {count: rate_ratio(tallies[:count]).value for count in looks}
        for row, (day, count) in enumerate(zip(area.days, filled, strict=True)):
            yield "precursor_area_evidence", labels, day, area.course.evidence[row, 0, index]
            yield "precursor_area_alert", labels, day, area.course.alert[row, 0, index]
            yield "precursor_area_rate_ratio", labels, day, ratios.get(count)
