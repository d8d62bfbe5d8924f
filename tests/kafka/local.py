"""The source and the publisher inside the test's own process, with link A."""

import threading
import tomllib
from contextlib import closing, contextmanager

from monitor.config import Config
from monitor.config.cluster import cluster_of
from monitor.service.publish import PublishOptions, publish
from stream_sources.kafka.source import KafkaSource
from tests.monitors import LINK, Monitor
from tests.pems import chp_day, station_day, written
from tests.programs import eventually


def config_for(topics, client=None, **settings):
    names = {"readings_topic": topics.readings, "incidents_topic": topics.incidents, "group": topics.group}
    kafka = {"partitions": 2, **names, **settings, "client": client or {}}
    return Config.model_validate(tomllib.loads(LINK) | {"kafka": kafka})


def day_files(folder, *days):
    """For each day, its readings and an incident."""
    for day in days:
        written(folder / f"chp {day}", chp_day(day, "07:07"))
        written(folder / f"flow {day}", station_day(day, {400001: 100}))
    return folder


def published(config, hosts, *paths, state=None):
    publish(config, None, PublishOptions(paths, hosts, state=state), threading.Event())


class Reader(Monitor):
    def connect(self, config, hosts, keys):
        cluster = cluster_of(config, hosts)
        pipeline = self.pipeline
        self.source = KafkaSource(
            cluster, pipeline.options, self.store.positions(), keys, pipeline.intake.pack
        )

    def until(self, holds):
        def step():
            self.take(self.source.poll(0.05))
            self.source.acknowledge()
            return holds()

        eventually(step)
        return self

    def catch_up(self):
        return self.until(lambda: self.source.caught_up)

    def warnings(self, kind):
        return [f"{note.place}: {note.text}" for note in self.input_counts.notes if note.kind == kind]

    def incident_days(self):
        """The closed days, and those of them with an incident."""
        result = self.results()[0]
        return len(result.days), result.incident_days


@contextmanager
def reading(config, hosts, state=None, links=LINK, keys=None):
    with closing(Reader(None, links, state)) as reader:
        reader.connect(config, hosts, keys)
        with closing(reader.source):
            yield reader
