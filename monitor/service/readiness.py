"""When a service's answers are fit to be used."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Mapping

from stream_sources.source import Position, Source

log = logging.getLogger(__name__)

_CAUGHT_UP = "caught_up"


class Readiness:
    """Ready once the input that waited at the start has been read.

    A store that has caught up in an earlier run is also ready while its source is down: its answers are
    then as good as those of a replica that kept running.
    """

    def __init__(self, positions: Mapping[str, str]) -> None:
        # In this run or an earlier one.
        self.has_caught_up = _CAUGHT_UP in positions
        self._caught_up = False
        self._started = time.monotonic()

    def positions(self, source: Source[object]) -> Iterator[Position]:
        """To be stored with what the source has just given."""
        if source.caught_up and not self.has_caught_up:
            self.has_caught_up = True
            yield Position(_CAUGHT_UP, "yes")

    def update(self, source: Source[object]) -> bool:
        """Call it once all that the source gave has gone into the answers."""
        if source.caught_up and not self._caught_up:
            self._caught_up = True
            seconds = time.monotonic() - self._started
            log.info("caught up after %.0f s with the input that waited at the start", seconds)
        return self._caught_up or (self.has_caught_up and source.up is False)
