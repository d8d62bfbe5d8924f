"""What the hot spots add to a district's replay, and how their work grows."""

from __future__ import annotations

import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import district
from benchmarks.measures import row
from monitor.config.load import checked
from monitor.engine.inputs import paths_and_frames
from monitor.engine.replay import replay
from monitor.studies import hot_spots

_WITHOUT = """
import sys
from monitor import cli, studies
left_out = sys.argv.pop(1)
studies.STUDIES = tuple(study for study in studies.STUDIES if study.name != left_out)
cli.main()
"""
# Single rounds differ by more than the share that is looked for.
_STATIONS, _ROUNDS = 40, 8


def _cpu_seconds(left_out: str, links: int) -> float:
    """Of a replay and its workers. A twentieth of the wall time is lost in that time's noise."""
    config = district.config(district.FOLDER / f"{links}.toml", links, 10)
    call = ["replay", *(path for day in district.files() for path in day), "--config", config, "--json"]
    # Without it there are no stretches to rank.
    call.append(district.metadata(district.FOLDER / "stations.csv"))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([sys.executable, "-c", _WITHOUT, left_out, *call], check=True, capture_output=True)
    assert (b'"like_places"' in done.stdout) != bool(left_out)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _alone(days: int, incidents: int) -> float:
    """CPU seconds of a replay with no other study, up to the rankings."""
    random, times = np.random.default_rng(0), pd.date_range("2001-01-01", periods=288 * days, freq="5min")
    names = [f"s{at}" for at in range(_STATIONS)]
    stations = pd.DataFrame(
        {"station": names, "freeway": 900, "direction": "N", "postmile": range(_STATIONS)}
    )
    readings = pd.DataFrame({"time": times.repeat(_STATIONS), "station": pd.Categorical(names * len(times))})
    readings["flow"] = random.integers(100, 400, len(readings))
    events = pd.DataFrame({"time": random.choice(times, incidents), "freeway": 900, "direction": "N"})
    events["postmile"] = random.uniform(0, _STATIONS - 1, incidents).round(2)
    frames, began = paths_and_frames([readings, events, stations])[1], time.process_time()
    found = replay([], checked({}, "config", Path()), [hot_spots.STUDY], frames=frames).snapshot
    assert found.views["hot_spots"].results[0].top["window"]
    return time.process_time() - began


def spots() -> None:
    for links in (6, 390):
        rounds = [[_cpu_seconds(left_out, links) for left_out in ("", "hot_spots")] for _ in range(_ROUNDS)]
        own, peer = map(statistics.median, zip(*rounds, strict=True))
        work = f"Replay with hot spots, {links} links, {district.FILES} district files"
        row(work, f"{own:.2f} CPU s", f"{peer:.2f} CPU s: without them", f"{own / peer:.3f} x")
    for days, incidents, fewer in ((1000, 20_000, (100, 2000)), (100, 200_000, (100, 20_000))):
        few, many = min(_alone(*fewer) for _ in range(3)), _alone(days, incidents)
        beside = f"{few:.2f} CPU s: {fewer[0]} days, {fewer[1]:,} incidents"
        row(
            f"Hot spots alone, {days:,} days, {incidents:,} incidents",
            f"{many:.2f} CPU s",
            beside,
            f"{many / few:.1f} x",
        )
