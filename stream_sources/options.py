"""What a reader needs to know of the config."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from stream_sources.clock import wall_time
from stream_sources.names import station_id
from stream_sources.records import DAY


@dataclass(frozen=True)
class ReadOptions:
    timezone: ZoneInfo = field(default_factory=lambda: ZoneInfo("America/Los_Angeles"))
    # The stations and variables to keep. None keeps all.
    stations: frozenset[str] | None = None
    variables: frozenset[str] | None = None
    # The ids to look for in the path or the headings of a table that has no column of them.
    known_stations: frozenset[str] = frozenset()
    # Headers of plain tables, by the name that we know the column under. An empty one is switched off.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # By field, what an agency's words stand for. The words are as `station_id` spells them.
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # Postmiles are wanted in km and speed in km/h, and not in miles and mph.
    metric: bool = False
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    # The config sets `timezone` itself.
    timezone_given: bool = True
    # The feeds, "readings" or "incidents", whose times are local though they are marked as UTC.
    ignore_utc: frozenset[str] = frozenset()
    # For plain tables that do not show these themselves: what a time of day in one number counts, the step in
    # seconds, the units, and the variable of a wide table.
    clock_unit: str | None = None
    step: int | None = None
    flow_per_hour: bool = False
    speed_unit: str | None = None
    variable: str | None = None
    # The config's variables and links, by which a table's headings and cells can be known.
    tested: tuple[str, ...] = ()
    known_links: frozenset[str] = frozenset()
    corridors: bool = False
    clock: Callable[[], float] = time.time

    def latest(self) -> int:
        """Rows after this time are from the future."""
        return wall_time(self.clock(), self.timezone) + DAY

    def meaning(self, role: str, text: str) -> str:
        """What `[tables.values]` says that this text stands for in that field, or else the text itself."""
        return self.values[role].get(station_id(text), text) if role in self.values else text

    def wants(self, variable: str) -> bool:
        return self.variables is None or variable in self.variables
