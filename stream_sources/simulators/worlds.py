"""Made-up roads, each with a model of its days and the config that goes with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Floats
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
    scenarios = _BRIDGES if model == "bridges" else {model: model}
    return World(model, seed, _stretches(list(scenarios), 2), partial(_road_day, list(scenarios.values())))


def _stretches(names: Sequence[str], stations: int) -> tuple[Stretch, ...]:
    # California has no freeways or stations with these numbers.
    return tuple(
        Stretch(
            f"simulated-{name}",
            991 + index // 2,
            "EW"[index % 2],
            tuple(9_900_001 + 10 * index + at for at in range(stations)),
        )
        for index, name in enumerate(names)
    )


def _road_day(scenarios: Sequence[str], random: np.random.Generator, day: int) -> Day:
    days = [road.simulate(scenario, 1, int(random.integers(1 << 62)), day) for scenario in scenarios]
    incidents = [
        (index, int(slot)) for index, one in enumerate(days) for slot in np.flatnonzero(one.incidents[0])
    ]
    return Day(np.array([one.flow[0] for one in days]), incidents)


def _paper_day(model: str, random: np.random.Generator, day: int) -> Day:
    run = paper.simulate(model, 1, int(random.integers(1 << 62)))
    states, first = run.states[0, :SLOTS_PER_DAY].T, int(run.first_event[0])
    flow = np.full((len(states), SLOTS_PER_DAY), np.nan)
    flow[:, : states.shape[1]] = states
    # The event is the network's. It is placed on the busiest link.
    return Day(flow, [(int(states[:, first - 1].argmax()), first)] if 0 < first < SLOTS_PER_DAY else [])
