"""Words what is wrong with the detectors."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.config import Config, Link
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.studies.checks.detectors import DetectorTotals
from monitor.studies.checks.level_steps import Summary
from stream_sources.clock import ranges
from stream_sources.records import PEMS_VARIABLES, Note

# Of each kind of warning, the worst are given in full and the others counted.
_LISTED = 100
_DATES = 4
# A state jumps if losing one station moves it by this share. That share of such states is warned of.
_JUMP, _OFTEN = 0.1, 0.05


class _Found(NamedTuple):
    badness: float
    # It outlasts the figures.
    key: str
    place: str
    # The text before the days, the days, and the text after them.
    opening: str
    days: DaySet
    ending: str


def detector_notes(
    config: Config,
    links: Sequence[Link],
    stations: Sequence[str],
    totals: DetectorTotals,
) -> dict[str, Note]:
    """What holds now, each under a key that outlasts its figures.

    `stations` are in the order of the summaries.
    """
    summaries = dict(zip(config.quantities, totals.summaries, strict=True))
    groups = {
        "stations with suspect values": _suspect_values(config, totals),
        "stations that step to a new level": _steps(stations, summaries),
        "links whose state jumps": _jumps(config, links, stations, totals, summaries),
        "links with no two readings in a row": _long_steps(links, totals),
    }
    notes = {}
    for about, group in groups.items():
        found = list(group)
        for one in heapq.nsmallest(_LISTED, found, key=lambda one: (-one.badness, one.key)):
            notes[one.key] = Note(one.place, f"{one.opening} on {_dates(one.days)}{one.ending}", "detector")
        if more := len(found[_LISTED:]):
            notes[about] = Note("detectors", f"there are {more:,} more {about}", "detector")
    return notes


def _suspect_values(config: Config, totals: DetectorTotals) -> Iterator[_Found]:
    fate = '; links take them as they are, unless a config has suspect_values = "drop" under [detectors]'
    if config.detectors.suspect_values == "drop":
        fate = "; they count as missing"
    for (name, station, fault), (days, low, high) in totals.faults.items():
        what = {
            "zero": "is 0 all day, or for 12 hours and more,",
            "stuck": f"is stuck for hours at {low:g}" + f" to {high:g}" * (high > low),
            "impossible": f"has impossible values, up to {high:g},",
        }[fault]
        fix = fate
        if fault == "impossible" and name == "flow":
            fix += '. If a table gives flow per hour, set flow_unit = "per-hour" under [tables]'
        yield _Found(
            len(days), f"{fault} {name} {station}", f"station {station}", f"{name} {what}", days, fix
        )


def _steps(stations: Sequence[str], summaries: Mapping[str, Summary]) -> Iterator[_Found]:
    fix = ", and stays there; if the detector changed, study the two periods apart with `from` and `to`"
    for name, summary in summaries.items():
        for step in summary.steps.values() if name in PEMS_VARIABLES else ():
            station, size = stations[step.station], abs(float(np.log(step.after / step.before)))
            text = f"{name} steps from {_about(step.before)} to {_about(step.after)}"
            yield _Found(size, f"step {name} {station}", f"station {station}", text, DaySet(step.day, 1), fix)


def _jumps(
    config: Config,
    links: Sequence[Link],
    stations: Sequence[str],
    totals: DetectorTotals,
    summaries: Mapping[str, Summary],
) -> Iterator[_Found]:
    if config.detectors.allow_for_levels:
        return
    means = {name: dict(zip(stations, of.means.tolist(), strict=True)) for name, of in summaries.items()}
    by_link: dict[tuple[str, int], dict[str, tuple[DaySet, int]]] = defaultdict(dict)
    for (name, index, station), found in totals.lacking.items():
        by_link[name, index][station] = found
    for (name, index), by_station in by_link.items():
        link = links[index]
        levels = {station: level for station in link.stations if (level := means[name][station]) > 0}
        total, others = sum(levels.values()), len(levels) - 1
        lacking, days = Counter[str](), NO_DAYS
        for station, level in levels.items() if others > 0 else ():
            if station in by_station and abs((total - level) / others / (total / len(levels)) - 1) >= _JUMP:
                days |= by_station[station][0]
                lacking[station] = by_station[station][1]
        if not lacking.total():
            continue
        known = int(totals.known[config.quantities.index(name), index])
        # A station that is nearly always absent makes as few jumps as one that nearly never is.
        if (share := sum(min(count, known - count) for count in lacking.values()) / known) >= _OFTEN:
            listed = ", ".join(
                f"{station} ({_about(levels[station])}) from {count / known:.0%}"
                for station, count in lacking.most_common(3)
                if count
            )
            text = (
                f"its {name} of {_about(total / len(levels))} jumps as unequal stations drop out: "
                f"missing are station {listed} of its states,"
            )
            fix = "; set allow_for_levels = true under [detectors], or min_coverage = 1"
            yield _Found(share, f"jumps {name} {link.name}", f'link "{link.name}"', text, days, fix)


def _long_steps(links: Sequence[Link], totals: DetectorTotals) -> Iterator[_Found]:
    """A reader sees the step of a table, but not that of messages or of files with one time each."""
    text = "has no two readings 5 minutes apart"
    fix = (
        ". A longer period's reading holds traffic from after its lag; "
        "for tables, set step_seconds under [tables]"
    )
    for index, days in totals.sparse.items():
        if days:
            yield _Found(
                len(days), f"sparse {links[index].name}", f'link "{links[index].name}"', text, days, fix
            )


def _about(level: float) -> str:
    return f"about {float(f'{level:.3g}'):g}"


def _dates(days: DaySet) -> str:
    runs = ranges(set(days))
    listed = ", ".join(runs if len(runs) <= _DATES else [*runs[: _DATES - 1], "...", runs[-1]])
    return listed if len(days) == 1 else f"{len(days):,} days ({listed})"
