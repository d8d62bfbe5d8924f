"""`precursor init`: a config from station metadata."""

from __future__ import annotations

import json
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.config import Config, Link, values
from monitor.days.links import mainline_stations, stretches
from monitor.engine import inputs
from monitor.engine.input_counts import InputCounts
from monitor.errors import Failure, UsageError
from monitor.reports import terminal
from stream_sources import names
from stream_sources.folder.reading import file_events
from stream_sources.formats import kinds
from stream_sources.records import Metadata, Skip

_PREAMBLE = """\
# Written by `precursor init`: {links} links of about {miles:g} miles, with {stations} mainline stations.
# Every setting shows its default. Delete the links that you do not need.

timezone = "America/Los_Angeles"
variables = ["flow"]         # also "speed", "occupancy", or jointly "flow+speed"
incidents = "all"            # or "collisions", or a list of CHP codes
min_coverage = 0.5           # the share of a link's stations that a state needs
min_observed = 0             # percent; 0 keeps the values that PeMS has imputed
# from = 2022-01-01          # these three select days, here or in a link
# to = 2022-08-31
# exclude_dates = [2022-07-04]

[window]                     # only a day's first incident inside it counts
start = "06:00"
end = "14:00"

[gap]
lag = 1                      # in slots of 5 minutes
incident_free_days = "drop"  # or "keep"

[alerts]
lag = 3                      # further back, since reports come late
false_alerts_per_year = 0.05
matched_days = 10
"""


@dataclass(frozen=True)
class Choice:
    freeways: Sequence[str]
    directions: Sequence[str]
    postmiles: str | None
    miles: float


def init(paths: Sequence[Path], out: Path | None, force: bool, choice: Choice) -> None:
    if out is not None and out.exists() and not force:
        raise UsageError(f"{out}: exists already; choose another name, or pass --force")
    low, high = _range(choice.postmiles)
    options, counts = Config().read_options(), InputCounts()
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
        raise Failure(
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
        raise Failure(f"no mainline station fits that freeway, direction and range; the metadata has {there}")
    links = stretches(chosen, choice.miles, (low, high))
    text = _PREAMBLE.format(links=len(links), miles=choice.miles, stations=len(chosen)) + "".join(
        map(_entry, links)
    )
    if out is None:
        sys.stdout.write(text)
    else:
        out.write_text(text, encoding="utf-8")
        terminal.say(terminal.console(stderr=True), f"Wrote {len(links):,} links to {out}.")


def _range(text: str | None) -> tuple[float, float]:
    if text is None:
        return -1e9, 1e9
    try:
        return values.postmiles(text.replace("..", "-").replace(":", "-").replace(",", "-").split("-"))
    except ValueError:
        raise UsageError(f'--postmiles must be FROM-TO and rise, such as 2.5-14; got "{text}"') from None


def _value(text: str) -> str:
    whole = text.isascii() and text.isdigit() and len(text) < 18 and str(int(text)) == text
    return text if whole else json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entry(link: Link) -> str:
    stations = ", ".join(map(_value, link.stations))
    if len(stations) > 80 and all(station.isdigit() for station in link.stations):
        stations = "\n" + textwrap.fill(stations, 96, initial_indent="    ", subsequent_indent="    ") + ",\n"
    return (
        f"\n[[link]]\nname = {_value(link.name)}\nfreeway = {_value(link.freeway)}\n"
        f"direction = {_value(link.direction)}\npostmiles = {list(link.postmiles or ())}\n"
        f"stations = [{stations}]\n"
    )
