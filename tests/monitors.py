"""The pipeline inside the test's own process, fed one file at a time."""

import tomllib

from msgspec import msgpack

from monitor.config import Config
from monitor.engine import replay as engine
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.reports.document import document
from monitor.store import Store
from monitor.studies import STUDIES
from stream_sources.clock import date_of
from stream_sources.folder.reading import file_events
from stream_sources.records import Incident
from tests.pems import written

LINK = """
[[link]]
name = "A"
stations = [400001, 400002]
freeway = 580
direction = "E"
postmiles = [1.0, 4.0]
"""
OTHER_LINK = """
[[link]]
name = "B"
stations = [400003]
freeway = 92
direction = "W"
postmiles = [1.0, 4.0]
"""


def config_of(settings):
    """From TOML, or from a dict of its shape."""
    return Config.model_validate(tomllib.loads(settings) if isinstance(settings, str) else settings)


def replay(paths, config, **options):
    """The command's replay, with its snapshot."""
    return engine.replay(paths, config, STUDIES, **options)


def view_of(result, study):
    """Behind what `monitor.replay` returns."""
    return result._snapshot.views[study]


class Monitor:
    def __init__(self, folder, config=LINK, state=None, shard=None):
        self.folder, self.store, self.input_counts = folder, Store(state), InputCounts()
        self.pipeline = Pipeline(config_of(config), self.store, self.input_counts, STUDIES, shard)
        self.config = self.pipeline.config
        self.pipeline.load()

    def take(self, events):
        self.relinked = not self.pipeline.take(events)
        self.pipeline.settle()
        return self

    def read(self, path):
        return self.take(file_events(path, self.pipeline.options))

    def feed(self, name, content):
        return self.read(written(self.folder / name, content))

    def snapshot(self, now=None, details=False):
        """With the p-values. With the Unix time it has what is live, and with `details` what a page needs."""
        for _ in self.pipeline.make_details() if details else ():
            pass
        self.pipeline.snapshot()
        self.pipeline.runner.catch_up()
        return self.pipeline.snapshot(now=now)

    def document(self):
        return document(self.snapshot())

    def links(self):
        """As in the JSON."""
        return self.document()["links"]

    def warned(self, kind=None):
        """The JSON's warnings, each with its place."""
        notes = self.document()["warnings"]
        return [f"{note['place']}: {note['text']}" for note in notes if kind in (None, note["kind"])]

    def results(self, study="link"):
        return self.pipeline.snapshot().views[study].results

    def days(self, link=0):
        return {str(date_of(day.day)): day for day in self.results()[link].days}

    def firsts(self):
        """The first link's first incident on each day, whether or not the day has closed."""
        [rows] = self.results()[0].days.firsts
        return [msgpack.decode(row[2:], type=Incident) for row in rows.of(rows.days)]

    def counts(self, link=0):
        """The closed, open, pending and uncovered days."""
        result = self.results()[link]
        return len(result.days), result.open_days, result.pending_days, result.uncovered_days

    def state(self, time, link=0, test=0):
        """The state in the slot that starts then, or None."""
        config, (day, clock) = self.config, time.split()
        slot = int(clock[:2]) * 12 + int(clock[3:]) // 5
        state = float(
            self.days(link)[day].trajectories[test].states[slot - config.window.start + config.lead]
        )
        return None if state != state else state

    def close(self):
        self.store.close()
