"""Made-up incidents over a road's traffic, cut into blocks by the product's own rules."""

from __future__ import annotations

import tempfile
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from benchmarks.placebos import FOLDER as TAIWAN
from monitor.config import Link, load_config
from monitor.days.day import DayReader
from monitor.days.incidents import in_order
from monitor.days.metadata import mainline_stations
from monitor.engine.replay import replay
from monitor.store import Store
from monitor.studies import STUDIES
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.cases import BlockCases, Sited, block_cases
from monitor.studies.area.conditions import CONDITIONS, VARIABLES, holds, level, usual_of
from monitor.studies.area.sites import Extent, Sites
from monitor.studies.area.wakes import Wake, Wakes
from stream_sources.clock import is_weekend
from stream_sources.records import DAY, KM_PER_MILE, SLOT, SLOTS_PER_DAY, Floats, Incident, Station
from stream_sources.simulators import road

LAG = 3
# What a queue does to speed, flow and occupancy, at the incident's station and the one before it.
_QUEUE = {"speed": 0.5, "flow": 0.8, "occupancy": 1.6}


@dataclass(frozen=True)
class Truth:
    per_day: float
    # The standard deviation of a day's risk, whose mean is 1.
    uneven: float = 0
    # The shares of incidents that leave a queue, and that are reported 20 to 45 minutes into it.
    queues: float = 0
    late: float = 0
    # On one day in five, for 3 to 10 hours: speed x 0.85 and risk x 2.5.
    rain: bool = False
    condition: str = "slow"
    ratio: float = 1
    # An incident lies anywhere on its station's part of the road, and its postmile errs by a km (sd).
    # Its queue reaches up to two stations upstream.
    placed: bool = False
    # Then, past a queue, flow dips and speed is at least usual.
    relief: bool = False


@dataclass(frozen=True, eq=False)
class Road:
    stations: list[Station]
    mile: float
    first_day: int
    # By variable: stations by the slots of all days.
    values: dict[str, Floats]


@cache
def simulated() -> Road:
    """60 stations a mile and a half apart, for 20 weeks. Each slows about once a day, for up to 3 hours."""
    draw, stations, days = np.random.default_rng(0), 60, 140
    flow = np.stack([road.simulate("null", days, seed).flow.ravel() for seed in range(stations)])
    flow *= np.tile(0.25 + 0.75 * np.sin(np.pi * np.arange(SLOTS_PER_DAY) / SLOTS_PER_DAY) ** 2, days)
    speed = 68 - 10 * (flow / 450) ** 2 + draw.normal(0, 1, flow.shape)
    for station, slot in np.argwhere(draw.random(flow.shape) < flow / flow.mean() / 900).tolist():
        speed[station : station + 3, slot : slot + draw.integers(6, 37)] *= draw.uniform(0.45, 0.9)
    places = [Station(str(at), "1", "S", 1.5 * at, True) for at in range(stations)]
    # Day 4 was a Monday, as the model's first is.
    return Road(places, 1.0, 4, {"speed": speed, "flow": flow, "occupancy": flow / speed / 87})


@cache
def taiwan() -> Road:
    config = load_config(TAIWAN / "taiwan.toml", needs_links=False)
    with tempfile.TemporaryDirectory() as state:
        days = (
            replay([TAIWAN / "south"], config, STUDIES, state=Path(state))
            .snapshot.views["area"]
            .results[0]
            .days
        )
        with closing(Store(Path(state))) as store:
            stations = sorted(mainline_stations(store.metadata()), key=lambda at: at.postmile)
            names = [at.id for at in stations]
            read = [
                DayReader(config, (), {}, store).observed(day, names, VARIABLES)
                for day in range(days[0], days[-1] + 1)
            ]
    blank = np.full((len(names), SLOTS_PER_DAY), np.nan)
    values = {name: np.hstack([day.get(name, blank) for day in read]) for name in read[0]}
    return Road(stations, config.mile, days[0], values)


ROADS = {"simulated": simulated, "taiwan": taiwan}


def block(base: Road, truth: Truth, draw: np.random.Generator) -> tuple[BlockCases, list[Sited]]:
    """Ten like days in a row, from a random start. Incidents come in proportion to the usual flow.

    With the block come its cases.
    """
    weekend, count = draw.random() < 2 / 7, base.values["speed"].shape[1] // SLOTS_PER_DAY
    like = [day for day in range(1, count) if is_weekend(base.first_day + day) == weekend]
    chosen = like[(start := draw.integers(len(like) - BLOCK_DAYS + 1)) : start + BLOCK_DAYS]
    span = slice((chosen[0] - 1) * SLOTS_PER_DAY, (chosen[-1] + 1) * SLOTS_PER_DAY)
    values, first_day = (
        {name: one[:, span].copy() for name, one in base.values.items()},
        base.first_day + chosen[0] - 1,
    )
    slots = (np.array(chosen) - chosen[0] + 1) * SLOTS_PER_DAY + np.arange(SLOTS_PER_DAY)[:, None]

    risk, usual_speed = _usual(base, tuple(chosen), truth.condition, truth.ratio)
    risk = risk.copy()
    if truth.uneven:
        risk *= draw.gamma(truth.uneven**-2, truth.uneven**2, BLOCK_DAYS)
    for day in np.flatnonzero(draw.random(BLOCK_DAYS) < 0.2) if truth.rain else ():
        hours = slice(begin := draw.integers(SLOTS_PER_DAY), begin + draw.integers(36, 121))
        values["speed"][:, slots[hours, day]] *= 0.85
        risk[:, hours, day] *= 2.5

    incidents = []
    cells = draw.choice(risk.size, draw.poisson(truth.per_day * BLOCK_DAYS), p=risk.ravel() / risk.sum())
    for number, (station, slot, day) in enumerate(zip(*np.unravel_index(cells, risk.shape), strict=True)):
        reported, late = int(slots[slot, day]), draw.random() < truth.late
        if late or draw.random() < truth.queues:
            queue = slice(reported - late * draw.integers(4, 10), reported + draw.integers(6, 19))
            behind = draw.integers(3) if truth.placed else 1
            for name, one in values.items():
                one[max(station - behind, 0) : station + 1, queue] *= _QUEUE[name]
            if truth.relief and station + 1 < len(base.stations):
                past = np.arange(values["speed"].shape[1])[queue]
                values["flow"][station + 1, past] *= _QUEUE["flow"]
                usual = usual_speed[station + 1, past % SLOTS_PER_DAY]
                values["speed"][station + 1, past] = np.fmax(values["speed"][station + 1, past], usual)
        at = base.stations[station]
        if truth.placed:
            sides = [
                base.stations[near].postmile
                for near in np.clip([station - 1, station + 1], 0, len(base.stations) - 1)
            ]
            true = draw.uniform(*((side + at.postmile) / 2 for side in sides))
            at = at._replace(postmile=true + draw.normal(0, base.mile / KM_PER_MILE))
        incidents.append(
            Incident(first_day * DAY + reported * SLOT, str(number), "", *at[1:4], system=at.system)
        )
    return _cut(base, values, first_day, tuple(base.first_day + day for day in chosen), in_order(incidents))


@lru_cache(64)
def _usual(base: Road, days: tuple[int, ...], name: str, ratio: float) -> tuple[Floats, Floats]:
    """Stations by slots by days of the risk, and stations by slots of the usual speed."""
    values, slots = base.values, np.array(days) * SLOTS_PER_DAY + np.arange(SLOTS_PER_DAY)[:, None]
    risk = np.nan_to_num(usual_of(values["flow"][:, slots]))[..., None].repeat(BLOCK_DAYS, axis=2)
    if ratio != 1:
        condition = next(one for one in CONDITIONS if one.name == name)
        levels = level([values[condition.variable][:, slots - LAG - back] for back in (2, 1, 0)])
        risk *= np.where(holds(condition, levels / usual_of(levels)[..., None]) == 1, ratio, 1)
    return risk, usual_of(values["speed"][:, slots])


def _cut(
    base: Road,
    values: dict[str, Floats],
    first_day: int,
    days: tuple[int, ...],
    incidents: list[Incident],
) -> tuple[BlockCases, list[Sited]]:
    row_of = {station.id: row for row, station in enumerate(base.stations)}
    link = Link.model_construct(name="road", stations=tuple(row_of), postmiles=None)
    sites = Sites([link], base.stations, base.mile)

    def readings(day: int, stations: list[str]) -> dict[str, Floats]:
        rows, start = [row_of[name] for name in stations], (day - first_day) * SLOTS_PER_DAY
        return {name: one[rows, start : start + SLOTS_PER_DAY] for name, one in values.items()}

    def known(stations: list[str]) -> np.ndarray:
        return np.ones((len(days), len(stations)), bool)

    sited = [
        Sited(one, rank, link.name, site, sites.others(one, site, 1))
        for rank, one in enumerate(incidents)
        if (site := sites.of(one, link))
    ]
    wakes = (Wake(one.time // SLOT, rank, Extent.of_incident(one)) for rank, one in enumerate(incidents))
    found = block_cases(days, sited, Wakes(wakes, base.mile), readings, known, LAG, "speed")
    by_rank = {one.rank: one for one in sited}
    return found, [by_rank[rank] for rank in found.ranks.tolist()]
