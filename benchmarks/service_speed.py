"""The running service: catching up on Kafka, and answering scrapes while days close."""

from __future__ import annotations

import itertools
import statistics
import tempfile
import threading
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from kafka import KafkaConsumer, TopicPartition
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from benchmarks import district, history
from benchmarks.measures import row, timed
from tests.broker import Topics, any_broker
from tests.programs import eventually, precursor, serving

_KAFKA_FILES = 10
_BARE_ROWS = 200_000
_LINKS, _HISTORY_DAYS, _CLOSING_DAYS = 2000, 60, 10


def _bare_rate(topics: Topics) -> float:
    """Rows a second of a loop that only polls, timed from its first message on."""
    lines = district.station_text(district.FIRST_DATE, _BARE_ROWS // district.SLOTS).splitlines()
    topics.create(1)
    topics.send(topics.readings, *lines)
    settings = {"enable_auto_commit": False, "receive_message_max_bytes": 1 << 30, "max_poll_records": 5000}
    with closing(KafkaConsumer(bootstrap_servers=topics.hosts, **settings)) as consumer:
        consumer.assign([partition := TopicPartition(topics.readings, 0)])
        consumer.seek(partition, 0)
        first = count = len(eventually(lambda: consumer.poll(1000))[partition])
        began = time.perf_counter()
        while count < len(lines):
            count += len(consumer.poll(1000).get(partition, ()))
        rate = (count - first) / (time.perf_counter() - began)
    topics.delete()
    return rate


def kafka() -> None:
    days = district.files(_KAFKA_FILES)
    rows = len(days) * district.STATIONS * district.SLOTS
    with any_broker() as hosts:
        peer, topics = _bare_rate(Topics(hosts)), Topics(hosts)
        precursor("publish", *itertools.chain(*days), "--kafka", hosts, env=topics.env)
        for links in (6, 390):
            config = district.config(district.FOLDER / f"{links}.toml", links, 10)
            with tempfile.TemporaryDirectory() as state:
                began = time.perf_counter()
                with serving(
                    "run", "--config", config, "--kafka", hosts, "--state", state, env=topics.env, ready=False
                ) as run:
                    eventually(lambda: "precursor_consumer_lag_messages 0.0" in run.get("/metrics"), 600)
                    own = rows / (time.perf_counter() - began)
                    if any(link["days"] != len(days) for link in run.status()["links"]):
                        raise AssertionError("the service has caught up, but lacks days")
            bare = f"{peer:,.0f} rows/s: a bare poll loop, a row a message"
            row(f"Kafka catch-up, {links} links", f"{own:,.0f} rows/s", bare, f"{own / peer:.1f} x faster")
        topics.delete()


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
