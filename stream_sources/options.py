"""What a reader needs to know of the config."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from stream_sources.clock import wall_time
from stream_sources.records import DAY


@dataclass(frozen=True)
class ReadOptions:
    timezone: ZoneInfo = field(default_factory=lambda: ZoneInfo("America/Los_Angeles"))
    # The stations and variables to keep. None keeps all.
    stations: frozenset[str] | None = None
    variables: frozenset[str] | None = None
    # The ids to look for in the name of a text export, which holds none itself.
    known_stations: frozenset[str] = frozenset()
    # Headers of plain tables, by the name that we know the column under.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Postmiles are wanted in km and speed in km/h, and not in miles and mph.
    metric: bool = False
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    corridors: bool = False
    clock: Callable[[], float] = time.time

    def latest(self) -> int:
        """Rows after this time are from the future."""
        return wall_time(self.clock(), self.timezone) + DAY

    def wants(self, variable: str) -> bool:
        return self.variables is None or variable in self.variables
