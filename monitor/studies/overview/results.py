"""A survey of the roads, their stations and their incidents."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.config import Config
from stream_sources.records import Station

# A station with readings in a smaller share of the slots is named.
POOR_COVERAGE = 0.8


class Tally(NamedTuple):
    """Some incidents, and the travel among which they came."""

    incidents: int = 0
    collisions: int = 0
    # Those that came while their link's travel was known.
    rated: int = 0
    # Vehicles times distance, in the unit of the postmiles.
    travel: float = 0.0


@dataclass(frozen=True, slots=True)
class StationCoverage:
    # As the metadata spells it.
    name: str
    place: Station | None
    # For each of the survey's variables, the share of the slots with a reading.
    shares: tuple[float, ...]
    # The share of its readings that were not observed, where the input says.
    imputed: float | None
    # Whether it has ever had a reading of a variable that is tested.
    heard: bool

    def least_share(self, config: Config) -> float:
        """Of the variables that the links test, which come first."""
        return min(self.shares[: len(config.quantities)])

    def is_poor(self, config: Config) -> bool:
        return self.least_share(config) < POOR_COVERAGE


@dataclass(frozen=True, slots=True)
class LinkSurvey:
    stations: tuple[StationCoverage, ...]
    tally: Tally

    def poor(self, config: Config) -> list[StationCoverage]:
        return [one for one in self.stations if one.is_poor(config)]


@dataclass(frozen=True, slots=True, eq=False)
class Usual:
    """A road's median over some like days, as its stations by the quarters of an hour."""

    variable: str
    weekend: bool
    days: int
    values: NDArray[np.float32]


class Mark(NamedTuple):
    """An incident on a road."""

    time: int
    postmile: float
    collision: bool


@dataclass(frozen=True, slots=True, eq=False)
class Road:
    """One direction of a freeway. Its stations are in the order of their postmiles."""

    name: str
    # Each link's name and postmiles.
    links: tuple[tuple[str, float, float], ...]
    stations: tuple[Station, ...]
    incidents: int
    # The newest of them.
    marks: tuple[Mark, ...]
    usual: tuple[Usual, ...] = ()

    @property
    def ends(self) -> tuple[float, float]:
        postmiles = [end for _, *ends in self.links for end in ends] + [at.postmile for at in self.stations]
        return min(postmiles), max(postmiles)

    @property
    def points(self) -> list[Station]:
        """The stations that a map can show."""
        return [at for at in self.stations if at.latitude is not None and at.longitude is not None]


@dataclass(frozen=True, slots=True, eq=False)
class Survey:
    days: tuple[int, ...]
    # Whether there are earlier days, which it leaves out.
    recent: bool
    # Those that are tested, and any other that the stations have.
    variables: tuple[str, ...]
    # The slots of the day over which the stations' coverage is taken.
    slots: range
    links: Mapping[str, LinkSurvey]
    streets: Mapping[str, str]
    # Those with most incidents, and how many there are in all.
    roads: tuple[Road, ...]
    road_count: int
    # Of the configured kinds, on the links' closed days.
    total: Tally = field(default_factory=Tally)
    kinds: Mapping[str, Tally] = field(default_factory=dict)
    hours: tuple[Tally, ...] = ()
