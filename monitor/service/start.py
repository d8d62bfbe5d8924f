"""Puts a service together: its store, its source and its address."""

from __future__ import annotations

import logging
import os
import tempfile
import threading
import tomllib
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine import inputs, stored_settings
from monitor.engine.pipeline import Pipeline
from monitor.errors import UsageError
from monitor.service.http import DEFAULT_ADDRESS, parse_address
from monitor.service.loop import Service
from monitor.service.watch_topic import WatchTopic
from monitor.store import Store
from monitor.store.packing import Packed
from stream_sources.folder.source import FolderSource
from stream_sources.source import Source

log = logging.getLogger(__name__)

# Chosen so that both bridges with a dependence show it within the first year, as not every draw does.
_DEMO_SEED = 8


@dataclass(frozen=True)
class RunOptions:
    """From flags and variables. What is None comes from the config."""

    follow: Path | None
    kafka: str | None
    state: Path | None
    listen: str | None
    shard: str | None


def run(config: Config, config_path: Path, given: RunOptions, stop: threading.Event) -> None:
    source = given if given.follow or given.kafka else config.run
    follow, hosts, state = source.follow, source.kafka, given.state or config.run.state
    topic = _watch_topic(config)
    if not (follow or hosts) or (follow and hosts and not topic):
        raise UsageError("give one source: --follow DIR or --kafka HOSTS")
    if topic and not (hosts := hosts or config.run.kafka):
        raise UsageError("kafka.watch_topic needs the brokers; give --kafka HOSTS beside --follow")
    if follow and not follow.is_dir():
        raise UsageError(f"{follow}: is not a folder, so it cannot be followed")
    address = parse_address(given.listen or config.run.listen or DEFAULT_ADDRESS)
    shard = Shard.parse(given.shard or config.run.shard or "1/1")
    cluster = None
    if hosts:
        from monitor.config.cluster import cluster_of

        cluster = cluster_of(config, hosts, shard)
    metadata, config = (
        inputs.configured_metadata(config, config_path),
        inputs.with_contexts(config, config_path),
    )
    if state is None:
        log.warning("there is no --state folder, so a restart has to read all the input again")

    def connect(pipeline: Pipeline) -> Source[Packed]:
        if cluster is not None and not follow:
            from stream_sources.kafka.source import KafkaSource

            # A link with no road may be fed under any key.
            by_key = shard.count > 1 and all(link.corridor for link in pipeline.links)
            keys = frozenset(key for link in pipeline.links for key in (link.corridor, link.name.upper()))
            return KafkaSource(
                cluster, pipeline.options, store.positions(), keys if by_key else None, pipeline.intake.pack
            )
        own = [config_path, *config.context, *filter(None, [state])]
        return FolderSource([follow or Path()], pipeline.options, store.positions(), own)

    with closing(Store(state, quick=True)) as store, ExitStack() as stack:
        notes = stored_settings.adopt(config, store)
        with store.transaction():
            for version in metadata:
                store.add_metadata(version)
        service = Service(config, store, connect, stop, shard, notes=notes)
        if cluster and topic:
            from stream_sources.kafka.keyed import KeyedWriter

            writer = KeyedWriter(replace(cluster, topics={"watch": topic}))
            service.listener = stack.enter_context(closing(WatchTopic(writer, store))).update
        service.serve(address)


def _watch_topic(config: Config) -> str:
    """Kafka's client is slow to import, and a service on a folder seldom needs it."""
    if not (config.kafka.watch_topic or os.environ.get("PRECURSOR_KAFKA_WATCH_TOPIC")):
        return ""
    if not (config.forecast.enabled and config.area_study.enabled):
        raise UsageError("kafka.watch_topic needs the watch list; switch the forecast and the areas on")
    from monitor.config.cluster import watch_topic

    return watch_topic(config)


def demo(listen: str | None, every: float, stop: threading.Event) -> None:
    from stream_sources.simulators.demo import DemoSource
    from stream_sources.simulators.worlds import world

    address = parse_address(listen or DEFAULT_ADDRESS)
    bridges = world("bridges", _DEMO_SEED)
    config = Config.model_validate(tomllib.loads(bridges.config()))
    with tempfile.TemporaryDirectory(prefix="precursor-demo-") as folder, closing(Store()) as store:
        Service(
            config, store, lambda pipeline: DemoSource(bridges, Path(folder), pipeline.options, every), stop
        ).serve(address)
