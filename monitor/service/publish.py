"""Sends files to Kafka, once or as they come."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.config import Config
from monitor.config.cluster import cluster_of
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError, UsageError
from monitor.reports import terminal
from monitor.reports.sentences import counted, skipped_sentence
from monitor.service.health import HealthServer
from monitor.service.http import parse_address
from monitor.service.publisher_health import PublisherHealth
from monitor.service.sending import Sender, StartOver, Stopped
from monitor.store import Store
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.source import FolderSource
from stream_sources.source import SourceError

log = logging.getLogger(__name__)

# Apart from a monitor's store, whose positions say what it has read and not what was sent.
_STATE_FOLDER = "publish"


@dataclass(frozen=True)
class PublishOptions:
    paths: Sequence[Path]
    hosts: str
    follow: bool = False
    state: Path | None = None
    listen: str | None = None


def publish(config: Config, config_path: Path | None, given: PublishOptions, stop: threading.Event) -> None:
    if given.listen and not given.follow:
        raise UsageError("--listen serves the metrics of a publisher that keeps running; add --follow")
    address = parse_address(given.listen) if given.listen else None
    cluster, counts = cluster_of(config, given.hosts), InputCounts()
    for note in cluster.warnings:
        counts.note(note)
    state = given.state and given.state / _STATE_FOLDER
    own = [path for path in (config_path, given.state) if path]
    options = replace(config.read_options(), corridors=True)
    plan = inputs.plan_files(given.paths, options, None if given.follow or state else counts, own)
    options = inputs.knowing(options, inputs.metadata_in(plan, options))

    def folder(positions: Mapping[str, str]) -> FolderSource:
        return FolderSource(given.paths, options, positions, own)

    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(state)))
        sender = stack.enter_context(closing(Sender(cluster, store, counts, stop if given.follow else None)))
        if address:
            health = PublisherHealth(sender, counts, config.simulated)
            server = stack.enter_context(HealthServer(address, health))
            threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
            stack.callback(server.shutdown)
            log.info("serving its health at %s", server.url)
        if given.follow:
            with suppress(Stopped):
                _send_folder(sender, folder, lambda _: False)
            return
        try:
            if state:
                _send_folder(sender, folder, _has_caught_up)
            else:
                sender.look()
                with closing(read_ahead(plan, options)) as files:
                    sender.take(event for _, events in files for event in events)
        except SourceError as error:
            sent = counted(sender.files, "file")
            raise PrecursorError(f"{error}; {sent} were sent, and sending them again does no harm") from None
        _conclude(sender, counts)


def _send_folder(
    sender: Sender, folder: Callable[[Mapping[str, str]], FolderSource], done: Callable[[FolderSource], bool]
) -> None:
    while True:
        with suppress(StartOver), closing(folder(sender.positions())) as source:
            while not done(source):
                sender.look()
                sender.take(source.poll(0.5))
            return


def _has_caught_up(source: FolderSource) -> bool:
    if source.up is False:
        raise SourceError("a folder cannot be read")
    return source.caught_up


def _conclude(sender: Sender, counts: InputCounts) -> None:
    sent = f"Sent {counted(sender.files, 'file')} in {counted(sender.messages, 'message')}."
    if sender.refused:
        first = next(iter(sender.refused.values()))
        raise PrecursorError(f"{sent} Kafka refused {counted(len(sender.refused), 'file')}. {first}")
    if not sender.files and not sender.positions():
        raise PrecursorError("no file could be read; `precursor inspect` on the same paths says why")
    terminal.say(terminal.console(), f"{sent} {skipped_sentence(counts.skipped)}")
