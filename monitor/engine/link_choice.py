"""The links that station metadata gives on chosen roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.config import Config, Link, values
from monitor.days.links import stretches
from monitor.days.metadata import mainline_stations, two_places
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError, UsageError
from stream_sources import names
from stream_sources.folder.reading import file_events
from stream_sources.formats import kinds
from stream_sources.records import Metadata, Skip, Station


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
    # Readings among the files show which versions of the metadata are meant.
    days = {file.first_day for file in plan if file.kinds & kinds.READINGS}
    if not (known := mainline_stations(versions, days)):
        raise PrecursorError(
            "found no mainline station; give a Station Metadata file, or a web export of a station list"
        )
    roads = [names.road_of(freeway, way) for freeway in choice.freeways for way in choice.directions or [""]]
    directions = {names.direction(direction) for direction in choice.directions}
    chosen = [
        station
        for station in known
        if (not roads or any(_is_on(station, road) for road in roads))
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
    for note in (*config.notes, *two_places(versions, days, {at.id for at in chosen}).values()):
        counts.note(note)
    return stretches(chosen, choice.length, (low, high), config.mile)


def _is_on(station: Station, road: names.Road) -> bool:
    same = road.freeway == station.freeway and names.one_system(road.system, station.system)
    return same and road.direction in ("", station.direction)


def _range(text: str | None) -> tuple[float, float]:
    if text is None:
        return -1e9, 1e9
    try:
        return values.postmiles(text.replace("..", "-").replace(":", "-").replace(",", "-").split("-"))
    except ValueError:
        raise UsageError(f'--postmiles must be FROM-TO and rise, such as 2.5-14; got "{text}"') from None
