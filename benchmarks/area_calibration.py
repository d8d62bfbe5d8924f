"""How often an area alerts within a year of made-up incidents, on simulated traffic and on Taiwan's.

A year is 36 blocks, drawn with replacement from a row's blocks. With no dependence that errs on the side of
more alerts, since a lucky block can come twice.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.area_roads import ROADS, Truth, block
from monitor.config import Config
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.conditions import CONDITIONS
from monitor.studies.area.evidence import course_of
from monitor.studies.area.factors import log_factors
from monitor.studies.area.ratios import Ratio, Sample, ratio_of
from stream_sources.records import Floats

_YEAR = range(365)
# The rate ratio is estimated from so many blocks at a time, which is two months.
_BATCH = 6


class Row(NamedTuple):
    about: str
    truth: Truth
    # The least and most of the years that may alert, where something is promised.
    allowed: tuple[float, float] | None = (0, 0.05)


ROWS = (
    Row("No dependence", Truth(17)),
    Row("Uneven days", Truth(100, uneven=0.5)),
    Row("Uneven days and queues", Truth(100, uneven=0.5, queues=0.4)),
    *(Row("Rain", Truth(count, rain=True)) for count in (17, 100)),
    *(Row("5% reported late", Truth(count, late=0.05)) for count in (17, 100)),
    Row("10% reported late", Truth(17, late=0.1), None),
    *(Row("Risk x 3 when slow", Truth(count, ratio=3), (0.9, 1)) for count in (2, 17)),
    Row("Risk x 2 when slow", Truth(17, ratio=2), None),
    Row("Risk x 1.5 when heavy", Truth(17, condition="heavy", ratio=1.5), None),
)


class Measured(NamedTuple):
    row: Row
    # The shares of the years with an alert, and with one if all reports were timely.
    alerts: float
    if_timely: float
    median_days: float
    # Of the estimates from two months: their median, and the share whose interval holds the truth.
    ratio: float
    held: float


def _batch(road: str, row: Row, series: int, number: int) -> tuple[list[Floats], Ratio]:
    draw = np.random.default_rng(
        [series, zlib.crc32(f"{road} {row.about} {row.truth.per_day}".encode()), number]
    )
    condition = [one.name for one in CONDITIONS].index(row.truth.condition)
    blocks = [block(ROADS[road](), row.truth, draw)[0].block for _ in range(_BATCH)]
    factors = [log_factors(one, Config().area_study.late_reports) for one in blocks]
    return factors, ratio_of([Sample.of([one], condition) for one in blocks])


def measure(pool: Executor, road: str, blocks: int, years: int, series: int) -> Iterator[Measured]:
    for row in ROWS:
        batches = list(pool.map(partial(_batch, road, row, series), range(-(-blocks // _BATCH))))
        factors, ratios = [one for batch, _ in batches for one in batch], [ratio for _, ratio in batches]
        draw, ends = np.random.default_rng(series), _YEAR[BLOCK_DAYS - 1 :: BLOCK_DAYS]
        alerts = np.array(
            [
                course_of(
                    _YEAR,
                    {day: factors[draw.integers(len(factors))] for day in ends},
                    1 / Config().alerts.false_alerts_per_year,
                ).alert.any(axis=2)
                for _ in range(years)
            ]
        )
        shares = alerts.any(axis=1).mean(axis=0).tolist()
        waits = np.where(alerts[..., 0].any(axis=1), alerts[..., 0].argmax(axis=1) + 1, np.inf)
        held = fmean((one.low or 0) <= row.truth.ratio <= (one.high or np.inf) for one in ratios)
        yield Measured(
            row, *shares, float(np.median(waits)), median(one.value for one in ratios if one.value), held
        )
