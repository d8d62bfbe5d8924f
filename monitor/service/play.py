"""Puts `precursor play` together: the files go into a store of their own, which then feeds a service."""

from __future__ import annotations

import logging
import tempfile
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.days.calendar import LinkDays
from monitor.days.day_set import DaySet
from monitor.engine import inputs, replay
from monitor.engine.study import Study, Subject
from monitor.errors import PrecursorError, UsageError
from monitor.reports.view import View
from monitor.service.http import DEFAULT_ADDRESS, parse_address
from monitor.service.loop import Service
from monitor.service.playback import Playback
from monitor.store import Store
from stream_sources.clock import date_of
from stream_sources.records import DAY

log = logging.getLogger(__name__)


class PlayOptions(NamedTuple):
    # On the wall clock.
    start: int
    speed: float
    listen: str | None


class _Stopped(Exception):
    pass


def _all_links(config: Config, shard: Shard) -> list[Subject]:
    return [Subject("", [*config.links, *config.roads])]


# It finds out nothing but which days each link has closed.
_DAYS: Study[Sequence[LinkDays]] = Study("days", 1, (), (), lambda _, links: links, View, _all_links)


def play(
    paths: Sequence[Path], config: Config, config_path: Path | None, given: PlayOptions, stop: threading.Event
) -> None:
    address = parse_address(given.listen or DEFAULT_ADDRESS)

    def progress(done: int, total: int) -> None:
        if stop.is_set():
            raise _Stopped

    with suppress(_Stopped), tempfile.TemporaryDirectory(prefix="precursor-play-") as folder:
        log.info("reading the history")
        read = replay.replay(paths, config, [_DAYS], config_path, state=Path(folder), progress=progress)
        [links] = read.snapshot.views[_DAYS.name].results
        _check(links, given.start)
        # Links that were found stay as they are. Those of the config take their stations from the metadata.
        config = inputs.with_contexts(config, config_path) if config.links else read.snapshot.config
        with closing(Store(Path(folder))) as history, closing(Store()) as store:
            with store.transaction():
                for version in history.metadata():
                    store.add_metadata(version)
            source = Playback(history, config, links, given.start, given.speed)
            Service(config.for_playing(), store, lambda _: source, stop, clock=source.now).serve(address)


def _check(links: Sequence[LinkDays], start: int) -> None:
    look = "`precursor replay` on the same files says why"
    if not (days := DaySet.union(own for one in links for own in one.variables)):
        raise PrecursorError(f"the files have no flow, speed or occupancy of any link; {look}")
    if not days.first <= start // DAY <= days.last:
        span = f"{date_of(days.first)} to {date_of(days.last)}"
        raise UsageError(
            f"--from must lie within the readings, which run from {span}; got {date_of(start // DAY)}"
        )
    if not any(one.whole.closed for one in links):
        raise PrecursorError(f"no day has both its readings and its incidents; {look}")
