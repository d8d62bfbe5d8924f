"""Harms three Apache Kafka brokers under a publisher and a monitor, and holds it against a replay."""

from __future__ import annotations

import argparse
import random
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from msgspec import json

from tests import apache
from tests.broker import Topics
from tests.programs import Running, eventually, precursor, replayed, serving, started

DAYS = 60
_SETTINGS = {"default.replication.factor": 3, "min.insync.replicas": 2}
_PATIENCE_SECONDS = 300


@dataclass
class Trial:
    """Simulated files, their replay, and a pair of topics that nothing has been sent to."""

    nodes: Sequence[apache.Node]
    folder: Path
    truth: Any
    draw: random.Random
    topics: Topics

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.glob("simulated_*"))

    def call(self, command: str, *args: object) -> tuple[object, ...]:
        return command, *args, "--config", self.folder / "config.toml", "--kafka", self.topics.hosts

    def leader(self) -> apache.Node:
        topic = self.draw.choice((self.topics.readings, self.topics.incidents))
        return self.nodes[self.draw.choice(self.topics.partitions(topic))["leader_id"]]

    def bring_back(self, node: apache.Node) -> None:
        node.start()
        names = (self.topics.readings, self.topics.incidents)
        eventually(
            lambda: all(len(at["isr_nodes"]) == 3 for name in names for at in self.topics.partitions(name))
        )

    @contextmanager
    def monitor(self) -> Iterator[Running]:
        """At the end it has to serve the replay's answers, having skipped nothing."""
        with (
            tempfile.TemporaryDirectory() as state,
            serving(*self.call("run", "--state", state), env=self.topics.env) as service,
        ):
            yield service
            status = service.wait(self._is_true, _PATIENCE_SECONDS)
            if status["skipped"]:
                raise AssertionError(f"the monitor skipped {status['skipped']}\n{service.log}")

    def _is_true(self, status: Any) -> bool:
        return all(status[key] == self.truth[key] for key in ("links", "areas"))

    def amid_the_files(self, *harms: Callable[[], object]) -> None:
        """Each harm strikes just after a share of the files has been given to a following publisher."""
        files, shares = self.draw.sample(self.files, len(self.files)), len(harms) + 2
        with tempfile.TemporaryDirectory() as followed, ExitStack() as running:
            running.enter_context(started(*self.call("publish", followed, "--follow"), env=self.topics.env))
            service = running.enter_context(self.monitor())
            for share, harm in enumerate((None, *harms, None)):
                read = service.status()["records"]
                for path in files[share::shares]:
                    shutil.copy(path, followed)
                service.wait(lambda status, read=read: status["records"] != read, _PATIENCE_SECONDS)
                if harm:
                    harm()


def leader_killed_during_publish(trial: Trial) -> None:
    with trial.monitor(), started(*trial.call("publish", trial.folder), env=trial.topics.env) as publisher:
        enough = trial.draw.randrange(50, 400)

        def is_amid_sending() -> bool:
            if publisher.process.poll() is not None:
                raise AssertionError(f"publish had ended before the kill\n{publisher.log}")
            return trial.topics.exist() and sum(trial.topics.ends().values()) > enough

        eventually(is_amid_sending, _PATIENCE_SECONDS)
        (node := trial.leader()).stop()
        if publisher.process.poll() is not None:
            raise AssertionError(f"publish had ended before the kill\n{publisher.log}")
        if publisher.process.wait(_PATIENCE_SECONDS):
            raise AssertionError(f"publish did not outlive a leader\n{publisher.log}")
    trial.bring_back(node)


def leader_killed_during_run(trial: Trial) -> None:
    killed: list[apache.Node] = []

    def kill() -> None:
        killed.append(trial.leader())
        killed[-1].stop()

    trial.amid_the_files(kill, lambda: trial.bring_back(killed[0]), kill)
    trial.bring_back(killed[1])


def rolling_restart(trial: Trial) -> None:
    def restart(node: apache.Node) -> Callable[[], None]:
        return lambda: (node.stop(gently=True), trial.bring_back(node))[1]

    trial.amid_the_files(*map(restart, trial.draw.sample(trial.nodes, 3)))


def partitions_added(trial: Trial) -> None:
    trial.amid_the_files(*(lambda count=count: trial.topics.grow(count) for count in (7, 9, 12)))


def aborted_and_open_transactions(trial: Trial) -> None:
    """The true messages are committed in lots. Each lot is followed by false ones, which are aborted."""
    messages, topics = _published(trial), trial.topics
    topics.create(replicas=[[0, 1, 2], [1, 2, 0], [2, 0, 1]] * 2)
    links = [link["name"] for link in trial.truth["links"]]
    days = sorted({json.decode(one.value)["start"][:10] for _, one in messages if b'"start"' in one.value})

    def producer(name: str) -> closing[KafkaProducer]:
        made = KafkaProducer(bootstrap_servers=topics.hosts, transactional_id=f"{topics.group}-{name}")
        made.init_transactions()
        return closing(made)

    def begin_a_false_one(sender: KafkaProducer) -> None:
        sender.begin_transaction()
        for partition in range(6):
            false = {"time": f"{trial.draw.choice(days)} 06:02", "link": trial.draw.choice(links)}
            sender.send(topics.incidents, json.encode(false), partition=partition)
        sender.flush()

    with trial.monitor() as service, producer("true") as sender, producer("open") as stuck:
        lots = range(0, len(messages), 100)
        for start in lots:
            if start == lots[len(lots) // 2]:
                begin_a_false_one(stuck)
            sender.begin_transaction()
            for feed, one in messages[start : start + 100]:
                sender.send(getattr(topics, feed), one.value, one.key, one.headers, one.partition)
            sender.commit_transaction()
            begin_a_false_one(sender)
            sender.abort_transaction()
        service.wait(lambda status: status["records"]["readings"] == trial.truth["records"]["readings"])
        if not service.metrics()["precursor_consumer_lag_messages",]:
            raise AssertionError("the lag hides what waits behind an open transaction")
        stuck.abort_transaction()


def _published(trial: Trial) -> list[tuple[str, Any]]:
    """What `publish` makes of the files, in the order of sending, each with its feed."""
    own = Topics(trial.topics.hosts)
    precursor(*trial.call("publish", trial.folder), env=own.env)
    ends: dict[TopicPartition, int] = own.ends()
    with closing(KafkaConsumer(bootstrap_servers=own.hosts)) as consumer:
        consumer.assign(list(ends))
        consumer.seek_to_beginning()
        messages = [next(consumer) for _ in range(sum(ends.values()))]
    own.delete()
    return [(one.topic.rpartition(".")[2], one) for one in sorted(messages, key=lambda one: one.timestamp)]


HARMS = {
    harm.__name__: harm
    for harm in (
        leader_killed_during_publish,
        leader_killed_during_run,
        rolling_restart,
        partitions_added,
        aborted_and_open_transactions,
    )
}


def play(rounds: int, seed: int, chosen: Sequence[str] = tuple(HARMS)) -> None:
    draw = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder, apache.cluster(3, settings=_SETTINGS) as nodes:
        precursor("simulate", "bridges", "--out", folder, "--days", DAYS)
        truth = replayed(folder, "--config", Path(folder, "config.toml"))
        for name in chosen:
            began = time.monotonic()
            for _ in range(rounds):
                HARMS[name](trial := Trial(nodes, Path(folder), truth, draw, Topics(apache.hosts_of(nodes))))
                trial.topics.delete()
            same = f"the monitor serves a replay of {DAYS} simulated days in {rounds} of {rounds} rounds"
            print(
                f"Three brokers, {name.replace('_', ' ')}: {same} ({time.monotonic() - began:.0f} s).",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("harms", nargs="*", default=list(HARMS), help=f"any of {', '.join(HARMS)}")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    play(options.rounds, options.seed, options.harms)
