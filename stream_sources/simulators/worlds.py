"""Made-up roads, each with a model of its days and the config that goes with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Floats
from stream_sources.simulated import FIRST_FREEWAY, FIRST_STATION
from stream_sources.simulators import paper, road

# A Monday, and long enough ago that a day every few seconds stays in the past for hours.
FIRST_DATE = date(2001, 1, 1)
MODELS = ("bridges", *road.SCENARIOS, *paper.MODELS)
_BRIDGES = {
    "Alder-E": "high3",
    "Alder-W": "null",
    "Birch-E": "null",
    "Birch-W": "slow4",
    "Cedar-E": "weekday",
    "Cedar-W": "season",
}
_SPELLS_A_DAY = 2
# The chance of an incident in a slot.
_EVENING_HAZARD, _HAZARD_WHEN_SLOW = 0.004, 0.06


@dataclass(frozen=True)
class Stretch:
    name: str
    freeway: int
    direction: str
    stations: tuple[int, ...]


@dataclass(frozen=True)
class Day:
    # Stretches by slots. NaN is no row.
    flow: Floats
    # Each incident's stretch and slot.
    incidents: Sequence[tuple[int, int]]
    # Stretches by slots: what the speed is multiplied by.
    slowing: Floats | None = None


@dataclass(frozen=True)
class World:
    model: str
    seed: int
    stretches: tuple[Stretch, ...]
    # From the seed and the days since FIRST_DATE, so that a day is the same whichever others are written.
    draw: Callable[[np.random.Generator, int], Day]
    decimals: int = 0
    settings: str = ""

    def day(self, when: date) -> Day:
        return self.draw(np.random.default_rng([self.seed, when.toordinal()]), (when - FIRST_DATE).days)

    def config(self) -> str:
        links = (
            f'\n[[link]]\nname = "{link.name}"\nfreeway = {link.freeway}\ndirection = "{link.direction}"\n'
            f"postmiles = [0.0, 5.0]\nstations = {list(link.stations)}\n"
            for link in self.stretches
        )
        title = f"# Simulated data: model {self.model}, seed {self.seed}. These are not real roads.\n"
        return f"{title}simulated = true\n{self.settings}{''.join(links)}"


def world(model: str, seed: int = 0) -> World:
    if model in paper.MODELS:
        count = paper.simulate(model, 1, 0).states.shape[2]
        stretches = _stretches([f"{model}-{number + 1}" for number in range(count)], 1)
        # A trajectory is one day, so it is cut at 288 steps.
        settings = '\n[window]\nstart = "00:05"\nend = "24:00"\n\n[alerts]\nlag = 1\n'
        if count > 1:
            names = ", ".join(f'"{link.name}"' for link in stretches)
            settings += f'\n[[network]]\nname = "simulated-{model}"\nlinks = [{names}]\n'
        return World(model, seed, stretches, partial(_paper_day, model), 3, settings)
    if model == "bridges":
        return World(model, seed, _stretches(list(_BRIDGES), 2), _bridges_day)
    return World(model, seed, _stretches([model], 2), partial(_road_day, [model]))


def _stretches(names: Sequence[str], stations: int) -> tuple[Stretch, ...]:
    return tuple(
        Stretch(
            f"simulated-{name}",
            FIRST_FREEWAY + index // 2,
            "EW"[index % 2],
            tuple(FIRST_STATION + 10 * index + at for at in range(stations)),
        )
        for index, name in enumerate(names)
    )


def _road_day(scenarios: Sequence[str], random: np.random.Generator, day: int) -> Day:
    days = [road.simulate(scenario, 1, int(random.integers(1 << 62)), day) for scenario in scenarios]
    incidents = [
        (index, int(slot)) for index, one in enumerate(days) for slot in np.flatnonzero(one.incidents[0])
    ]
    return Day(np.array([one.flow[0] for one in days]), incidents)


def _bridges_day(random: np.random.Generator, day: int) -> Day:
    """Every bridge slows now and then. After 14:00, incidents on the two with a dependence follow that."""
    made = _road_day(list(_BRIDGES.values()), random, day)
    slowing = np.array([slow_spells(random, _SPELLS_A_DAY) for _ in _BRIDGES])
    hazard = np.where(np.roll(slowing, road.LAG + 1, axis=1) < 0.9, _HAZARD_WHEN_SLOW, _EVENING_HAZARD)
    hazard[:, : road.WINDOW.stop] = 0
    hazard[[scenario not in ("high3", "slow4") for scenario in _BRIDGES.values()]] = 0
    more = [(link, slot) for link, slot in np.argwhere(random.random(hazard.shape) < hazard).tolist()]
    return Day(made.flow, [*made.incidents, *more], slowing)


def slow_spells(random: np.random.Generator, mean_count: float) -> Floats:
    """What one day's speed is multiplied by: spells of an hour or two, which build up and ease off."""
    slots, factor = np.arange(SLOTS_PER_DAY), np.ones(SLOTS_PER_DAY)
    for _ in range(random.poisson(mean_count)):
        middle, half = random.integers(SLOTS_PER_DAY), random.integers(4, 13)
        depth = random.uniform(0.15, 0.5) * np.clip((half + 2 - np.abs(slots - middle)) / 4, 0, 1)
        factor = np.minimum(factor, 1 - depth)
    return factor


def _paper_day(model: str, random: np.random.Generator, day: int) -> Day:
    run = paper.simulate(model, 1, int(random.integers(1 << 62)))
    states, first = run.states[0, :SLOTS_PER_DAY].T, int(run.first_event[0])
    flow = np.full((len(states), SLOTS_PER_DAY), np.nan)
    flow[:, : states.shape[1]] = states
    # The event is the network's. It is placed on the busiest link.
    return Day(flow, [(int(states[:, first - 1].argmax()), first)] if 0 < first < SLOTS_PER_DAY else [])
