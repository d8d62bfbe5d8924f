"""Topics keep their messages, and a monitor that has missed some says so."""

import os
from contextlib import closing

import pytest
from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from msgspec import json
from pydantic import ValidationError

from stream_sources.limits import MESSAGE_BYTES
from tests.broker import Topics
from tests.kafka.feeds import DAYS, consuming, consuming_link_a, incident, progress, readings, send_day
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.secured import LIMITED, allow
from tests.monitors import LINK
from tests.programs import eventually, precursor

MONTH = [f"2022-01-{day:02}" for day in range(1, 21)]
# A broker compacts only the segments that it has closed.
COMPACT = {"cleanup.policy": "compact", "segment.ms": "50", "min.cleanable.dirty.ratio": "0.01"}


@pytest.mark.parametrize(("given", "kept"), [({}, "-1"), ({"retention_days": 400}, "34560000000")])
def test_the_topics_that_publish_makes_keep_their_messages(topics, tmp_path, caplog, given, kept):
    published(config_for(topics, **given), topics.hosts, day_files(tmp_path, DAYS[0]))
    wanted = {"retention.ms": kept, "retention.bytes": "-1", "cleanup.policy": "delete"}
    assert all(
        wanted.items() <= topics.settings(name).items() for name in (topics.readings, topics.incidents)
    )
    assert "its retention" not in caplog.text


@pytest.mark.parametrize("days", [0, -2, "week", True])
def test_a_retention_that_keeps_nothing_is_refused(topics, days):
    with pytest.raises(ValidationError, match="retention_days"):
        config_for(topics, retention_days=days)


def test_publish_warns_of_topics_that_keep_or_take_less_and_leaves_them(topics, tmp_path, caplog):
    topics.create(
        settings={"retention.ms": "604800000", "retention.bytes": "99999999", "max.message.bytes": "999999"}
    )
    published(config_for(topics), topics.hosts, day_files(tmp_path, DAYS[0]))
    for warning in ("keeps messages for 7 days", "keeps 99,999,999 bytes", "takes messages of 999,999 bytes"):
        assert f"topic {topics.readings}: {warning}" in caplog.text
    assert topics.settings(topics.readings)["retention.ms"] == "604800000"


def test_the_topics_that_publish_makes_take_the_largest_message(topics, tmp_path):
    published(config := config_for(topics), topics.hosts, day_files(tmp_path, DAYS[0]))
    topics.send(topics.readings, readings(DAYS[1]))
    message = json.encode(incident(DAYS[1]) | {"note": os.urandom(MESSAGE_BYTES // 2 - 100).hex()})
    topics.send(
        topics.incidents, message.ljust(MESSAGE_BYTES), key=b"580-E", max_request_size=2 * MESSAGE_BYTES
    )
    topics.send(topics.incidents, progress(DAYS[1]), partitions=(0, 1))
    with reading(config, topics.hosts) as reader:
        assert reader.catch_up().incident_days() == (2, 2) and not reader.input_counts.skipped


def test_where_a_policy_forbids_such_messages_the_topics_are_made_all_the_same(secured, tmp_path, caplog):
    topics = Topics(secured.hosts, "hosted")
    published(config_for(topics), topics.hosts, day_files(tmp_path, DAYS[0]))
    assert topics.settings(topics.readings)["retention.ms"] == "-1"
    assert "set its max.message.bytes" in caplog.text


def test_a_monitor_that_starts_after_messages_expired_says_so_everywhere_and_after_a_restart(
    topics, tmp_path
):
    topics.create()
    send_day(topics, DAYS[0])
    topics.expire(topics.ends())
    for _ in range(2):
        with consuming_link_a(topics, tmp_path) as service:
            warnings = service.status()["warnings"]
            assert {(warning["kind"], warning["place"]) for warning in warnings} == {
                ("expired", f"topic {name}") for name in (topics.readings, topics.incidents)
            }
            assert "messages had expired" in service.get("/")
            assert service.metrics()["precursor_warnings", "expired"] == 2


def test_a_replica_seeded_from_a_backup_after_messages_expired_gives_the_first_ones_answers(
    simulated, topics, tmp_path
):
    config = config_for(topics)
    early = [path for path in simulated.files if "_01_2" not in path.name]
    published(config, topics.hosts, *early)
    with consuming(topics, simulated.config, "--state", tmp_path / "first") as first:
        (tmp_path / "second").mkdir()
        precursor("backup", "--state", tmp_path / "first", "--out", tmp_path / "second/store.sqlite")
        topics.expire(topics.ends())
        published(config, topics.hosts, *(path for path in simulated.files if path not in early))
        first.wait_for_links(simulated.links)
    with consuming(topics, simulated.config, "--state", tmp_path / "second") as second:
        status = second.wait_for_links(simulated.links)
        assert status["skipped"] == {} and "expired" not in str(status["warnings"])
    with reading(config, topics.hosts, links=simulated.config.read_text()) as unseeded:
        assert unseeded.catch_up().incident_days()[0] < 3 and len(unseeded.warnings("expired")) == 2


def offsets_of_incidents(topics):
    with closing(KafkaConsumer(bootstrap_servers=topics.hosts)) as consumer:
        consumer.assign([at := TopicPartition(topics.incidents, 0)])
        consumer.seek_to_beginning()
        return [message.offset for message in consumer.poll(1000).get(at, ())]


def compacted_month(topics, order, before=lambda: None):
    """Twenty days with an incident each, under their corridor's key, once the broker has dropped some."""
    topics.create(1, [topics.readings])
    topics.create(1, [topics.incidents], COMPACT)
    before()
    topics.send(topics.readings, *map(readings, MONTH))
    rows = [(b"580-E", incident(day)) for day in MONTH]
    marks = [(day.encode(), progress(day)) for day in MONTH]
    messages = {
        "day by day": [message for pair in zip(rows, marks, strict=True) for message in pair],
        "progress last": rows + marks,
        "no progress": rows,
    }[order]
    with closing(KafkaProducer(bootstrap_servers=topics.hosts)) as producer:
        sent = {
            producer.send(topics.incidents, json.encode(value), key).get(60).offset for key, value in messages
        }

        def compacted():
            producer.send(topics.incidents, b"[]", b"filler").get(60)
            return len(sent.difference(offsets_of_incidents(topics))) == 19

        eventually(compacted)


def test_compaction_is_named_and_never_passes_for_incident_free_days(topics, tmp_path):
    compacted_month(topics, "day by day")
    assert "is compacted" in warned_of_compaction(topics, config_for(topics), topics.hosts, tmp_path)


def test_so_it_is_where_the_topics_settings_may_not_be_read(guarded, tmp_path):
    compacted_month(guarded, "progress last")
    allow(guarded, "Read", guarded.readings, guarded.incidents)
    config = config_for(guarded, LIMITED)
    assert "is compacted" not in warned_of_compaction(guarded, config, guarded.limited, tmp_path)


def warned_of_compaction(topics, config, hosts, tmp_path):
    """The first run's warnings, having seen that the loss outlasts a restart and that files make it good."""
    with reading(config, hosts, tmp_path / "state") as reader:
        days, with_incident = reader.catch_up().incident_days()
        assert days == with_incident and reader.input_counts.skipped["lost_offsets"] >= 19
        warned = " ".join(reader.warnings("compacted"))
    with reading(config, hosts, tmp_path / "state") as reader:
        assert any("compaction removed messages" in text for text in reader.catch_up().warnings("compacted"))
    topics.change(topics.incidents, {"cleanup.policy": "delete"})
    published(config_for(topics), topics.hosts, day_files(tmp_path / "in", *MONTH))
    with reading(config, hosts, tmp_path / "state") as reader:
        assert reader.catch_up().incident_days() == (20, 20)
    return warned


def test_no_delay_closes_a_day_whose_incident_compaction_may_have_taken(topics, tmp_path):
    def after_a_start():
        with reading(
            config_for(topics), topics.hosts, tmp_path, f"incidents_delay_minutes = 60\n{LINK}"
        ) as reader:
            return reader.catch_up().incident_days()

    def read_in_time():
        earlier = ("2021-12-01", "2021-12-02", "2021-12-03")
        topics.send(topics.readings, *map(readings, earlier))
        topics.send(topics.incidents, incident(earlier[2]), key=b"earlier")
        assert after_a_start() == (3, 1)

    compacted_month(topics, "no progress", read_in_time)
    assert after_a_start() == after_a_start() == (2, 0)


def test_transactions_leave_gaps_in_the_offsets_that_are_no_compaction(topics):
    topics.create(1)
    topics.send(topics.readings, *map(readings, DAYS))
    with closing(KafkaProducer(bootstrap_servers=topics.hosts, transactional_id=topics.group)) as producer:
        producer.init_transactions()
        for day in DAYS:
            for message, commit in ((incident(day), day != DAYS[1]), (progress(day), True)):
                producer.begin_transaction()
                producer.send(topics.incidents, json.encode(message)).get(60)
                (producer.commit_transaction if commit else producer.abort_transaction)()
    assert topics.ends()[TopicPartition(topics.incidents, 0)] == 12
    with reading(config_for(topics), topics.hosts) as reader:
        assert reader.catch_up().incident_days() == (3, 2)
        assert not reader.input_counts.skipped and not reader.input_counts.notes
