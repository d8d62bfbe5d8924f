"""Files through `publish` and Kafka give what a replay gives."""

import shutil
from contextlib import ExitStack, closing

from kafka import KafkaConsumer, TopicPartition

from tests.kafka.feeds import DAYS, consuming, consuming_link_a, wait_for
from tests.pems import chp_day, station_day, written
from tests.programs import eventually, free_port, precursor, started


def publish(topics, *args):
    return precursor("publish", *args, "--kafka", topics.hosts, env=topics.env)


def caught_up(service):
    return eventually(lambda: service.metrics().get(("precursor_consumer_lag_messages",)) == 0)


def test_orange_published_twice_gives_the_same_as_a_replay(orange, topics):
    for _ in range(2):
        assert "empty_file: 1" in publish(topics, orange.folder).stdout
    with consuming(topics, orange.config) as service:
        caught_up(service)
        assert service.wait_for_links(orange.links)["skipped"] == {}


def test_two_replicas_started_at_different_times_serve_the_same(simulated, topics, tmp_path):
    (tmp_path / "in").mkdir()
    following = ("publish", tmp_path / "in", "--follow", "--kafka", topics.hosts)
    with (
        started(*following, env=topics.env),
        consuming(topics, simulated.config, "--state", tmp_path / "a") as first,
    ):
        for half in (simulated.files[::2], simulated.files[1::2]):
            read = first.status()["records"]
            for path in half:
                shutil.copy(path, tmp_path / "in")
            first.wait(lambda status, read=read: status["records"] != read)
        with consuming(topics, simulated.config, "--state", tmp_path / "b") as second:
            first.wait_for_links(simulated.links)
            second.wait_for_links(simulated.links)


def test_three_shards_serve_every_link_once_with_the_figures_of_a_single_instance(simulated, topics):
    def figures(links):
        tests = ((link["name"], link["days"], link["tests"][0]) for link in links)
        return sorted(
            (name, days, test["gap"], test["evidence"], test["p_value"]) for name, days, test in tests
        )

    publish(topics, *simulated.files)
    # No shard has this corridor, so none may try to decode it.
    topics.send(topics.readings, b"{not JSON", key=b"5-N")
    with ExitStack() as stack:
        shards = [
            stack.enter_context(consuming(topics, simulated.config, "--shard", f"{at}/3")) for at in (1, 2, 3)
        ]
        served = []
        for shard in shards:
            caught_up(shard)
            names = {link["name"] for link in shard.status()["links"]}
            expected = figures(link for link in simulated.links if link["name"] in names)
            status = shard.wait(lambda status, expected=expected: figures(status["links"]) == expected)
            assert len(names) < 6 and status["skipped"] == {}
            served += status["links"]
    assert figures(served) == figures(simulated.links)
    single = {link["name"]: link["tests"][0]["q_value"] for link in simulated.links}
    assert all(link["tests"][0]["q_value"] >= single[link["name"]] for link in served)


def test_batches_are_keyed_by_corridor_and_the_group_gets_the_stored_offsets(simulated, topics):
    publish(topics, *simulated.files)
    partitions = [TopicPartition(topics.readings, at) for at in range(6)]
    settings = {"group_id": topics.group, "enable_auto_commit": False}
    with closing(KafkaConsumer(bootstrap_servers=topics.hosts, **settings)) as consumer:
        ends = consumer.end_offsets(partitions)
        with consuming(topics, simulated.config):
            eventually(lambda: {at: consumer.committed(at) for at in partitions} == ends)
        consumer.assign(partitions)
        consumer.seek_to_beginning()
        keys = [next(consumer).key for _ in range(sum(ends.values()))]
    assert set(keys) - {None} == {f"{road}-{way}".encode() for road in (991, 992, 993) for way in "EW"}


def test_a_reissued_file_replaces_its_rows_through_kafka_too(topics, tmp_path):
    written(tmp_path / "in/day", station_day(DAYS[0], {400001: 100}))
    written(tmp_path / "in/chp", chp_day(DAYS[0], "07:07"))
    publish(topics, tmp_path / "in")
    with consuming_link_a(topics, tmp_path) as service:
        wait_for(service, days=1, incident_days=1)
        publish(topics, written(tmp_path / "in/day", station_day(DAYS[0], {400001: 50})))
        eventually(lambda: service.metrics()["precursor_state_quantile", "b1", "0.5", "A", "flow"] == 50)
        publish(topics, written(tmp_path / "in/chp", chp_day(DAYS[0])))
        assert wait_for(service, days=1, incident_days=0)["skipped"] == {}


def test_publishing_to_no_broker_fails_with_its_address(simulated):
    hosts = f"127.0.0.1:{free_port()}"
    assert f"Kafka at {hosts}" in precursor("publish", simulated.files[0], "--kafka", hosts, status=1).stderr
