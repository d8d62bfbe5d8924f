"""Apache Kafka on loopback, from the jars that `make kafka` fetches. KAFKA_JARS names their folder."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from kafka import KafkaAdminClient, errors

from tests.programs import eventually, free_ports, listens

JARS = os.environ.get("KAFKA_JARS")
# These start a JVM in about half the time, and a test never runs long enough to miss the better compiler.
QUICK = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
_CLUSTER_ID = "cHJlY3Vyc29yLXRlc3RzIQ"


def java(*args, options=QUICK):
    assert JARS, "this needs Apache Kafka: run it through make, which sets KAFKA_JARS"
    jars = Path(JARS).resolve()
    level = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    return ["java", "-Xmx512m", *options, level, "-cp", f"{jars}{os.pathsep}{jars / '*'}", *map(str, args)]


def write_properties(path, settings):
    lines = "".join(f"{key}={value}\n" for key, value in settings.items())
    path.write_text("".join(char if char.isascii() else f"\\u{ord(char):04x}" for char in lines))
    return path


class Node:
    """A broker of our own, which a test may stop and start. `addresses` has each listener's."""

    def __init__(self, folder, addresses, settings, options):
        self.addresses, self.hosts = addresses, addresses["PLAINTEXT"]
        self.id, self.process = settings["node.id"], None
        self._options, self._log = options, folder / "log"
        self.data = folder / "data"
        folder.mkdir()
        self._settings = write_properties(folder / "server.properties", settings | {"log.dirs": self.data})
        formatting = java("kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", self._settings)
        done = subprocess.run(formatting, capture_output=True, text=True)
        assert not done.returncode, done.stdout + done.stderr

    def launch(self):
        with self._log.open("a") as log:
            command = java("kafka.Kafka", self._settings, options=self._options)
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def start(self):
        self.launch()
        self.wait()

    def wait(self):
        def serves():
            assert self.process.poll() is None, self._log.read_text()[-3000:]
            with suppress(errors.KafkaError):
                if listens(self.hosts):
                    with closing(KafkaAdminClient(bootstrap_servers=self.hosts)) as admin:
                        brokers = admin.describe_cluster()["brokers"]
                    return any(one["broker_id"] == self.id and not one["is_fenced"] for one in brokers)
            return False

        eventually(serves, 180)

    def stop(self, gently=False):
        """Gently, it first hands its partitions to the others."""
        if self.process:
            (self.process.terminate if gently else self.process.kill)()
            self.process.wait()


@contextmanager
def cluster(size=1, listeners=None, settings=None, options=QUICK):
    """Its nodes, each both broker and controller. `listeners` gives further ones' protocols by name."""
    protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
    ports = iter(free_ports(size * len(protocols)))
    addresses = [{name: f"127.0.0.1:{next(ports)}" for name in protocols} for _ in range(size)]
    shared = {
        "process.roles": "broker,controller",
        "controller.listener.names": "CONTROLLER",
        "controller.quorum.voters": ",".join(f"{at}@{own['CONTROLLER']}" for at, own in enumerate(addresses)),
        "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
        "auto.create.topics.enable": "false",
        "offsets.topic.num.partitions": 1,
        "offsets.topic.replication.factor": size,
        "transaction.state.log.num.partitions": 1,
        "transaction.state.log.replication.factor": size,
        "transaction.state.log.min.isr": size // 2 + 1,
        # Tests wait for compaction, and the buffer's default would take a quarter of the heap.
        "log.cleaner.backoff.ms": 200,
        "log.cleaner.dedupe.buffer.size": 1 << 23,
    }
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        nodes = []
        for at, own in enumerate(addresses):
            listed = ",".join(map("://".join, own.items()))
            given = {key: str(value).format(**own) for key, value in (settings or {}).items()}
            chosen = shared | {"node.id": at, "listeners": listed} | given
            nodes.append(node := Node(Path(folder, str(at)), own, chosen, options))
            running.callback(node.stop)
            node.launch()
        for node in nodes:
            node.wait()
        yield nodes


def hosts_of(nodes):
    return ",".join(node.hosts for node in nodes)
