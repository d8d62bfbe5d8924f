"""Whether `evaluate` finds a known factor at the worst places, where the naive figure flatters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.long_road import PARTS_OF_ROAD, Road
from benchmarks.measures import heading, row
from benchmarks.road_days import REAL_DATA
from monitor.config import load_config
from monitor.engine.replay import replay
from monitor.studies import hot_spots
from monitor.studies.before_after.factors import Factor, pooled
from monitor.studies.before_after.pieces import spans_of
from monitor.studies.before_after.record import Record, record_of
from monitor.studies.before_after.results import evaluated
from stream_sources.records import KM_PER_MILE, Change

TITLES = ("Truth", "Naive", "Factor", "Interval holds it", "Shows a fall", "Untouched intervals hold 1")
Check = tuple[str, float, float, float]


class Run(NamedTuple):
    factor: Factor
    untouched: tuple[Factor, ...]


def _random_days(random: np.random.Generator, days: int) -> np.ndarray:
    return random.permutation(days) < days // 2


def _random_weeks(random: np.random.Generator, days: int) -> np.ndarray:
    return _random_days(random, -(-days // 7))[np.arange(days) // 7]


def _january(random: np.random.Generator, days: int) -> np.ndarray:
    return np.arange(days) < 31


# The days before, the truth, the pieces' miles and number, and whether a promise is made.
PLACEBOS: dict[str, tuple[Callable[[np.random.Generator, int], np.ndarray], float, float, int, bool]] = {
    "A random half of the days": (_random_days, 1, 5, 5, True),
    "The same, thinned": (_random_days, 0.7, 5, 5, True),
    "The same, two miles": (_random_days, 1, 2, 5, True),
    "The same, the ten worst": (_random_days, 1, 5, 10, False),
    "Random weeks": (_random_weeks, 1, 5, 5, False),
    "January": (_january, 1, 5, 5, False),
    "January, two miles": (_january, 1, 2, 5, False),
}


def worst(
    record: Record, before: np.ndarray, random: np.random.Generator, miles: float, count: int
) -> list[Change]:
    """The pieces with most incidents before, on a grid that starts anywhere."""
    km, first = miles * KM_PER_MILE, record.stretches.stations[0]
    edges = np.arange(record.stretches.low[0] + random.uniform(0, km), record.stretches.high[-1], km)
    counts = np.histogram(record.postmile[before[record.day]], edges)[0]
    chosen = np.argsort(-counts - random.random(len(counts)) / 2)[:count]
    return [
        Change(str(at), first.freeway, first.direction, "", *edges[at : at + 2].tolist(), 0) for at in chosen
    ]


def treated(
    record: Record, before: np.ndarray, changes: list[Change], factor: float, random: np.random.Generator
) -> Run:
    """Each incident after the changes stays with the chance `factor`."""
    inside = np.any([(one.low <= record.postmile) & (record.postmile < one.high) for one in changes], axis=0)
    kept = ~inside | before[record.day] | (random.random(len(inside)) < factor)
    record = record._replace(
        day=record.day[kept], stretch=record.stretch[kept], postmile=record.postmile[kept]
    )
    changed = [span for one in changes for span in spans_of(one, record.stretches)]
    found = [evaluated(record, one, changed, before, ~before) for one in changes]
    return Run(pooled([one.factor for one in found]), found[0].untouched)


def _holds(factor: Factor, truth: float) -> bool:
    return factor.interval[0] <= truth <= factor.interval[1]


def _shown(about: str, truth: float, runs: list[Run], promised: bool) -> Iterator[Check]:
    factors = [run.factor for run in runs]
    naive, middle = (np.median([getattr(one, name) for one in factors]) for name in ("naive", "cmf"))
    held, falls = np.mean([(_holds(one, truth), one.interval[1] < 1) for one in factors], axis=0)
    untouched = np.mean([_holds(other, 1) for run in runs for other in run.untouched])
    row(
        about, truth, f"{naive:.2f}", f"{middle:.2f}", *(f"{share:.0%}" for share in (held, falls, untouched))
    )
    if promised:
        yield f"Median factor over the truth: {about}", middle / truth, 0.95, 1.07
        yield f"The factor's interval holds the truth: {about}", held, 0.9, 1


def taiwan_record() -> Record:
    study = replace(hot_spots.STUDY, details=lambda worked: record_of(worked[0].past, worked[0].days))
    config = load_config(REAL_DATA / "taiwan/taiwan.toml", needs_links=False)
    return (
        replay([REAL_DATA / "taiwan/south"], config, [study], details=True).snapshot.views[study.name].details
    )


def taiwan(runs: int, series: int) -> Iterator[Check]:
    heading(f"Taiwan's worst pieces, {runs} runs. Before:", *TITLES)
    record = taiwan_record()
    for number, (about, (choose, truth, miles, count, promised)) in enumerate(PLACEBOS.items()):
        found = []
        for random in (np.random.default_rng([series, number, run]) for run in range(runs)):
            before = choose(random, len(record.days))
            found.append(treated(record, before, worst(record, before, random, miles, count), truth, random))
        yield from _shown(about, truth, found, promised)


def simulated_years(seed: list[int], per_day: float, truth: float) -> Run:
    """A year each side. Places differ and drift, traffic grows by a twentieth, and risk falls by a tenth."""
    road = Road.drawn(random := np.random.default_rng(seed))
    risk, drift = (
        np.repeat(random.gamma(shape, 1 / shape, size), PARTS_OF_ROAD // size)
        for shape, size in ((1, 370), (40, 185))
    )
    years = (
        road.incidents(random, range(365), per_day, risk),
        road.incidents(random, range(365, 730), 1.05 * 0.9 * per_day, risk * drift),
    )
    before = np.arange(730) < 365
    record = road.record(np.where(before, 1, 1.05), *years)
    return treated(record, before, worst(record, before, random, 2, 5), truth, random)


def simulated(runs: int, series: int) -> Iterator[Check]:
    heading(f"Simulated years, {runs} runs", *TITLES)
    for number, (per_day, truth) in enumerate((per_day, truth) for per_day in (2, 17) for truth in (1, 0.7)):
        found = [simulated_years([series, number, run], per_day, truth) for run in range(runs)]
        yield from _shown(f"{per_day} a day, a factor of {truth:g}", truth, found, True)
