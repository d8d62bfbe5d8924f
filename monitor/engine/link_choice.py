"""The links that station metadata gives on chosen roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.config import Config, Link, values
from monitor.days.links import mainline_stations, stretches
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError, UsageError
from stream_sources import names
from stream_sources.folder.reading import file_events
from stream_sources.formats import kinds
from stream_sources.records import Metadata, Skip


@dataclass(frozen=True)
class Choice:
    freeways: Sequence[str]
    directions: Sequence[str]
    postmiles: str | None
    length: float


def chosen_links(paths: Sequence[Path], config: Config, choice: Choice) -> list[Link]:
    low, high = _range(choice.postmiles)
    options, counts = config.read_options(), InputCounts()
    plan = inputs.plan_files(paths, options, counts)
    versions = []
    for file in plan:
        # A file that was named outright gets its reason, if it is of no use.
        if file.kinds & kinds.STATIONS or (not file.kinds and file.path in paths):
            for event in file_events(file.path, options, kinds.STATIONS if file.kinds else None):
                if isinstance(event, Metadata):
                    versions.append(event)
                elif isinstance(skip := getattr(event, "failure", event), Skip):
                    counts.skip(skip)
    if not (known := mainline_stations(versions)):
        raise PrecursorError(
            "found no mainline station; give a Station Metadata file, or a web export of a station list"
        )
    roads = [names.road(freeway) for freeway in choice.freeways]
    directions = {names.direction(direction) for direction in choice.directions}
    chosen = [
        station
        for station in known
        if (
            not roads
            or any(road in ((station.freeway, ""), (station.freeway, station.direction)) for road in roads)
        )
        and (not directions or station.direction in directions)
        and low <= station.postmile <= high
    ]
    if not chosen:
        there = ", ".join(
            sorted({names.corridor(at.freeway, at.direction) for at in known}, key=lambda road: road.zfill(9))
        )
        raise PrecursorError(
            f"no mainline station fits that freeway, direction and range; the metadata has {there}"
        )
    return stretches(chosen, choice.length, (low, high), config.mile)


def _range(text: str | None) -> tuple[float, float]:
    if text is None:
        return -1e9, 1e9
    try:
        return values.postmiles(text.replace("..", "-").replace(":", "-").replace(",", "-").split("-"))
    except ValueError:
        raise UsageError(f'--postmiles must be FROM-TO and rise, such as 2.5-14; got "{text}"') from None
