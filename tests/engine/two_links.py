"""Simulated days of two links, with their network and their area, and a pipeline on them."""

import csv

import numpy as np

from monitor.config import Config
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.reports.document import document
from monitor.studies import STUDIES
from stream_sources.clock import datetime_of
from stream_sources.records import DAY, SLOT, Incident, Incidents, Metadata, Origin, Readings, Station
from stream_sources.source import Begin, End

FIRST = 19_000
SETTINGS = {
    "incidents_complete": ["2022-01-01", "2022-12-31"],
    "variables": ["speed", "flow"],
    "link": [
        {"name": "A", "freeway": 5, "direction": "N", "postmiles": [0, 4], "stations": ["1", "2"]},
        {"name": "B", "freeway": 5, "direction": "N", "postmiles": [5, 9], "stations": ["3"]},
    ],
    "network": [{"name": "both", "links": ["A", "B"]}],
}
# Between them they keep every kind of value, and they read all the settings of a link's test.
FEW_STUDIES = [study for study in STUDIES if study.name in ("link", "area", "checks")]


def metadata(moved=0.0):
    places = {"1": 1.0, "2": 3.0 + moved, "3": 7.0}
    stations = (
        Station(name, "5", "N", at, True, latitude=33 + at / 69, longitude=-117)
        for name, at in places.items()
    )
    return Metadata(tuple(stations), FIRST + 70 if moved else 0, "12")


def day_events(number, version=1):
    """Slow days have incidents on link A. Station 2 steps to a new level, drops out and sticks."""
    draw, day = np.random.default_rng([number, version]), FIRST + number
    slow = draw.random() < 0.4
    speed = draw.normal(40 if slow else 60, 3, (3, 288)).round(1)
    flow = draw.normal(100, 9, (3, 288)).round() * [[1], [3 + 3 * (number > 60)], [40 if number == 9 else 1]]
    flow[1, draw.random(288) < 0.3] = np.nan
    speed[1] = 65 if number % 17 == 0 else speed[1]
    time = day * DAY + int(draw.integers(80, 160)) * SLOT
    rows = [Incident(time, f"id{number}", "", "5", "N", 2.5)] * slow
    rows += [Incident(time + 7000, f"at{number}", "", "5", "N", latitude=33.1, longitude=-117)] * (
        number % 3 == 0
    )
    readings = Readings(day, 0, ("1", "2", "3"), {"speed": speed, "flow": flow}, whole_day=True)
    return [Begin(Origin(f"/{number}", version=version), ""), readings, Incidents(tuple(rows)), End()]


def pipeline_on(store, cached=True, studies=STUDIES, loaded=True, **settings):
    config = Config.model_validate(SETTINGS | settings)
    pipeline = Pipeline(config, store, InputCounts(), studies, cached=cached)
    if loaded:
        pipeline.load()
    return pipeline


def answers(pipeline):
    """All of the JSON that follows from the data and the config alone."""
    pipeline.settle()
    pipeline.snapshot()
    pipeline.runner.catch_up()
    found = document(pipeline.snapshot())
    faults = [note for note in found["warnings"] if note["place"].startswith(("station", "link "))]
    return {"faults": faults, **{key: found[key] for key in ("links", "areas", "incidents")}}


def write_tables(folder, days):
    """The same days as plain tables."""
    folder.mkdir()
    stations = [(at.id, "5", "N", at.postmile, at.latitude, at.longitude) for at in metadata().stations]
    readings, incidents = [], []
    for _, grid, found, _ in map(day_events, range(days)):
        for (row, slot), speed in np.ndenumerate(grid.values["speed"]):
            flow = grid.values["flow"][row, slot]
            readings.append(
                (datetime_of(grid.day * DAY + slot * SLOT), row + 1, speed, flow if flow >= 0 else "")
            )
        incidents += [(datetime_of(one.time), one.id, "5", "N", *one[5:6], *one[7:9]) for one in found.rows]
    for name, header, rows in (
        ("stations", "station,freeway,direction,postmile,latitude,longitude", stations),
        ("readings", "time,station,speed,flow", readings),
        ("incidents", "time,id,freeway,direction,postmile,latitude,longitude", incidents),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as stream:
            csv.writer(stream).writerows([header.split(","), *rows])
