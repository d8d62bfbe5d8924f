"""Sends files to Kafka, once or as they come."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from monitor.config import Config
from monitor.config.cluster import cluster_of
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError
from monitor.reports import terminal
from monitor.reports.sentences import counted, skipped_sentence
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.source import FolderSource
from stream_sources.kafka.cluster import Cluster
from stream_sources.kafka.publisher import EncodedFile, Publisher
from stream_sources.records import Note, Skip
from stream_sources.source import Begin, End, Event, Position, SourceError

log = logging.getLogger(__name__)

_RETRY_SECONDS = 2


def publish(
    paths: Sequence[Path],
    hosts: str,
    config_path: Path | None,
    follow: bool,
    config: Config,
    stop: threading.Event,
) -> None:
    cluster, counts, own = cluster_of(config, hosts), InputCounts(), [config_path] if config_path else []
    options = replace(config.read_options(), corridors=True)
    plan = inputs.plan_files(paths, options, None if follow else counts, own)
    options = inputs.knowing(options, inputs.metadata_in(plan, options))
    if follow:
        with closing(FolderSource(paths, options, {}, own)) as source:
            _keep_publishing(source, cluster, counts, stop)
        return
    count = 0
    try:
        with closing(Publisher(cluster)) as publisher, closing(read_ahead(plan, options)) as files:
            for encoded_file in _encoded_files((event for _, events in files for event in events), counts):
                publisher.send(encoded_file)
                count += 1
    except SourceError as error:
        raise PrecursorError(
            f"{error}; {counted(count, 'file')} were sent, and sending them again does no harm"
        ) from None
    if not count:
        raise PrecursorError("no file could be read; `precursor inspect` on the same paths says why")
    sent = f"Sent {counted(count, 'file')} in {counted(publisher.sent, 'message')}."
    terminal.say(terminal.console(), f"{sent} {skipped_sentence(counts.skipped)}")


def _encoded_files(events: Iterable[Event], counts: InputCounts) -> Iterator[EncodedFile]:
    """The documents that were read whole."""
    encoded_file = None
    for event in events:
        match event:
            case Skip():
                counts.skip(event)
            case Note():
                counts.note(event)
            case Begin():
                encoded_file = EncodedFile(event)
            case End(failure) if encoded_file:
                with closing(encoded_file):
                    if failure is None:
                        yield encoded_file
                    else:
                        counts.skip(failure)
            case End() | Position():
                pass
            case _ if encoded_file:
                encoded_file.add(event)


def _keep_publishing(
    source: FolderSource, cluster: Cluster, counts: InputCounts, stop: threading.Event
) -> None:
    publisher: Publisher | None = None

    def until_done(work: Callable[[Publisher], None]) -> None:
        nonlocal publisher
        failed = False
        while not stop.is_set():
            try:
                publisher = publisher or Publisher(cluster)
                work(publisher)
            except SourceError as error:
                if not failed:
                    log.error("cannot publish, and will try again until it works: %s", error)
                if publisher is not None:
                    publisher.close()
                publisher, failed = None, True
                stop.wait(_RETRY_SECONDS)
            else:
                if failed:
                    log.info("publishing again")
                return

    until_done(lambda _: log.info("publishing to %s", ", ".join(cluster.topics.values())))
    while not stop.is_set():
        for encoded_file in _encoded_files(source.poll(0.5), counts):
            until_done(partial(Publisher.send, encoded_file=encoded_file))
            if stop.is_set():
                break
    if publisher is not None:
        publisher.close()
