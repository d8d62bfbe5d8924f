"""Keys, headers, clocks and transactions that are another producer's own."""

import json
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import pytest
from kafka import KafkaProducer, errors
from kafka.record import MemoryRecords
from msgspec.json import encode

from tests.kafka.feeds import DAYS, consuming_link_a, incident, progress, readings, send_day, wait_for
from tests.programs import eventually

OWN_KEYS = {"file": "export.csv", "metadata": {"source": "SCADA"}}


def test_keys_and_a_header_that_are_named_as_ours_lose_nothing(topics, tmp_path):
    topics.create(1)
    grid = {"start": f"{DAYS[1]} 00:00", "stations": [400001], "values": {"flow": [[1] * 288]}}
    messages = (message | OWN_KEYS for message in (*readings(DAYS[0]), grid))
    topics.send(topics.readings, *messages, readings(DAYS[2]), headers=[("stations", b"1")])
    rows = (incident(DAYS[0]), {"incidents": [incident(DAYS[1])]}, *map(progress, DAYS))
    topics.send(topics.incidents, *(message | OWN_KEYS for message in rows))
    with consuming_link_a(topics, tmp_path) as service:
        status = service.status()
    assert (status["links"][0]["days"], status["links"][0]["incident_days"], status["skipped"]) == (3, 2, {})


def test_a_timestamp_in_the_future_outranks_no_later_offset_and_lends_them_nothing(topics, tmp_path):
    def sent_and_served(flow, partition, ahead):
        stamp = int(time.time() + ahead) * 1000
        topics.send(topics.readings, readings(DAYS[0], flow), partitions=[partition], timestamp_ms=stamp)
        eventually(
            lambda: service.metrics()["precursor_state_quantile", "b1", "0.5", "A", "flow"] == flow, 20
        )

    topics.create()
    send_day(topics, DAYS[0])
    with consuming_link_a(topics, tmp_path) as service:
        wait_for(service, incident_days=1)
        sent_and_served(20, 0, 3000)
        sent_and_served(30, 0, 10)
        sent_and_served(40, 1, 20)


@pytest.mark.parametrize("station", [400001, 400003], ids=["among others", "alone on its link"])
def test_one_reading_from_tomorrow_does_not_hide_that_the_feed_has_died(topics, tmp_path, station):
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)

    def reading(minutes, station=400001):
        return {"time": (now + timedelta(minutes=minutes)).isoformat(), "station": station, "flow": 1}

    topics.create(1)
    topics.send(topics.readings, [reading(-180 - 5 * slot) for slot in range(24)], reading(20 * 60, station))
    settings = 'timezone = "UTC"\n[[link]]\nname = "B"\nstations = [400003]'
    with consuming_link_a(topics, tmp_path, settings) as service:
        shown = json.loads(service.get("/api/now"))
        assert (shown["time"], shown["stale"]) == (f"{now - timedelta(hours=3):%Y-%m-%d %H:%M}", True)
        assert service.metrics()["precursor_feed_timestamp_seconds", "readings"] < now.timestamp()


def transactional(topics):
    producer = KafkaProducer(bootstrap_servers=topics.hosts, transactional_id=topics.group)
    producer.init_transactions()
    return closing(producer)


@pytest.mark.apache
def test_the_lag_shows_what_waits_behind_an_open_transaction_and_the_monitor_is_ready(topics, tmp_path):
    def lag_is(count):
        return eventually(lambda: service.metrics().get(("precursor_consumer_lag_messages",)) == count, 20)

    topics.create(1)
    with transactional(topics) as producer:
        producer.begin_transaction()
        producer.send(topics.incidents, encode(incident(DAYS[1]))).get(60)
        send_day(topics, DAYS[0], [0])
        with consuming_link_a(topics, tmp_path) as service:
            lag_is(3)
            wait_for(service, days=0, pending_days=1)
            producer.abort_transaction()
            lag_is(0)
            status = wait_for(service, days=1, incident_days=1)
    assert (status["records"]["incidents"], status["skipped"]) == (1, {})


def has_empty_marker(broker, topics):
    with suppress(FileNotFoundError):
        for segment in broker.data.glob(f"{topics.incidents}-0/*.log"):
            if any(
                batch.is_control_batch and not batch.records_count
                for batch in MemoryRecords(segment.read_bytes())
            ):
                return True
    return False


def test_an_empty_transactions_marker_that_compaction_has_emptied_too_is_passed_over(
    secured, guarded, tmp_path
):
    topics = guarded
    topics.create(1, [topics.readings])
    eager = {"segment.ms": "50", "min.cleanable.dirty.ratio": "0.01", "delete.retention.ms": "0"}
    topics.create(1, [topics.incidents], {"cleanup.policy": "compact", **eager})
    with transactional(topics) as producer:
        producer.begin_transaction()
        # It has no key, so the transaction stays empty.
        with pytest.raises(errors.KafkaError):
            producer.send(topics.incidents, b"[]").get(60)
        producer.abort_transaction()
    eventually(
        lambda: topics.send(topics.incidents, b"[]", key=b"filler") and has_empty_marker(secured, topics)
    )
    topics.change(topics.incidents, {"cleanup.policy": "delete"})
    topics.send(topics.readings, readings(DAYS[0]))
    [offset] = topics.send(topics.incidents, incident(DAYS[0]), key=b"row")
    topics.send(topics.incidents, progress(DAYS[0]) | {"first_offset": offset}, key=b"progress")
    with consuming_link_a(topics, tmp_path, ready=False) as service:
        service.wait(lambda status: status["links"][0]["incident_days"] == 1, 30)
        assert "the source is down" not in service.log
