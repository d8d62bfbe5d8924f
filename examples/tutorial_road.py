"""Writes the tutorial's simulated road into two folders: `python examples/tutorial_road.py road later`.

Traffic slows now and then, and for as long as it does, incidents 15 minutes later are four times as likely.
A junction at mile 7.2 has incidents of its own. The second folder has the next 16 weeks, in which the risk
from mile 6 to 8 is halved. The freeway's and the stations' numbers are those that mark data as simulated.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

DAYS, STATIONS, MILES_APART = 112, 12, 2
ROAD = {"freeway": 991, "direction": "N"}
JUNCTION = 7.2
# The chance of an incident in one 5-minute slot, near a station and at the junction.
HAZARD, JUNCTION_HAZARD = 0.0015, 0.002
WHEN_SLOW, AFTER_THE_CHANGE = 4, 0.5


def station_tables(station, postmile, time, changed, random):
    hour = (time.hour + time.minute / 60).to_numpy()
    usual = 60 + 300 * np.sin(np.pi * hour / 24) ** 2
    # A spell lasts 90 minutes, and there are about two a day.
    slow = np.convolve(random.random(len(time)) < 2 / 288, np.ones(18))[: len(time)] > 0
    flow = usual * random.normal(1, 0.08, len(time))
    speed = np.where(slow, 48, 65) + random.normal(0, 1.5, len(time))
    readings = {"time": time, "station": station, "flow": flow.astype(int), "speed": speed.round(1)}

    has_junction = abs(postmile - JUNCTION) < MILES_APART / 2
    hazard = HAZARD + JUNCTION_HAZARD * has_junction
    risk = np.where(np.roll(slow, 3), WHEN_SLOW, 1) * (AFTER_THE_CHANGE if changed and has_junction else 1)
    when = time[random.random(len(time)) < hazard * risk]
    when += pd.to_timedelta(random.integers(5, size=len(when)), "min")
    anywhere = postmile + MILES_APART * random.uniform(-0.47, 0.47, len(when))
    where = np.where(random.random(len(when)) < HAZARD / hazard, anywhere, JUNCTION).round(1)
    incidents = {"time": when, **ROAD, "postmile": where, "kind": "simulated crash"}
    return pd.DataFrame(readings), pd.DataFrame(incidents)


def main(folders):
    random = np.random.default_rng(0)
    postmiles = {9900001 + number: MILES_APART * (number + 0.5) for number in range(STATIONS)}
    for period, folder in enumerate(map(Path, folders)):
        start = pd.Timestamp("2023-01-02") + pd.Timedelta(days=DAYS * period)
        time = pd.date_range(start, periods=DAYS * 288, freq="5min")
        tables = [station_tables(*place, time, period > 0, random) for place in postmiles.items()]
        folder.mkdir(parents=True, exist_ok=True)
        for name, parts in zip(("readings.csv", "incidents.csv"), zip(*tables, strict=True), strict=True):
            table = pd.concat(parts).sort_values("time", kind="stable")
            table.to_csv(folder / name, index=False)
        stations = pd.DataFrame({"station": postmiles.keys(), **ROAD, "postmile": postmiles.values()})
        stations.to_csv(folder / "stations.csv", index=False)


if __name__ == "__main__":
    main(sys.argv[1:] or ["road", "later"])
