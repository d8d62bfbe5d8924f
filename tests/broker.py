"""A Kafka broker for tests: the cluster in KAFKA_BOOTSTRAP, Apache Kafka from KAFKA_JARS, or a stand-in."""

import importlib.resources
import os
import subprocess
import tempfile
import uuid
from contextlib import closing, contextmanager

from kafka import KafkaAdminClient, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource, OffsetSpec
from msgspec import json

from tests import apache
from tests.programs import eventually, free_port, listens


class StandIn:
    """noida-db, which speaks Kafka's protocol and needs no Java."""

    def __init__(self, folder):
        self._folder = folder
        self._port = free_port()
        self.hosts = f"127.0.0.1:{self._port}"
        self.process = None

    def start(self):
        binary = importlib.resources.files("noida_db") / "noida-db"
        options = ["--only", "kafka", "--host", "127.0.0.1", "--kafka-port", str(self._port)]
        self.process = subprocess.Popen(
            [binary, "start", *options, "--data-dir", self._folder],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        eventually(self._listens)

    def _listens(self):
        assert self.process.poll() is None, "the broker did not start"
        return listens(self.hosts)

    def stop(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def own_broker():
    """One that a test may stop and start."""
    if apache.JARS:
        with apache.cluster() as [node]:
            yield node
        return
    with tempfile.TemporaryDirectory() as folder:
        broker = StandIn(folder)
        broker.start()
        try:
            yield broker
        finally:
            broker.stop()


@contextmanager
def any_broker():
    if hosts := os.environ.get("KAFKA_BOOTSTRAP"):
        yield hosts
    else:
        with own_broker() as broker:
            yield broker.hosts


class Topics:
    """A pair of topics, and a group, that nobody else uses."""

    def __init__(self, hosts, name="test"):
        self.hosts = hosts
        self.group = f"precursor-{name}-{uuid.uuid4().hex[:12]}"
        self.readings, self.incidents = f"{self.group}.readings", f"{self.group}.incidents"
        names = {"READINGS_TOPIC": self.readings, "INCIDENTS_TOPIC": self.incidents, "GROUP": self.group}
        self.env = os.environ | {f"PRECURSOR_KAFKA_{key}": value for key, value in names.items()}

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.hosts))

    def create(self, partitions=2, names=None, settings=None, replicas=None):
        """`replicas` lists each partition's brokers, where that matters."""
        shape = {"num_partitions": partitions, "replication_factor": 1}
        shape = {"assignments": dict(enumerate(replicas))} if replicas else shape
        made = dict.fromkeys(names or (self.readings, self.incidents), shape | {"configs": settings or {}})
        with self.admin() as admin:
            admin.create_topics(made, wait_for_metadata=True)

    def partitions(self, topic):
        """What the brokers say of each, in order."""
        with self.admin() as admin:
            [found] = admin.describe_topics([topic])
        return sorted(found["partitions"], key=lambda part: part["partition_index"])

    def exist(self):
        with self.admin() as admin:
            return {self.readings, self.incidents} <= set(admin.list_topics())

    def grow(self, partitions):
        with self.admin() as admin:
            admin.create_partitions(dict.fromkeys((self.readings, self.incidents), partitions))

    def settings(self, topic):
        with self.admin() as admin:
            found = admin.describe_configs([ConfigResource("TOPIC", topic)], config_filter="all")
        return {key: entry["value"] for key, entry in found["topic"][topic].items()}

    def change(self, topic, settings):
        with self.admin() as admin:
            admin.alter_configs([ConfigResource("TOPIC", topic, settings)])

    def ends(self):
        """By partition of both topics, the offset after its last message."""
        with self.admin() as admin:
            asked = {
                TopicPartition(topic["name"], part["partition_index"]): OffsetSpec.LATEST
                for topic in admin.describe_topics([self.readings, self.incidents])
                for part in topic["partitions"]
            }
            return {at: end.offset for at, end in admin.list_partition_offsets(asked).items()}

    def expire(self, offsets):
        """Drops the messages before these offsets, as retention does."""
        with self.admin() as admin:
            admin.delete_records(offsets)

    def delete(self):
        with self.admin() as admin:
            admin.delete_topics([self.readings, self.incidents], raise_errors=False)

    def send(self, topic, *messages, partitions=(0,), key=None, timestamp_ms=None, headers=None, **settings):
        with closing(KafkaProducer(bootstrap_servers=self.hosts, **settings)) as producer:
            sent = [
                producer.send(
                    topic,
                    message if message is None or isinstance(message, bytes) else json.encode(message),
                    key,
                    headers,
                    partition=partition,
                    timestamp_ms=timestamp_ms,
                )
                for message in messages
                for partition in partitions
            ]
            return [future.get(60).offset for future in sent]
