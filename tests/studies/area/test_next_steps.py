"""With no finding, the first step that is named is the one that this data lacks most."""

import pandas as pd
import pytest

import monitor
from monitor.reports.view import next_steps
from tests.studies.area.queue_road import CONFIG, tables


def first_step(readings, events, stations, **settings):
    result = monitor.replay(readings, events, stations, config=CONFIG | settings)
    return next_steps(result._snapshot)[0], result


@pytest.fixture(scope="module")
def road():
    readings, events, stations = tables(count=300)
    return readings, events.assign(kind="crash"), stations


@pytest.mark.parametrize(
    ("kept", "where"), [([], "every station"), (["s1", "s2", "s3"], "21 of 24 stations")]
)
def test_speed_is_to_be_downloaded_where_most_stations_lack_it(road, kept, where):
    readings, *others = road
    step, _ = first_step(readings.assign(speed=readings.speed.where(readings.station.isin(kept))), *others)
    assert step.startswith(f"Download speed. It is missing at {where},")


def test_more_road_is_to_be_added_where_most_incidents_lie_elsewhere(road):
    readings, events, stations = road
    elsewhere = pd.concat([events.assign(freeway=way, id=events.id + str(way)) for way in (8, 9)])
    step, _ = first_step(readings, pd.concat([events, elsewhere]), stations)
    assert step.startswith("Add more road. 600 incidents lie away from the stations, against 300 near")


def test_collisions_are_to_be_tested_alone_where_they_are_few_but_enough(road):
    readings, events, stations = road
    mixed = events.assign(kind=events.kind.where(events.index % 4 == 0, "debris"))
    step, result = first_step(readings, mixed, stations)
    count = result.area_cases.kind.eq("CRASH").sum()
    assert "`--incidents collisions`" in step and f"They are {count} of the {len(result.area_cases)}" in step
    assert first_step(readings, mixed, stations, incidents="collisions")[0].startswith("Add more days")


def test_with_nothing_else_to_gain_it_says_how_long_to_wait(road):
    step, _ = first_step(*road, to="2022-01-09")
    assert step == "Add more days: a first verdict takes about 1 more week."
