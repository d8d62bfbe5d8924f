"""A made-up road with jams, whose incidents may follow those, and a monitor that is fed with it."""

import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from monitor.days.stretches import Stretches
from monitor.studies.forecast.learning import Learned, Observed, learn
from monitor.studies.forecast.traffic import Traffic
from stream_sources.clock import day_of, unix_time
from stream_sources.records import (
    DAY,
    SLOT,
    Incident,
    Incidents,
    Metadata,
    Origin,
    Progress,
    Rank,
    Readings,
    Station,
)
from stream_sources.source import Begin, End
from tests.monitors import Monitor

FIRST = day_of(date(2024, 1, 1))
_HOURS = np.arange(288) / 12
_FLOW = 60 + 300 * np.exp(-(((_HOURS - 8) / 2.5) ** 2)) + 340 * np.exp(-(((_HOURS - 17) / 3) ** 2))


class Day(NamedTuple):
    # By variable, stations by slots. And each incident's station and slot.
    readings: dict
    rows: np.ndarray
    slots: np.ndarray


@dataclass(frozen=True)
class Road:
    """Risk differs by place, hour and day, and is `ratio` times as high a quarter of an hour after a jam."""

    size: int = 12
    ratio: float = 12
    a_day: float = 12
    seed: int = 0

    @cached_property
    def stations(self):
        postmiles = np.cumsum(np.random.default_rng(self.seed).uniform(1.5, 3, self.size)).round(1).tolist()
        return tuple(
            Station(f"s{row:02}", "7", "N", at, True, 24 + at / 100, 121.0, plain=True, spelled=f"S{row:02}")
            for row, at in enumerate(postmiles)
        )

    @cached_property
    def km(self):
        return Stretches(self.stations, 1.609344).km

    def day(self, number):
        draw, shape = np.random.default_rng([self.seed, number]), (self.size, 288)
        slowing = np.ones(shape)
        for _ in range(draw.poisson(self.size / 4)):
            row, middle = draw.integers(self.size), 12 * draw.normal(draw.choice([8, 17]), 2)
            depth = draw.uniform(0.3, 0.75) * np.clip(
                (draw.integers(5, 14) - abs(np.arange(288) - middle)) / 3, 0, 1
            )
            slowing[row : row + draw.integers(1, 4)] *= 1 - depth
        speed = ((105 - _FLOW / 40 + draw.normal(0, 2, shape)) * slowing).round(1)
        flow = (_FLOW * draw.lognormal(0, 0.1, shape) * slowing**0.3).round()
        risk = (self.km * np.random.default_rng(self.seed).lognormal(0, 0.4, self.size))[:, None] * _FLOW**0.5
        risk *= self.a_day / risk.sum() * draw.lognormal(-0.125, 0.5)
        counts = draw.poisson(risk * np.where(np.roll(slowing, 3, axis=1) < 0.7, self.ratio, 1))
        rows, slots = (own.repeat(counts[counts > 0]) for own in np.nonzero(counts))
        return Day({"speed": speed, "flow": flow}, rows, slots)

    def observed(self, days):
        before = {}
        for number, day in enumerate(days):
            yield Observed(FIRST + number, Traffic.of(self.size, day.readings, before), self.km, *day[1:])
            before = day.readings

    def states(self, days, **options):
        """What has been learned after each of the days."""
        state = Learned.new(self.size)
        for observed in self.observed(days):
            yield (state := learn(state, observed, **options))

    def incidents(self, number, day):
        return tuple(
            Incident(
                (FIRST + number) * DAY + slot * SLOT + 60,
                f"{number}-{at}",
                "CRASH",
                "7",
                "N",
                self.stations[row].postmile,
            )
            for at, (row, slot) in enumerate(zip(day.rows.tolist(), day.slots.tolist(), strict=True))
        )

    def config(self, **more):
        """Each half of the road is a link."""
        halves = {"near": self.stations[: self.size // 2], "far": self.stations[self.size // 2 :]}
        links = [
            {"name": name, "freeway": 7, "direction": "N", "stations": [at.id for at in own]}
            | {"postmiles": [own[0].postmile - 0.5, own[-1].postmile + 0.5]}
            for name, own in halves.items()
        ]
        return {"units": "metric", "timezone": "Asia/Taipei", "link": links} | more

    def frames(self, days):
        """The readings, the incidents and the stations, as plain tables."""
        times = pd.date_range("2024-01-01", periods=288 * len(days), freq="5min")
        readings = pd.DataFrame(
            {"time": times.repeat(self.size), "station": [at.spelled for at in self.stations] * len(times)}
            | {name: np.hstack([day.readings[name] for day in days]).T.ravel() for name in days[0].readings}
        )
        rows = [one[:6] for number, day in enumerate(days) for one in self.incidents(number, day)]
        incidents = pd.DataFrame(rows, columns=["time", "id", "kind", "freeway", "direction", "postmile"])
        incidents["time"] = pd.to_datetime(incidents.time, unit="s")
        places = pd.DataFrame(
            [(at.spelled, *at[1:4]) for at in self.stations],
            columns=["station", "freeway", "direction", "postmile"],
        )
        return readings, incidents, places


def calm(road, number, jam=(), slots=slice(0, 0), silent=(), since=0):
    """A day with no jam but the given one, at 30 km/h. The `silent` stations stop at the slot `since`."""
    draw = np.random.default_rng(number)
    readings = {"speed": (105 - _FLOW / 40 + draw.normal(0, 1, (road.size, 288))).round(1)}
    readings["flow"] = (0.7 * _FLOW * draw.lognormal(0, 0.03, (road.size, 288))).round()
    readings["speed"][list(jam), slots] = (readings["speed"][list(jam), slots] % 1 + 29.5).round(1)
    for values in readings.values():
        values[list(silent), since:] = np.nan
    return Day(readings, np.zeros(0, int), np.zeros(0, int))


class Fed(Monitor):
    def __init__(self, road, state=None, places=True, **config):
        super().__init__(None, road.config(**config), state)
        self.road = road
        self.take([Metadata(road.stations)] * places)

    def events(self, number, day, first=0, end=288, covered=True):
        names = tuple(at.id for at in self.road.stations)
        yield Begin(Origin("feed", Rank.MESSAGE), "feed")
        yield Readings(FIRST + number, 0, names, day.readings).between(first, end)
        if end == 288 and covered:
            yield Incidents(self.road.incidents(number, day))
            yield Progress("incidents", (FIRST + number) * DAY, (FIRST + number + 1) * DAY)
        yield End()

    def give(self, number, day, first=0, end=288, covered=True):
        return self.take(self.events(number, day, first, end, covered))

    def history(self, days):
        return self.take(event for number, day in enumerate(days) for event in self.events(number, day))

    def time(self, number, slots):
        """The Unix time after so many slots of that day."""
        return unix_time((FIRST + number) * DAY + slots * SLOT, self.config.timezone)

    def at(self, now):
        return self.pipeline.snapshot(now=now)

    def route(self, now, path="/api/watch"):
        answers = (view.route(path, now) for view in self.at(now).views.values())
        return json.loads(json.dumps(next(filter(None, answers)), allow_nan=False))

    def forecast(self):
        return self.pipeline.snapshot().views["forecast"].document()["areas"][0]["forecast"]
