"""A made-up road with two places that have more incidents than their traffic explains."""

import itertools

import numpy as np
import pandas as pd

START = pd.Timestamp("2022-01-03")
POSTMILES = {"s0": 10.0, "s1": 10.9, "s2": 12.4, "s3": 13.0, "s4": 16.2, "s5": 18.0, "s6": 21.5, "s7": 23.0}
PLANTED = (12.8, 20.3)
CONFIG = {"units": "metric", "incidents_complete": ["2022-01-01", "2023-12-31"]}


def tables(seed=0, days=12, incidents=160, planted=(45, 25)):
    """Readings with holes and one weak detector, incidents on and around the road, and the stations."""
    random = np.random.default_rng(seed)
    times = pd.date_range(START, periods=288 * days, freq="5min")
    readings = pd.DataFrame(itertools.product(times, POSTMILES), columns=["time", "station"])
    level = np.tile([300, 340, 20, 280, 400, 380, 250, 260], len(times))
    hour = readings.time.dt.hour.to_numpy()
    flow = (level * (1.2 - np.cos(hour * np.pi / 12)) * random.uniform(0.5, 0.9, len(level))).round() + 1
    readings["flow"] = np.where(random.random(len(flow)) < 0.1, np.nan, flow)
    readings["speed"] = (
        np.where((hour == 17) & (readings.station == "s3"), 40, 100) + random.normal(0, 1, len(flow))
    ).round(1)
    places = np.concatenate(
        [random.uniform(9, 24.5, incidents), *map(random.normal, PLANTED, (0.1, 0.1), planted)]
    )
    minutes = random.integers(1440, size=len(places))
    minutes[incidents : incidents + planted[0]] = random.integers(17 * 60, 18 * 60, planted[0])
    events = pd.DataFrame(
        {
            "time": START + pd.to_timedelta(1440 * random.integers(days, size=len(places)) + minutes, "min"),
            "freeway": 5,
            "direction": "N",
            "postmile": places.round(2),
            "kind": random.choice(["crash", "crash", "debris"], len(places)),
        }
    )
    stations = pd.DataFrame(
        {"station": POSTMILES.keys(), "freeway": 5, "direction": "N", "postmile": POSTMILES.values()}
    )
    stations["name"] = [f"{letter} Street" for letter in "ABCDEFGH"]
    stations["latitude"], stations["longitude"] = 37 + stations.postmile / 111.19, -122.0
    return readings, events, stations


def written(folder, frames, config=""):
    """The arguments of a command."""
    (data := folder / "data").mkdir(exist_ok=True)
    frames[0].to_parquet(data / "readings.parquet")
    frames[1].to_csv(data / "incidents.csv", index=False)
    frames[2].to_csv(data / "stations.csv", index=False)
    (folder / "road.toml").write_text(
        f'units = "metric"\nincidents_complete = [2022-01-01, 2023-12-31]\n{config}'
    )
    return data, "--config", folder / "road.toml"
