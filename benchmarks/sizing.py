"""What the service needs for one-station links with two years of simulated history."""

from __future__ import annotations

import gc
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import district
from benchmarks.measures import MIB, heading, memory, row
from monitor.cli import COLLECTOR_THRESHOLDS
from monitor.config import load_config
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.service.latest import Latest
from monitor.store import Store
from stream_sources.clock import day_of
from stream_sources.records import DAY, SLOT, Incident, Incidents, Origin, Progress, Readings
from stream_sources.simulators import road
from stream_sources.source import Begin, End, Event
from tests.programs import eventually, fetch, started

DAYS = 730
# Whole weeks, since the evidence does its work when a block of like days fills.
_CLOSING_DAYS = 28


def _events(links: int, number: int) -> Iterator[Event]:
    """One day of the road model with no dependence, with all that PeMS measures."""
    made, day = road.simulate("null", links, number), day_of(district.FIRST_DATE) + number
    flow = made.flow.round()
    speed = (70 - 14 * (flow / 500) ** 2 + np.random.default_rng(number).normal(0, 1, flow.shape)).round(1)
    values = {"flow": flow, "speed": speed, "occupancy": (flow / speed / 87).round(4)}
    stations = tuple(str(district.FIRST_STATION + at) for at in range(links))
    incidents = []
    for link, slot in np.argwhere(made.incidents).tolist():
        freeway, direction, postmile = district.road(link)
        incidents.append(Incident(day * DAY + slot * SLOT, "", "1183", str(freeway), direction, postmile))
    yield Begin(Origin(f"simulated day {number}"), "")
    yield Readings(day, 0, stations, values, np.full(flow.shape, 100.0), whole_day=True)
    yield Incidents(tuple(incidents))
    yield Progress("incidents", day * DAY, (day + 1) * DAY)
    yield End()


def filled_store(folder: Path, links: int, days: int) -> Path:
    """Makes `state` and an empty `in` to follow, and returns the config."""
    (folder / "in").mkdir()
    config = district.config(folder / "config.toml", links, 1, links)
    with closing(Store(folder / "state")) as store:
        pipeline = Pipeline(load_config(config), store, InputCounts())
        pipeline.take(event for day in range(days) for event in _events(links, day))
    return config


def _restart(folder: Path, links: int) -> tuple[float, ...]:
    config, state = filled_store(folder, links, DAYS), folder / "state"
    size, began = sum(path.stat().st_size for path in state.iterdir()), time.perf_counter()
    with started(
        "run", "--config", config, "--follow", folder / "in", "--state", state, "--listen", "0"
    ) as run:
        eventually(lambda: fetch(run.url + "/-/ready")[0] == 200, 3600)
        ready = time.perf_counter() - began
        while run.get("/metrics").count("\nprecursor_gap_p_value") < links:
            time.sleep(0.2)
        return ready, time.perf_counter() - began - ready, memory(run.process.pid) / MIB, size / MIB


def _closings(folder: Path, links: int) -> Iterator[float]:
    """For each day, the seconds from its rows in memory to its printed metrics, without p-values."""
    with closing(Store(folder / "state")) as store:
        pipeline = Pipeline(load_config(folder / "config.toml"), store, InputCounts())
        pipeline.load()
        latest = Latest(pipeline.config, pipeline.results())
        for day in range(DAYS, DAYS + _CLOSING_DAYS):
            events, began = list(_events(links, day)), time.perf_counter()
            pipeline.take(events)
            pipeline.settle()
            latest.post(pipeline.config, pipeline.results(), pipeline.feeds())
            yield time.perf_counter() - began


def sizing() -> None:
    gc.set_threshold(*COLLECTOR_THRESHOLDS)
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        sizes = ((Path(small), 100), (Path(large), 1000))
        restarts = [_restart(*size) for size in sizes]
        # The two take turns, day by day, so that a slow spell of the machine hits them alike.
        closings = np.mean(list(zip(*(_closings(*size) for size in sizes), strict=True)), axis=0)
    heading("Two years of history", "100 links", "1,000 links", "Ratio")
    titles = {
        "Ready after a restart": "{:.1f} s",
        "Then every p-value": "{:.1f} s",
        "Memory": "{:,.0f} MiB",
        "Store": "{:,.0f} MiB",
        "Closing a day on every link": "{:.2f} s",
    }
    for (title, form), few, many in zip(titles.items(), *np.column_stack([restarts, closings]), strict=True):
        row(title, form.format(few), form.format(many), f"{many / few:.1f} x")
