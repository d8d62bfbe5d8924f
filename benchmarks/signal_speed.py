"""How long a new slot takes to show in the watch list and the live signal."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import district
from benchmarks.measures import row
from monitor.config import load_config
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.reports.sentences import moment
from monitor.store import Store
from monitor.studies import STUDIES
from monitor.studies.area.view import AreaView
from monitor.studies.forecast.view import ForecastView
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
from stream_sources.source import Begin, End, Event

_LINKS, _SIZE, _DAYS = 400, 10, 28
_STATIONS = tuple(str(district.FIRST_STATION + at) for at in range(_LINKS * _SIZE))
_FIRST = day_of(district.FIRST_DATE)


def _day(number: int) -> tuple[dict[str, np.ndarray], tuple[Incident, ...]]:
    """Each link is slow for a tenth of its hours, and has its incidents in those."""
    draw = np.random.default_rng(number)
    slow = draw.random((_LINKS, 24)) < 0.1
    speed = 65 - 30 * slow.repeat(_SIZE, axis=0).repeat(12, axis=1) + draw.normal(0, 1, (len(_STATIONS), 288))
    flow = draw.normal(300, 20, speed.shape).round()
    incidents = []
    for link, hour in np.argwhere(slow & (draw.random(slow.shape) < 0.3)).tolist():
        freeway, direction, postmile = district.road(link * _SIZE)
        at = (_FIRST + number) * DAY + (12 * hour + 9) * SLOT
        incidents.append(Incident(at, "", "1183", str(freeway), direction, postmile))
    return {"flow": flow, "speed": speed.round(1), "occupancy": (flow / speed / 87).round(4)}, tuple(
        incidents
    )


def _readings(number: int, values: dict[str, np.ndarray], slots: range) -> Iterator[Event]:
    planes = {name: plane[:, slots.start : slots.stop] for name, plane in values.items()}
    yield Begin(Origin(f"simulated {number} {slots.start}"), "")
    yield Readings(_FIRST + number, slots.start, _STATIONS, planes, np.full(planes["flow"].shape, 100.0))
    yield End()


def signal() -> None:
    """A file for each slot, as the collector writes them. The last hour of a day costs the most."""
    with tempfile.TemporaryDirectory() as name, closing(Store(Path(name))) as store:
        config = load_config(district.config(Path(name, "config.toml"), _LINKS, _SIZE, len(_STATIONS)))
        pipeline = Pipeline(config, store, InputCounts(), STUDIES)
        places = (
            Station(name, *map(str, district.road(at)[:2]), district.road(at)[2], True)
            for at, name in enumerate(_STATIONS)
        )
        pipeline.take([Metadata(tuple(places))])
        for number in range(_DAYS):
            values, incidents = _day(number)
            covered = Progress("incidents", (_FIRST + number) * DAY, (_FIRST + number + 1) * DAY)
            pipeline.take([Begin(Origin(f"simulated {number}"), ""), Incidents(incidents), covered, End()])
            pipeline.take(_readings(number, values, range(288)))
        values, seconds = _day(_DAYS)[0], []
        for slot in range(288):
            began = time.perf_counter()
            pipeline.take(_readings(_DAYS, values, range(slot, slot + 1)))
            if slot >= 275:
                pipeline.settle()
                snapshot = pipeline.snapshot(True, now := time.time())
                listed = snapshot.view(ForecastView).route("/api/watch", now)
                seconds.append(time.perf_counter() - began)
                found = snapshot.view(AreaView).signal
                if not listed["spells"] or listed["time"] != moment(((_FIRST + _DAYS) * 288 + slot) * SLOT):
                    raise AssertionError("the watch list has no spell in the newest slot")
                if not found.stations or found.slot != (_FIRST + _DAYS) * 288 + slot:
                    raise AssertionError("the signal marks no station in the newest slot")
    # The first also works out the history.
    own, slowest = statistics.median(seconds[1:]), max(seconds[1:])
    work = f"A new slot in the watch list, {len(_STATIONS):,} stations"
    row(work, f"{own:.2f} s (slowest {slowest:.2f})", "0.5 s: the target", f"{own / 0.5:.2f} x")
