"""The swap ratio, the checks against late reports and the test between groups, on Taiwan's traffic.

The incidents are made up. A run is five blocks, which is what 60 days fill. Years are drawn from a row's
blocks as in `area_calibration`.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.area_roads import Truth, block, taiwan
from monitor.config import Config
from monitor.studies.area.block import BLOCK_DAYS, compared
from monitor.studies.area.evidence import course_of
from monitor.studies.area.factors import timely_log_factors
from monitor.studies.area.groups import Facts, grouped, p_differ
from monitor.studies.area.ratios import Ratio, Sample, ratio_of
from monitor.studies.area.stricter import CHECKS
from monitor.studies.area.swaps import swap_ratio, swap_weights
from stream_sources.records import Floats

_YEAR, _BLOCKS = range(365), 5
GROUPINGS = ("section", "hours", "days")

# Those in which the swap ratio has a true value, and the groups are also tested in the first three.
SWAP_WORLDS = {
    "1": Truth(17),
    "3.5": Truth(17, ratio=3.5),
    "1, rain": Truth(17, rain=True),
    "3.5, 4 a day": Truth(4, ratio=3.5),
    "3.5, 60 a day": Truth(60, ratio=3.5),
    "3.5, 40% leave queues": Truth(17, ratio=3.5, queues=0.4),
    "1, rain, 60 a day": Truth(60, rain=True),
}
GROUP_WORLDS = tuple(SWAP_WORLDS)[:3]
# Each with the least and most of the years that may be confirmed.
LATE_WORLDS = {
    "No dependence, 10% late": (Truth(17, late=0.1, placed=True), (0, 0.05)),
    "No dependence, 30% late": (Truth(17, late=0.3, placed=True), (0, 0.05)),
    "Rain": (Truth(17, rain=True, placed=True, relief=True), (0, 0.05)),
    "Risk x 2, 10% late": (Truth(17, ratio=2, late=0.1, placed=True, relief=True), (0.9, 1)),
    "Risk x 3.5, none late": (Truth(17, ratio=3.5, placed=True, relief=True), (0.9, 1)),
    "Risk x 3.5, 30% late": (Truth(17, ratio=3.5, late=0.3, placed=True, relief=True), (0.9, 1)),
}


class Run(NamedTuple):
    # The rate ratio, and then each of CHECKS.
    ratios: list[Ratio]
    log_factors: list[Floats]
    p_values: list[float | None]


def _run(name: str, truth: Truth, series: int, number: int) -> Run:
    draw = np.random.default_rng([series, zlib.crc32(name.encode()), number])
    made, cases = zip(*(block(taiwan(), truth, draw) for _ in range(_BLOCKS)), strict=True)
    weights = [swap_weights(one.checks, one.block.own, one.slots) for one in made]
    ratios = [ratio_of([Sample.of([one.block], 0) for one in made])]
    ratios += [swap_ratio([own[at] for own in weights]) for at in range(len(CHECKS))]
    earlier = [compared(one.checks[CHECKS.index("earlier")], one.block.own) for one in made if truth.placed]
    p_values = []
    for by in GROUPINGS if name in GROUP_WORLDS else ():
        facts = [
            Facts.of(one.block.days, one.block.own.astype(int), own)
            for one, own in zip(made, cases, strict=True)
        ]
        samples = (
            [Sample.of([one.block], 0, usable=own) for one, own in zip(made, usable, strict=True)]
            for usable in grouped(by, facts, ()).values()
        )
        p_values.append(p_differ(list(map(ratio_of, samples))))
    return Run(ratios, list(map(timely_log_factors, earlier)), p_values)


def runs(pool: Executor, name: str, truth: Truth, count: int, series: int) -> list[Run]:
    return list(pool.map(partial(_run, name, truth, series), range(count), chunksize=10))


def middle(found: list[Run], at: int) -> float:
    return median(run.ratios[at].value for run in found if run.ratios[at].value)


def held(found: list[Run], at: int, truth: float) -> float:
    """Of the runs that give an interval."""
    return fmean(
        (one.low or 0) <= truth <= (one.high or np.inf) for run in found if any(one := run.ratios[at])
    )


def ruled_out(found: list[Run]) -> float:
    return fmean(all((one.low or 0) > 1 for one in run.ratios[-2:]) for run in found)


def rejected(found: list[Run]) -> Iterator[float]:
    """For each of GROUPINGS, before any allowance for the looks, and of the runs that have a test."""
    for p_values in zip(*(run.p_values for run in found), strict=True):
        yield fmean(p_value <= 0.05 for p_value in p_values if p_value is not None)


def confirmed(found: list[Run], years: int, series: int) -> float:
    factors, draw = (
        [one[None, None] for run in found for one in run.log_factors],
        np.random.default_rng(series),
    )
    ends, threshold = _YEAR[BLOCK_DAYS - 1 :: BLOCK_DAYS], 1 / Config().alerts.false_alerts_per_year
    drawn = ({day: factors[draw.integers(len(factors))] for day in ends} for _ in range(years))
    return fmean(course_of(_YEAR, scored, threshold, (1, 1)).alert.any() for scored in drawn)
