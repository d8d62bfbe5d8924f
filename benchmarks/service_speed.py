"""The running service: answering scrapes while days close."""

from __future__ import annotations

import statistics
import tempfile
import threading
import time
from datetime import timedelta
from pathlib import Path

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from benchmarks import district, history
from benchmarks.measures import row, timed
from tests.programs import serving

_LINKS, _HISTORY_DAYS, _CLOSING_DAYS = 2000, 60, 10


def scrape() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = history.filled_store(folder, _LINKS, _HISTORY_DAYS)
        dates = [district.FIRST_DATE + timedelta(_HISTORY_DAYS + day) for day in range(_CLOSING_DAYS)]
        for when in dates:
            (folder / f"in/.{when} readings").write_bytes(district.station_text(when, _LINKS))
            (folder / f"in/.{when} incidents").write_text(district.incident_text(when, _LINKS))
        with serving(
            "run", "--config", config, "--follow", folder / "in", "--state", folder / "state"
        ) as run:

            def drop_days() -> None:
                for path in sorted((folder / "in").iterdir()):
                    path.rename(path.with_name(path.name[1:]))
                    time.sleep(1)

            threading.Thread(target=drop_days).start()
            times, page = [], ""
            while f'precursor_trajectories{{link="simulated-0"}} {_HISTORY_DAYS + _CLOSING_DAYS}' not in page:
                time.sleep(0.1)
                began = time.perf_counter()
                page = run.get("/metrics")
                times.append(time.perf_counter() - began)
    series = sum(not line.startswith("#") for line in page.splitlines())
    registry = CollectorRegistry()
    gauge = Gauge("plain_gauge", "A plain gauge.", ["link"], registry=registry)
    for number in range(series):
        gauge.labels(f"simulated-{number}").set(number / 7)
    peer = statistics.median(timed(lambda: generate_latest(registry)) for _ in range(7))
    own = statistics.quantiles(times, n=20)[-1]
    middle, slowest = statistics.median(times), max(times)
    row(
        f"A scrape at {_LINKS:,} links while days close, 95th percentile",
        f"{own * 1000:.0f} ms (median {middle * 1000:.0f}, slowest {slowest * 1000:.0f})",
        f"{peer * 1000:.0f} ms: prometheus-client prints {series:,} gauges",
        f"{own / peer:.2f} x",
    )
