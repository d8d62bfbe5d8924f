"""The service on Apache Kafka: catching up, and waiting for more."""

from __future__ import annotations

import itertools
import tempfile
import time
from contextlib import closing

import psutil
from kafka import KafkaConsumer, TopicPartition

from benchmarks import district
from benchmarks.measures import row
from tests import apache
from tests.broker import Topics
from tests.programs import Running, eventually, precursor, serving

_FILES = 10
_BARE_ROWS = 200_000
_IDLE_SECONDS = 30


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


def _idle_share(run: Running) -> float:
    """Of a core, once the p-values have been worked out."""
    run.wait(
        lambda status: all(
            link["tests"][0]["p_value"] or not link["tests"][0]["cases"] for link in status["links"]
        ),
        600,
    )
    time.sleep(5)
    process = psutil.Process(run.process.pid)
    before = sum(process.cpu_times()[:4])
    time.sleep(_IDLE_SECONDS)
    return (sum(process.cpu_times()[:4]) - before) / _IDLE_SECONDS


def kafka() -> None:
    days = district.files(_FILES)
    rows = len(days) * district.STATIONS * district.SLOTS
    # With Java's own defaults, as a broker is run.
    with apache.cluster(options=()) as [broker]:
        hosts = broker.hosts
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
                    idle = _idle_share(run)
            bare = f"{peer:,.0f} rows/s: a bare poll loop, a row a message"
            row(f"Kafka catch-up, {links} links", f"{own:,.0f} rows/s", bare, f"{own / peer:.1f} x faster")
            row(
                f"An idle service on Kafka, {links} links",
                f"{idle:.1%} of a core",
                "one core",
                f"{idle:.3f} x",
            )
