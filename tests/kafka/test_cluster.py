"""Several brokers, and topics that change their shape."""

import pytest
from pydantic import ValidationError

from stream_sources.kafka.offsets import Cursor, Offsets
from stream_sources.kafka.topics import Topic
from stream_sources.kafka.watcher import Bounds, TopicState
from tests import apache
from tests.broker import Topics
from tests.kafka.feeds import DAYS, consuming_link_a, incident, progress, readings, send_day, wait_for
from tests.kafka.local import config_for, day_files
from tests.programs import eventually, fetch, precursor, started


@pytest.mark.apache
def test_on_three_brokers_publish_makes_the_copies_asked_for_and_a_leaderless_partition_stops_no_other(
    tmp_path,
):
    def publish(copies, status=0):
        topics, folder = Topics(apache.hosts_of(nodes)), day_files(tmp_path / "in", DAYS[0])
        env = topics.env | {"PRECURSOR_KAFKA_REPLICATION_FACTOR": str(copies)}
        said = precursor("publish", folder, "--kafka", topics.hosts, env=env, status=status).stderr
        return {len(part["replica_nodes"]) for part in topics.partitions(topics.readings)}, said

    with apache.cluster(3, settings={"default.replication.factor": 2}) as nodes:
        assert publish(-1) == ({2}, "") and publish(3) == ({3}, "")
        copies, said = publish(1)
        assert copies == {1} and "has one copy on a cluster of 3" in said
        assert "or lower kafka.replication_factor" in publish(4, status=1)[1]

        (topics := Topics(apache.hosts_of(nodes))).create(names=[topics.readings], replicas=[[0], [2]])
        topics.create(names=[topics.incidents], replicas=[[0], [1]])
        topics.send(topics.readings, readings(DAYS[1]), partitions=[1])
        topics.send(topics.incidents, incident(DAYS[1]), progress(DAYS[1]), partitions=(0, 1))
        nodes[2].stop(gently=True)
        with consuming_link_a(topics, tmp_path, ready=False) as service:
            eventually(lambda: f"there is no leader for {topics.readings} partition 1;" in service.log, 40)
            topics.send(topics.readings, readings(DAYS[0]))
            topics.send(topics.incidents, progress(DAYS[0]), partitions=(0, 1))
            eventually(lambda: service.status()["links"][0]["days"] == 1)
            assert (
                service.metrics()["precursor_source_up",] == 0 and fetch(service.url + "/-/ready")[0] == 503
            )
            nodes[2].start()
            assert wait_for(service, days=2, incident_days=1)["skipped"] == {}
            eventually(lambda: service.metrics()["precursor_source_up",] == 1)


@pytest.mark.parametrize("copies", [0, -2, 1.5, "all"])
def test_a_replication_factor_that_is_no_count_is_refused(copies):
    with pytest.raises(ValidationError, match="replication_factor"):
        config_for(Topics(""), replication_factor=copies)


def test_partitions_that_are_added_under_a_publisher_and_a_monitor_cost_nothing(topics, tmp_path):
    topics.create()
    folder = day_files(tmp_path / "in", DAYS[0])
    with (
        started("publish", folder, "--follow", "--kafka", topics.hosts, env=topics.env) as publisher,
        consuming_link_a(topics, tmp_path) as service,
    ):
        wait_for(service, incident_days=1)
        topics.grow(3)
        day_files(folder, DAYS[1])
        wait_for(service, incident_days=2)
        send_day(topics, DAYS[2], (0, 1, 2))
        assert wait_for(service, days=3, incident_days=3)["skipped"] == {}
        assert "cannot publish" not in publisher.log


def test_a_broker_that_has_not_heard_of_the_new_partitions_loses_no_offsets():
    offsets = Offsets({})
    offsets.cursors = {("topic", at): Cursor("id", 5) for at in range(3)}
    bounds = {("topic", at): Bounds(0, 5, 5) for at in range(2)}
    assert not list(offsets.reconcile(TopicState({"topic": Topic("id", 2)}, frozenset(), 0, bounds)))
    assert [cursor.offset for cursor in offsets.cursors.values()] == [5, 5, 5]
