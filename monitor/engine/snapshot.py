"""The snapshot from which every output is made."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from monitor.config import Config
from monitor.days.silence import Silent
from monitor.engine.input_counts import ReadAlike
from stream_sources.clock import wall_time
from stream_sources.records import SLOT, Note, Skip

V = TypeVar("V")

STALE_SECONDS = 20 * 60


@dataclass(frozen=True, slots=True)
class Feeds:
    """The health of the input. Counts are since the process started."""

    records: Mapping[str, int] = field(default_factory=dict)
    skipped: Mapping[str, int] = field(default_factory=dict)
    # By feed, the wall-clock time that it has reached.
    reached: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()
    # The first of what was skipped, without what is left out by design.
    skips: tuple[Skip, ...] = ()
    # None in a replay.
    source_up: bool | None = None
    lag: int | None = None
    # False while the stored days are being loaded.
    ready: bool = True
    # The newest slot with one of PeMS's variables, counted from 1970, in a service that is ready.
    newest: int | None = None
    # Where history is played back, the Unix time that it has come to.
    played_to: float | None = None
    tables: tuple[ReadAlike, ...] = ()
    # By field, the headings that tables of unknown layout seem to have for it.
    suggested_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Present:
    """How far a service's readings have come. Those from the future do not count."""

    # By link, its newest slot.
    newest: Mapping[str, int] = field(default_factory=dict)
    # Of all the links that are read.
    stations: int = 0
    silent: tuple[Silent, ...] = ()

    @property
    def slot(self) -> int | None:
        return max(self.newest.values(), default=None)


@dataclass(frozen=True, slots=True)
class Snapshot:
    config: Config
    feeds: Feeds
    # By study, its view. Each is the same object for as long as nothing in it has changed.
    views: Mapping[str, Any]

    def now(self, clock: Callable[[], float] = time.time) -> float:
        """The Unix time against which its data is fresh or stale."""
        return clock() if self.feeds.played_to is None else self.feeds.played_to

    def view(self, kind: type[V]) -> V:
        return next(view for view in self.views.values() if isinstance(view, kind))


def latest_slot(config: Config, now: float) -> int:
    """Later slots lie in the future at this Unix time, even by a clock that is five minutes fast."""
    return wall_time(now, config.timezone) // SLOT + 1


def oldest_fresh_slot(config: Config, now: float) -> int:
    """Earlier slots ended over 20 minutes before this Unix time. Simulated data is never stale."""
    return 0 if config.simulated else -(-wall_time(now - STALE_SECONDS, config.timezone) // SLOT) - 1
