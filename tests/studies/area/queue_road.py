"""A made-up road of 20 weekdays, on which each incident leaves a queue behind it."""

import functools
import itertools

import numpy as np
import pandas as pd

START, DAYS = pd.Timestamp("2022-01-03"), 26
POSTMILES = {f"s{at}": 2.0 * at for at in range(24)}
ROAD = {"freeway": 5, "direction": "N", "postmiles": [0, 47]}
SETTINGS = {"simulated": True, "incidents_complete": ["2022-01-01", "2022-12-31"]}
CONFIG = SETTINGS | {"link": [{"name": "A", "stations": list(POSTMILES), **ROAD}]}


@functools.cache
def tables(ratio=1.0, late=0.0, from_postmile=0, count=700):
    """Slow spells last four hours, over eight miles. From that postmile on, they multiply the risk."""
    draw, slots = np.random.default_rng(0), 288 * DAYS
    slow = np.kron(draw.random((len(POSTMILES) // 4, slots // 48)) < 0.15, np.ones((4, 48), bool))
    speed = np.where(slow, 45, 60) * draw.uniform(0.98, 1.02, slow.shape)
    risk = np.where(slow & (np.array([*POSTMILES.values()]) >= from_postmile)[:, None], ratio, 1)
    at, when = np.unravel_index(draw.choice(risk.size, count, p=risk.ravel() / risk.sum()), risk.shape)
    for station, slot in zip(at, when, strict=True):
        start = slot - 8 * (draw.random() < late)
        speed[max(station - 1, 0) : station + 1, max(start, 0) : slot + 12] *= 0.5
    times = pd.date_range(START, periods=slots, freq="5min")
    readings = pd.DataFrame(itertools.product(POSTMILES, times), columns=["station", "time"])
    readings = readings.assign(speed=speed.ravel().round(2), flow=draw.integers(280, 320, speed.size))
    events = pd.DataFrame(
        {
            "time": times[when] + pd.to_timedelta(draw.integers(300, size=count), "s"),
            "id": [f"i{number}" for number in range(count)],
            "freeway": 5,
            "direction": "N",
            "postmile": np.abs(2.0 * at + draw.uniform(-0.9, 0.9, count)).round(2),
            "kind": draw.choice(["crash", "stall"], count),
        }
    )
    stations = pd.DataFrame(
        {"station": POSTMILES.keys(), "freeway": 5, "direction": "N", "postmile": POSTMILES.values()}
    )
    return readings, events, stations
