"""A made-up road for the area study, and the study's cases found with plain loops."""

import functools
import itertools
import statistics
from datetime import timedelta

import numpy as np
import pandas as pd

START = pd.Timestamp("2022-01-03")
POSTMILES = {"A1": 1.0, "A2": 1.4, "A3": 3.0, "B1": 9.0, "B2": 10.0}
CONFIG = {
    "link": [
        {"name": "A", "freeway": 5, "direction": "N", "postmiles": [0, 7], "stations": ["A1", "A2", "A3"]},
        {"name": "B", "freeway": 5, "direction": "N", "postmiles": [7.001, 14], "stations": ["B1", "B2"]},
    ]
}
COMPLETE = CONFIG | {"incidents_complete": ["2022-01-01", "2022-12-31"]}


def tables(seed, days=13, incidents=110):
    """Readings with holes and imputed values, incidents on and around the road, and the stations."""
    random = np.random.default_rng(seed)
    times = pd.date_range(START, periods=288 * days, freq="5min")
    readings = pd.DataFrame(itertools.product(times, POSTMILES), columns=["time", "station"])
    for name, usual in (("speed", 60), ("flow", 300), ("occupancy", 0.1)):
        values = usual * np.repeat(random.lognormal(0, 0.2, (len(times) // 4, 5)), 4, axis=0).ravel()
        values *= random.uniform(0.95, 1.05, len(values))
        readings[name] = np.where(random.random(len(values)) < 0.15, np.nan, values.round(3))
    readings["observed"] = np.where(random.random(len(readings)) < 0.1, 0, 100)
    minutes = random.integers(1440 * days, size=incidents)
    # Many lie near midnight, and near each other.
    minutes[::4] = minutes[::4] // 1440 * 1440 + random.choice([0, 5, 12, 30, 1400, 1439], len(minutes[::4]))
    events = pd.DataFrame(
        {
            "time": START + pd.to_timedelta(minutes, "min"),
            "id": [f"i{number}" for number in range(incidents)],
            "freeway": 5,
            "direction": random.choice(list("NNNNNS"), incidents),
            "postmile": random.integers(0, 33, incidents) / 2,
            "kind": random.choice(["crash", "crash", "debris"], incidents),
        }
    )
    stations = pd.DataFrame(
        {"station": POSTMILES.keys(), "freeway": 5, "direction": "N", "postmile": POSTMILES.values()}
    )
    return readings, events, stations


def _mean(values, least=1):
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if len(known) >= least else None


def _over(one, other):
    return one / other if one is not None and other else None


def literal_cases(readings, events, kinds):
    """By id, why an incident is left out, or for each condition its own state and the controls'."""
    values = {
        (name, row.station, row.time): getattr(row, name)
        for row in readings[readings.observed > 0].itertuples()
        for name in ("speed", "flow", "occupancy")
        if not np.isnan(getattr(row, name))
    }
    block = [day for day in sorted(set(readings.time.dt.normalize())) if day.weekday() < 5][:10]
    road = sorted(
        (row.time, row.postmile, row.id, row.kind) for row in events.itertuples() if row.direction == "N"
    )

    def in_wake(slot, postmile, others):
        return any(
            timedelta(0) <= slot - time.floor("5min") < timedelta(hours=2) and abs(at - postmile) <= 3
            for time, at, *_ in others
        )

    def slots(name, station, slot, first, last):
        return [
            values.get((name, station, slot - timedelta(minutes=5 * back))) for back in range(first, last + 1)
        ]

    @functools.cache
    def level(name, station, slot, lag=3):
        return _mean(slots(name, station, slot, lag, lag + 2), 2)

    found = {}
    for place, (time, postmile, name, kind) in enumerate(road):
        if postmile > 14 or kind not in kinds:
            continue
        site, slot = min(POSTMILES.values(), key=lambda at: abs(at - postmile)), time.floor("5min")
        here = [station for station, at in POSTMILES.items() if abs(at - site) <= 0.5]
        others = [day + (slot - slot.normalize()) for day in block if day != slot.normalize()]
        row = [slot, *(other for other in others if not in_wake(other, site, road))]

        def usual(variable, station, row=row):
            known = [found for other in row if (found := level(variable, station, other)) is not None]
            return statistics.median(known) if len(known) >= 3 else None

        def spread(station, at):
            known = [value for value in slots("speed", station, at, 3, 8) if value is not None]
            return statistics.pstdev(known) / statistics.fmean(known) if len(known) >= 4 else None

        def over_usual(variable, usual=usual):
            return lambda one, when: _over(level(variable, one, when), usual(variable, one))

        rules = {
            "slow": (over_usual("speed"), lambda value: value < 0.9),
            "jammed": (over_usual("speed"), lambda value: value < 0.7),
            "slowing": (
                lambda one, when: _over(level("speed", one, when), level("speed", one, when, 6)),
                lambda value: value < 0.95,
            ),
            "unsteady": (spread, lambda value: value > 0.05),
            "fast": (over_usual("speed"), lambda value: value > 1.05),
            "heavy": (over_usual("flow"), lambda value: value > 1.1),
            "light": (over_usual("flow"), lambda value: value < 0.9),
            "dense": (over_usual("occupancy"), lambda value: value > 1.15),
        }
        states = {}
        for condition, (measure, holds) in rules.items():
            means = [_mean([measure(station, at) for station in here]) for at in row]
            own, *controls = [None if mean is None else holds(mean) for mean in means]
            states[condition] = (
                (None, None) if own is None or _mean(controls) is None else (own, round(_mean(controls), 6))
            )
        reasons = {
            "no_station": abs(site - postmile) > 2,
            "block_not_full": slot.normalize() not in block,
            "after_another": in_wake(slot, postmile, road[:place]),
            "no_readings": states["slow"][0] is None,
        }
        found[name] = next((reason for reason, applies in reasons.items() if applies), states)
    return found
