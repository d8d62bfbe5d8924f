import signal

import pytest
from kafka import TopicPartition

from stream_sources.limits import MESSAGE_EXPANDED_BYTES, MIB
from tests.broker import Topics, own_broker
from tests.kafka.feeds import DAYS, consuming_link_a, incident, progress, readings, send_day, wait_for
from tests.programs import eventually


def source_is(service, up):
    return eventually(lambda: service.metrics()["precursor_source_up",] == up)


def test_progress_holds_once_every_partition_has_delivered_it_even_across_a_restart(topics, tmp_path):
    topics.create()
    topics.send(topics.readings, readings(DAYS[0]))
    topics.send(topics.incidents, progress(DAYS[0]), incident(DAYS[1]))
    with consuming_link_a(topics, tmp_path) as service:
        service.wait(lambda status: status["records"] == {"readings": 288, "incidents": 1})
        wait_for(service, days=0, pending_days=1)
    topics.send(topics.incidents, incident(DAYS[0]), progress(DAYS[0]), partitions=[1])
    with consuming_link_a(topics, tmp_path) as service:
        assert wait_for(service, days=1, incident_days=1)["records"] == {"readings": 0, "incidents": 1}


def test_with_no_progress_messages_a_delay_closes_the_day_and_a_late_incident_revises_it(topics, tmp_path):
    topics.create()
    topics.send(topics.readings, *readings(DAYS[0]))
    with consuming_link_a(topics, tmp_path, "incidents_delay_minutes = 60") as service:
        wait_for(service, days=1, incident_days=0)
        topics.send(topics.incidents, incident(DAYS[0]))
        wait_for(service, days=1, incident_days=1)


def test_a_poison_message_is_counted_logged_with_its_offset_and_passed(topics, tmp_path):
    topics.create()
    topics.send(topics.readings, b"\xff\xfe", b"", b'{"time": 1e999}', partitions=[1], key=b"580-E")
    send_day(topics, DAYS[0])
    with consuming_link_a(topics, tmp_path) as service:
        assert wait_for(service, incident_days=1)["skipped"] == {"bad_message": 3}
        assert all(f"{topics.readings} partition 1 offset {at}: " in service.log for at in range(3))


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_compressed_batch_is_read_unless_it_expands_past_the_limit(topics, tmp_path, codec):
    topics.create()
    # Snappy and lz4 cannot pack so much into the megabyte that a broker takes.
    large = [b" " * (MESSAGE_EXPANDED_BYTES + MIB)] * (codec in ("gzip", "zstd"))
    room = {"max_request_size": 2 * MESSAGE_EXPANDED_BYTES}
    topics.send(topics.readings, *large, readings(DAYS[0]), compression_type=codec, **room)
    with consuming_link_a(topics, tmp_path) as service:
        assert sum(wait_for(service, pending_days=1)["skipped"].values()) == len(large)
        assert service.log.count("expands past the limit of 64 MiB") == len(large)


@pytest.mark.kafka
def test_in_an_outage_the_source_is_down_the_answers_stand_and_the_service_recovers(tmp_path):
    with own_broker() as broker:
        topics = Topics(broker.hosts)
        topics.create()
        send_day(topics, DAYS[0])
        with consuming_link_a(topics, tmp_path) as service:
            wait_for(service, incident_days=1)
            source_is(service, 1)
            broker.process.send_signal(signal.SIGSTOP)
            source_is(service, 0)
            assert (
                service.metrics()["precursor_cases", "A", "flow"] == 1 and "the source is down" in service.log
            )
            broker.process.send_signal(signal.SIGCONT)
            send_day(topics, DAYS[1])
            assert wait_for(service, incident_days=2)["skipped"] == {}
            source_is(service, 1)


def test_missing_topics_are_a_source_down_and_are_not_made(topics, tmp_path):
    with consuming_link_a(topics, tmp_path) as service:
        eventually(lambda: f"there is no topic {topics.readings}" in service.log)
        source_is(service, 0)
        topics.create()
        send_day(topics, DAYS[0])
        wait_for(service, incident_days=1)
        source_is(service, 1)


def test_offsets_lost_to_retention_are_reported_and_their_days_never_pass_for_incident_free(topics, tmp_path):
    topics.create(1)
    send_day(topics, DAYS[0], [0])
    with consuming_link_a(topics, tmp_path) as service:
        wait_for(service, incident_days=1)
    for day in DAYS[1:]:
        send_day(topics, day, [0])
    with topics.admin() as admin:
        admin.delete_records({TopicPartition(topics.incidents, 0): 3})
    with consuming_link_a(topics, tmp_path) as service:
        assert wait_for(service, days=2, incident_days=2, uncovered_days=1)["skipped"] == {"lost_offsets": 1}
        assert f"error: {topics.incidents} partition 0: offsets 2 to 2 were lost to retention" in service.log


@pytest.mark.parametrize("days", [1, 2], ids=["as long as the old one", "longer"])
def test_a_topic_made_anew_is_reported_and_read_from_its_start(topics, tmp_path, days):
    topics.create()
    send_day(topics, DAYS[0])
    with consuming_link_a(topics, tmp_path) as service:
        wait_for(service, incident_days=1)
    topics.delete()
    topics.create()
    for day in DAYS[1 : 1 + days]:
        send_day(topics, day)
    with consuming_link_a(topics, tmp_path) as service:
        assert wait_for(service, incident_days=1 + days)["skipped"] == {"lost_offsets": 2}
        assert f"error: topic {topics.readings}: the stored offsets are lost" in service.log
