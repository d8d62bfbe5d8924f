"""From ten days' incidents and readings to a block of cases and controls."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.days.sites import Extent, Site
from monitor.days.wakes import Wakes
from monitor.stats.area.block import AROUND, Block, BlockMaker, slots_before
from monitor.store.shelf import Shelf, Stored
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Floats, Incident


class Sited(NamedTuple):
    """An incident on an area's links, and where it is studied."""

    incident: Incident
    link: str
    site: Site


@dataclass(frozen=True, slots=True, eq=False)
class BlockCases:
    held: Stored[Block]
    count: int
    # As the block's.
    curves: Floats
    after_another: int
    no_readings: int
    # Only a replay keeps them.
    held_cases: Stored[list[Sited]] | None

    @property
    def block(self) -> Block:
        return self.held.get()

    @property
    def cases(self) -> Sequence[Sited]:
        """In the order of the block's rows."""
        return self.held_cases.get() if self.held_cases else ()


def block_cases(
    days: tuple[int, ...],
    sited: Sequence[Sited],
    incidents: Sequence[Incident],
    wakes: Wakes,
    readings: Callable[[int, Sequence[str]], Mapping[str, Floats]],
    known: Callable[[int, Sequence[str]], Bools],
    lag: int,
    needed: str,
    shelf: Shelf,
    to_keep: Callable[[Sited], Sited] | None = None,
) -> BlockCases:
    """`incidents` are all that left the `wakes`, in their order, and include the `sited` ones.

    For a day and some stations, `readings` gives their slots by variable, and `known` says which count.
    With `to_keep`, the cases are kept as it gives them.
    """
    rank = {incident: place for place, incident in enumerate(incidents)}
    sited = sorted(sited, key=lambda one: (one.incident.time % DAY, rank[one.incident]))
    slots = np.array([one.incident.time // SLOT for one in sited], np.int64)
    places = [(one.site.station and Extent.of_incident(one.incident)) or one.site.extent for one in sited]
    second = wakes.cover(places, slots[:, None], np.array([rank[one.incident] for one in sited]))[:, 0]
    sited, slots = [one for one, late in zip(sited, second, strict=True) if not late], slots[~second]
    own, of_day = np.searchsorted(days, slots // SLOTS_PER_DAY), slots % SLOTS_PER_DAY
    same_slots = of_day[:, None] + SLOTS_PER_DAY * np.array(days)
    usable = ~wakes.cover([one.site.extent for one in sited], same_slots) | (same_slots == slots[:, None])

    stations = sorted({station for one in sited for station in one.site.here})
    row_of = {station: row for row, station in enumerate(stations)}
    sizes = np.array([len(one.site.here) for one in sited], np.int64)
    rows = np.array([row_of[station] for one in sited for station in one.site.here], np.int64)
    case = np.repeat(np.arange(len(sited)), sizes)
    maker, before = BlockMaker(days, own, of_day, sizes, lag), slots_before(lag)
    # Slots before midnight come from the day before. Those after it are left unknown.
    joined = np.full((len(stations), before + SLOTS_PER_DAY + AROUND.stop), np.nan)
    tails: dict[int, Mapping[str, Floats]] = {}
    for column, day in enumerate(days if sited else ()):
        if day - 1 not in tails and of_day[0] < before:
            tails[day - 1] = _tails(readings(day - 1, stations), before)
        today, yesterday = readings(day, stations), tails.pop(day - 1, {})
        tails = {day: _tails(today, before)}
        chosen = np.where(usable[case, column] & known(day, stations)[rows], rows, -1)
        for variable in today.keys() | yesterday.keys():
            joined[:, :before] = yesterday.get(variable, np.nan)
            joined[:, before : before + SLOTS_PER_DAY] = today.get(variable, np.nan)
            maker.add(column, variable, joined, chosen)
        del today
    block, kept = maker.block(needed)
    cases = [one for one, is_case in zip(sited, kept, strict=True) if is_case]
    held = shelf.put(list(map(to_keep, cases))) if to_keep else None
    return BlockCases(
        shelf.put(block), len(cases), block.curves, int(second.sum()), len(sited) - len(cases), held
    )


def _tails(readings: Mapping[str, Floats], slots: int) -> dict[str, Floats]:
    return {variable: values[:, -slots:].copy() for variable, values in readings.items()}
