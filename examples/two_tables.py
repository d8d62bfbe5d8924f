"""Writes the tutorial's two simulated tables: `python examples/two_tables.py road`.

Traffic slows now and then, and for as long as it does, incidents 15 minutes later are four times as likely.
The freeway's and the stations' numbers are those that mark data as simulated.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

DAYS, STATIONS = 112, 4
# The chance of an incident near a station in one 5-minute slot, and what slow traffic multiplies it by.
HAZARD, WHEN_SLOW = 0.003, 4


def station_tables(number, time, random):
    hour = (time.hour + time.minute / 60).to_numpy()
    usual = 60 + 300 * np.sin(np.pi * hour / 24) ** 2
    # A spell lasts 90 minutes, and there are about two a day.
    slow = np.convolve(random.random(len(time)) < 2 / 288, np.ones(18))[: len(time)] > 0
    flow = usual * random.normal(1, 0.08, len(time))
    speed = np.where(slow, 48, 65) + random.normal(0, 1.5, len(time))
    readings = {"time": time, "station": 9900001 + number, "flow": flow.astype(int), "speed": speed.round(1)}
    hit = random.random(len(time)) < HAZARD * np.where(np.roll(slow, 3), WHEN_SLOW, 1)
    when = time[hit] + pd.to_timedelta(random.integers(5, size=hit.sum()), "min")
    postmile = (5 * number + random.uniform(0.5, 4.5, hit.sum())).round(1)
    incidents = {
        "time": when,
        "freeway": 991,
        "direction": "N",
        "postmile": postmile,
        "kind": "simulated crash",
    }
    return pd.DataFrame(readings), pd.DataFrame(incidents)


def main(folder):
    random = np.random.default_rng(0)
    time = pd.date_range("2023-01-02", periods=DAYS * 288, freq="5min")
    tables = zip(*(station_tables(number, time, random) for number in range(STATIONS)), strict=True)
    folder.mkdir(parents=True, exist_ok=True)
    for name, parts in zip(("readings.csv", "incidents.csv"), tables, strict=True):
        table = pd.concat(parts).sort_values("time", kind="stable")
        table.to_csv(folder / name, index=False, date_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "road"))
