"""The survey's figures against plain sums over the tables."""

import tomllib
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import monitor
from monitor.studies.overview.results import Tally
from monitor.studies.overview.words import rate_of
from tests.monitors import LINK, Monitor, view_of
from tests.pems import chp_day, station_day
from tests.studies.area.small_area import CONFIG, POSTMILES, tables
from tests.studies.overview.towns import survey_of

# How much of its link lies nearest to each station.
LENGTHS = {"A": {"A1": 1.2, "A2": 1.0, "A3": 4.8}, "B": {"B1": 2.499, "B2": 4.5}}


def surveyed(*frames, **settings):
    config = CONFIG | {"incidents_complete": ["2022-01-01", "2022-12-31"]} | settings
    return view_of(monitor.replay(*frames, config=config), "overview").details


@pytest.fixture(scope="module")
def road():
    return tables(3)


@pytest.fixture(scope="module")
def found(road):
    return surveyed(*road)


def on_links(events):
    events = events[(events.direction == "N") & (events.postmile <= 14)]
    return events.assign(link=np.where(events.postmile <= 7, "A", "B"))


def travel_of(readings, link):
    """By time, where any of the link's stations has a flow."""
    lengths = pd.Series(LENGTHS[link])
    flow = readings.pivot(index="time", columns="station", values="flow")[lengths.index].dropna(how="all")
    return (flow * lengths).sum(axis=1) / (flow.notna() * lengths).sum(axis=1) * lengths.sum()


def test_a_rate_holds_incidents_against_the_travel_of_the_slots_whose_flow_is_known(road, found):
    events, travel = on_links(road[1]), {link: travel_of(road[0], link) for link in LENGTHS}
    for link, own in events.groupby("link"):
        rated = own.time.dt.floor("5min").isin(travel[link].index).sum()
        expected = (len(own), (own.kind == "crash").sum(), rated, travel[link].sum())
        assert found.links[link].tally == pytest.approx(expected)
    both = pd.concat(travel.values())
    assert [hour.travel for hour in found.hours] == pytest.approx(list(both.groupby(both.index.hour).sum()))
    assert [hour.incidents for hour in found.hours] == list(np.bincount(events.time.dt.hour, minlength=24))
    kinds = {kind.lower(): tally.incidents for kind, tally in found.kinds.items()}
    assert kinds == events.kind.value_counts().to_dict()


def test_an_incident_on_a_day_with_no_flow_is_counted_but_not_rated(road, found):
    readings, events, stations = road
    blind = readings.time.dt.day == 5
    total = surveyed(readings.assign(flow=readings.flow.mask(blind)), events, stations).total
    assert total.incidents == found.total.incidents
    assert total.rated == found.total.rated - (on_links(events).time.dt.day == 5).sum() < found.total.rated


def test_only_the_kinds_and_days_that_count_are_surveyed(road):
    found = surveyed(*road, incidents=["debris"], days="weekdays")
    events = on_links(road[1])
    assert found.total.incidents == ((events.kind == "debris") & (events.time.dt.weekday < 5)).sum()
    assert (list(found.kinds), len(found.days)) == (["DEBRIS"], 10)


def test_each_stations_coverage_is_its_share_of_the_slots(road, found):
    assert found.variables == ("flow", "speed", "occupancy")
    for one in (*found.links["A"].stations, *found.links["B"].stations):
        rows = road[0][road[0].station == one.name]
        assert one.shares == pytest.approx([rows[name].notna().mean() for name in found.variables])
        assert one.imputed == pytest.approx((rows.observed == 0).mean(), abs=0.005)


def test_usual_speed_is_the_median_of_like_days_over_observed_readings(road, found):
    [drawn], rows = found.roads, road[0][road[0].observed > 0]
    assert (drawn.name, [at.postmile for at in drawn.stations]) == ("5-N", list(POSTMILES.values()))
    assert sorted(mark.postmile for mark in drawn.marks) == sorted(on_links(road[1]).postmile)
    assert [(usual.weekend, usual.days) for usual in drawn.usual] == [(False, 10), (True, 3)]
    for usual in drawn.usual:
        like = rows[(rows.time.dt.weekday >= 5) == usual.weekend]
        quarter = like.time.dt.hour * 4 + like.time.dt.minute // 15
        daily = like.groupby(["station", quarter, like.time.dt.day]).speed.mean()
        np.testing.assert_allclose(usual.values, daily.groupby(level=[0, 1]).median().unstack(), rtol=1e-5)


def test_a_link_in_both_directions_has_the_travel_of_both_and_a_road_for_each(road, found):
    readings, events, stations = road
    mirrored = [
        table.assign(station=table.station + "s") for table in (readings, stations.assign(direction="S"))
    ]
    link = {"name": "A", "freeway": 5, "direction": "both", "postmiles": [0, 7]}
    both = surveyed(
        pd.concat([readings, mirrored[0]]), events, pd.concat([stations, mirrored[1]]), link=[link]
    )
    assert both.total.travel == pytest.approx(2 * found.links["A"].tally.travel)
    counts = events[events.postmile <= 7].direction.value_counts()
    assert {one.name: one.incidents for one in both.roads} == {"5-N": counts["N"], "5-S": counts["S"]}
    assert surveyed(*road, link=[link]).total.travel == 0


@pytest.mark.parametrize("count", [1, 7, 400])
def test_a_rates_interval_leaves_a_fortieth_of_the_chance_on_each_side(count):
    rate = rate_of(Tally(count + 3, 0, count, 2e6))
    assert rate.value == count / 2
    tails = stats.poisson.sf(count - 1, 2 * rate.low), stats.poisson.cdf(count, 2 * rate.high)
    assert tails == pytest.approx((0.025, 0.025))
    assert (rate_of(Tally(0, 0, 0, 1e6)).low, rate_of(Tally(count))) == (0, None)


def test_a_services_survey_leaves_out_all_but_the_last_91_days_and_says_so(tmp_path):
    days = [date(2022, 1, 10) + timedelta(number) for number in range(92)]
    with closing(Monitor(tmp_path)) as fed:
        fed.feed("readings", station_day(days[0], {400001: lambda slot: slot % 288}, count=288 * len(days)))
        fed.feed("chp", "".join(chp_day(day, "07:07") for day in days))
        recent = survey_of(fed.snapshot(details=True))
    whole = view_of(monitor.replay(tmp_path, config=tomllib.loads(LINK)), "overview").details
    assert (whole.recent, recent.recent, recent.days) == (False, True, whole.days[1:])
    assert (whole.total.incidents, recent.total.incidents) == (92, 91)
