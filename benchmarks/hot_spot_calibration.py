"""Whether hot spots keep their promise on days that they had not seen, and how often chance marks one."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import nbinom

from benchmarks.long_road import Road
from benchmarks.measures import heading, row
from benchmarks.road_days import REAL_DATA
from monitor.config import load_config
from monitor.engine.replay import replay
from monitor.stats.shrinkage import DRIFT
from monitor.studies import hot_spots
from monitor.studies.hot_spots.results import HotSpots
from monitor.studies.hot_spots.screening import Ranking, screen, travel_of
from monitor.studies.hot_spots.steps import Steps

TITLES = ("By expected", "By count", "By rate", "Promised", "Promised by count", "Coverage")
# The place of each among the rankings, how many are taken, and what a separate implementation gave.
TAIWAN = {
    "10 stretches": (0, 10, (175, 176, 142, 183, 207, 0.93)),
    "20 cells": (1, 20, (95, 87, 45, 101, 142, 0.96)),
    "20 windows": (2, 20, (126, 128, 122, 119, 185, 0.96)),
}
# The days, and the incidents a day.
WORLDS = ((28, 1), (60, 2), (60, 17), (365, 2), (365, 17), (365, 100))
_PLANTED, _PLANTED_KM, _PLANTED_RISK = 5, 0.5, 12


def splits(paths: list[Path], config_path: Path) -> list[tuple[HotSpots, HotSpots]]:
    """The first half of the days and the second, and the odd days and the even, each both ways round."""
    config = load_config(config_path, needs_links=False)

    def without(days: list[int]) -> HotSpots:
        chosen = config.model_copy(update={"exclude_dates": frozenset(days)})
        return replay(paths, chosen, [hot_spots.STUDY]).snapshot.views["hot_spots"].results[0]

    days = list(without([]).days)
    halves = ((days[: len(days) // 2], days[len(days) // 2 :]), (days[::2], days[1::2]))
    return [pair for half in halves for pair in itertools.permutations(map(without, half))]


def scored(seen: HotSpots, later: HotSpots, which: int, count: int) -> list[float]:
    """As `TITLES`."""
    ranking, counts = seen.screening[which], later.screening[which].observed
    cells, scale = travel_of(seen.tally, seen.stretches.km), len(later.days) / len(seen.days)
    travel = (cells.sum(axis=1), cells.ravel(), seen.steps.shares(cells.sum(axis=1)))[which]
    rate = 1e9 * ranking.observed / np.maximum(travel, 1)
    tops = [
        list(itertools.islice(ranking.ordered(by), count))
        for by in (ranking.shrunk.mean, ranking.observed, rate)
    ]
    shape = 1 / (ranking.shrunk.spread + DRIFT)
    low, high = nbinom.interval(0.9, shape, shape / (shape + scale * ranking.shrunk.mean))
    return [
        *(counts[top].sum() for top in tops),
        scale * ranking.shrunk.mean[tops[0]].sum(),
        scale * ranking.observed[tops[1]].sum(),
        np.mean((low <= counts) & (counts <= high)),
    ]


def taiwan(runs: int, series: int) -> Iterator[tuple[str, float, float, float]]:
    def shown(about: str, pairs: list[tuple[HotSpots, HotSpots]], which: int, count: int) -> np.ndarray:
        means = np.mean([scored(*pair, which, count) for pair in pairs], axis=0)
        row(about, *(f"{mean:.0f}" for mean in means[:-1]), f"{means[-1]:.0%}")
        return means

    heading("Later incidents in the top", *TITLES)
    pairs = splits([REAL_DATA / "taiwan/south"], REAL_DATA / "taiwan/taiwan.toml")
    for about, (which, count, separate) in TAIWAN.items():
        for title, ratio in zip(
            TITLES, shown(f"{about}, Taiwan", pairs, which, count) / separate, strict=True
        ):
            yield f"Hot spots over a separate implementation's: {about}, {title.lower()}", ratio, 0.9, 1.1
    orange = REAL_DATA / "orange"
    files = [
        orange / name
        for name in ("tables/readings.parquet", "downloads/incident.xlsx", "downloads/stations.xlsx")
    ]
    shown("20 cells, Orange", splits(files, None), 1, 20)


def marked(ranking: Ranking) -> np.ndarray:
    """Only where the expected count is well above like places can its interval be."""
    some = np.flatnonzero((ranking.shrunk.mean > 1.5 * ranking.like) & ranking.shrunk.differ)
    return some[ranking.shrunk.bound(0.05, some) > ranking.like[some]]


def one_run(seed: list[int], days: int, per_day: float, planted: int) -> tuple[int, int]:
    """The planted places in a marked window of the top ten, and how many places are marked at all."""
    road = Road.drawn(random := np.random.default_rng(seed))
    middles = 40 + 70 * np.arange(planted) + random.uniform(-20, 20, planted)
    risk = np.where(
        (np.abs(road.postmiles[:, None] - middles) < _PLANTED_KM / 2).any(axis=1), _PLANTED_RISK, 1
    )
    steps = Steps(road.stretches)
    found = screen(
        road.tally(days, road.incidents(random, range(days), per_day, risk), steps), road.stretches, steps
    )
    top = set(itertools.islice(found.windows.ordered(found.windows.shrunk.mean), 10)) & set(
        marked(found.windows)
    )
    spans = [steps.postmiles(window) for window in top]
    hits = sum(any(low <= middle <= high for low, high in spans) for middle in middles)
    return hits, sum(len(marked(ranking)) for ranking in found)


def simulated(runs: int, series: int) -> Iterator[tuple[str, float, float, float]]:
    heading(f"Simulated road, {runs} runs", "Mark a place where there is no hot spot", "Planted ones found")
    for number, (days, per_day) in enumerate(WORLDS):
        false, found = (
            np.array([one_run([series, number, planted, run], days, per_day, planted) for run in range(runs)])
            for planted in (0, _PLANTED)
        )
        about, false, found = (
            f"{days} days, {per_day} a day",
            np.mean(false[:, 1] > 0),
            found[:, 0].mean() / _PLANTED,
        )
        row(about, f"{false:.1%}", f"{found:.0%}")
        yield f"A hot spot is marked where there is none, {about}", false, 0, 0.05
        if days * per_day > 5000:
            yield f"Planted hot spots are found, {about}", found, 0.95, 1
