"""A service's store with simulated history, and what it takes to start on it and to close more days."""

from __future__ import annotations

import gc
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks import district
from benchmarks.measures import MIB, memory
from monitor.cli import COLLECTOR_THRESHOLDS
from monitor.config import load_config
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.service.latest import Answers
from monitor.store import Store
from monitor.studies import STUDIES
from stream_sources.clock import day_of
from stream_sources.records import (
    DAY,
    SLOT,
    Incident,
    Incidents,
    Metadata,
    Origin,
    Progress,
    Readings,
    Station,
)
from stream_sources.simulators import road
from stream_sources.source import Begin, End, Event
from tests.programs import eventually, fetch, started

# Whole weeks, since the evidence does its work when a block of like days fills.
CLOSING_DAYS = 28


def events(links: int, size: int, number: int) -> Iterator[Event]:
    """One day of the road model with no dependence, with all that PeMS measures, at `size` stations each."""
    made, day = road.simulate("null", links, number), day_of(district.FIRST_DATE) + number
    draw, flow = np.random.default_rng(number), made.flow.repeat(size, axis=0)
    flow = (flow * draw.uniform(0.95, 1.05, flow.shape) if size > 1 else flow).round()
    speed = (70 - 14 * (flow / 500) ** 2 + draw.normal(0, 1, flow.shape)).round(1)
    values = {"flow": flow, "speed": speed, "occupancy": (flow / speed / 87).round(4)}
    stations = tuple(str(district.FIRST_STATION + at) for at in range(links * size))
    incidents = []
    for link, slot in np.argwhere(made.incidents).tolist():
        freeway, direction, postmile = district.road(district.first_station(link, size) + slot % size)
        # CHP's have ids. Links of one station stand beside the first release's benchmark, which has none.
        name = f"{number:04}{len(incidents):04}" if size > 1 else ""
        incidents.append(Incident(day * DAY + slot * SLOT, name, "1183", str(freeway), direction, postmile))
    yield Begin(Origin(f"simulated day {number}"), "")
    yield Readings(day, 0, stations, values, np.full(flow.shape, 100.0), whole_day=True)
    yield Incidents(tuple(incidents))
    yield Progress("incidents", day * DAY, (day + 1) * DAY)
    yield End()


def filled_store(folder: Path, links: int, days: int, size: int = 1) -> Path:
    """Makes `state` and an empty `in` to follow, and returns the config."""
    (folder / "in").mkdir(parents=True)
    config = district.config(folder / "config.toml", links, size, links * size)
    with closing(Store(folder / "state")) as store:
        pipeline = Pipeline(load_config(config), store, InputCounts(), STUDIES)
        if size > 1:
            places = (
                district.road(district.first_station(at // size, size) + at % size)
                for at in range(links * size)
            )
            stations = (
                Station(str(district.FIRST_STATION + at), str(freeway), direction, postmile, True)
                for at, (freeway, direction, postmile) in enumerate(places)
            )
            pipeline.take([Metadata(tuple(stations))])
        for day in range(days):
            pipeline.take(events(links, size, day))
    return config


class Start(NamedTuple):
    # Until /-/ready is 200, and from then until every link has its p-value.
    seconds: float
    p_value_seconds: float
    # Of all its processes at that point, and the most that its own has had.
    mib: float
    peak_mib: float


def start(folder: Path, links: int, release: Path | None = None) -> Start:
    """Runs the service on the folder's store and stops it again. `release` holds other code than ours."""
    call = ("run", "--config", folder / "config.toml", "--follow", folder / "in", "--state", folder / "state")
    began, peak = time.perf_counter(), 0
    with started(*call, "--listen", "0", cwd=release) as run:

        def is_ready() -> bool:
            nonlocal peak
            peak = max(peak, psutil.Process(run.process.pid).memory_info().rss)
            return fetch(run.url + "/-/ready")[0] == 200

        eventually(is_ready, 7200)
        ready = time.perf_counter() - began
        while run.get("/metrics").count("\nprecursor_gap_p_value") < links:
            time.sleep(0.2)
        return Start(ready, time.perf_counter() - began - ready, memory(run.process.pid) / MIB, peak / MIB)


def closings(folder: Path, links: int, days: int, size: int = 1) -> Iterator[float]:
    """For each day, the seconds from its rows in memory to its printed metrics, without p-values."""
    gc.set_threshold(*COLLECTOR_THRESHOLDS)
    with closing(Store(folder / "state", quick=True)) as store:
        pipeline = Pipeline(load_config(folder / "config.toml"), store, InputCounts(), STUDIES, cached=True)
        pipeline.load()
        answers = Answers(pipeline.blank()).after(pipeline.snapshot(True, time.time()))
        for day in range(days, days + CLOSING_DAYS):
            rows, began = list(events(links, size, day)), time.perf_counter()
            pipeline.take(rows)
            with pipeline.runner.working(lambda: None):
                pipeline.settle()
                answers = answers.after(pipeline.snapshot(True, time.time()))
            answers.metrics()
            yield time.perf_counter() - began


def mib_of(path: Path) -> float:
    return sum(one.stat().st_size for one in path.parent.glob(path.name + "*")) / MIB
