"""Writes a made-up world as PeMS would, so that it passes through the real readers."""

from __future__ import annotations

from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
from isal import igzip

from stream_sources.records import SLOTS_PER_DAY
from stream_sources.simulated import DISTRICT, SPARE_FREEWAY
from stream_sources.simulators.worlds import World
from stream_sources.whole_files import write_whole

_CLOCK = [f"{slot // 12:02}:{slot % 12 * 5:02}:00" for slot in range(SLOTS_PER_DAY)]
_UNUSED_LANES = ",,,,,0" * 8
_METADATA_HEADER = (
    "ID Fwy Dir District County City State_PM Abs_PM Latitude Longitude Length Type Lanes Name "
    "User_ID_1 User_ID_2 User_ID_3 User_ID_4"
)


def write_metadata(world: World, folder: Path) -> Path:
    rows = [_METADATA_HEADER.split()] + [
        f"{station},{link.freeway},{link.direction},{DISTRICT},,,,{2 + at},,,1,ML,4,{link.name},,,,".split(
            ","
        )
        for link in world.stretches
        for at, station in enumerate(link.stations)
    ]
    _write(path := folder / "simulated_meta.txt", "".join("\t".join(row) + "\n" for row in rows).encode())
    return path


def write_day(world: World, when: date, folder: Path) -> list[Path]:
    """The day's incident file and station file."""
    day, stamp = world.day(when), f"{when:%m/%d/%Y}"
    rows = [
        (slot * 5 + 2, world.stretches[link].freeway, world.stretches[link].direction)
        for link, slot in day.incidents
    ]
    # A statewide file has rows round the clock, which is how it shows the time that it covers.
    rows += [(5, SPARE_FREEWAY, "N"), (24 * 60 - 5, SPARE_FREEWAY, "S")]
    incidents = "".join(
        f"{when:%Y%m%d}{number:03},SIM,{when:%y%m%d},{stamp} {minute // 60:02}:{minute % 60:02}:00,"
        f"1183-Trfc Collision-Unkn Inj,Simulated,Simulated,,,,,{DISTRICT},,,{freeway},{direction},,2.5,,20\n"
        for number, (minute, freeway, direction) in enumerate(sorted(rows))
    )
    columns = []
    slowing = np.ones(day.flow.shape) if day.slowing is None else np.round(day.slowing, 2)
    for link, mean, factors in zip(world.stretches, day.flow, slowing.tolist(), strict=True):
        for at, station in enumerate(link.stations):
            # The stations differ a little, and their mean is the model's flow.
            flow = np.round(mean * (1 + 0.04 * (at - (len(link.stations) - 1) / 2)), world.decimals)
            fields = f",{station},{DISTRICT},{link.freeway},{link.direction},ML,1,40,100,"
            columns.append(
                [
                    fields + _measured(count, factor, world.decimals)
                    for count, factor in zip(flow.tolist(), factors, strict=True)
                ]
            )
    readings = "".join(
        f"{stamp} {clock}{column[slot]}{_UNUSED_LANES}\n"
        for slot, clock in enumerate(_CLOCK)
        for column in columns
    )
    paths = [
        folder / f"simulated_chp_incident_day_{when:%Y_%m_%d}.txt",
        folder / f"simulated_station_5min_{when:%Y_%m_%d}.txt.gz",
    ]
    _write(paths[0], incidents.encode())
    _write(paths[1], igzip.compress(readings.encode(), 1, mtime=0))
    return paths


@lru_cache(4096)
def _measured(flow: float, slowing: float, decimals: int) -> str:
    """The flow, with an occupancy and a speed that go with it."""
    if not flow >= 0:
        return ",,"
    speed = (70 - 14 * (flow / 500) ** 2) * slowing
    return f"{flow:.{decimals}f},.{int(flow / speed * 115):04},{speed:.1f}"


def _write(path: Path, data: bytes) -> None:
    # What a power cut takes can be made again, and there may be 40,000 files.
    write_whole(path, data, sync=False)
