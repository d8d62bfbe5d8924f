import itertools
import json

import numpy as np
import pandas as pd
import pytest

import monitor
from benchmarks import hot_spot_calibration as calibration
from stream_sources.records import KM_PER_MILE
from tests.studies.hot_spots import literal
from tests.studies.hot_spots.one_road import CONFIG, PLANTED, POSTMILES, START, tables

FIGURES = ["observed", "expected", "interval_low", "interval_high", "like_places"]


def spots(*frames, **config):
    return monitor.replay(*frames, config=CONFIG | config).to_dict()["areas"][0]["hot_spots"]


@pytest.mark.parametrize(("seed", "units", "days"), [(1, "metric", 9), (2, "us", 40)])
def test_every_place_has_the_figures_of_the_formulas_written_out(seed, units, days):
    frames, km = tables(seed, days), 1 if units == "metric" else KM_PER_MILE
    if units == "us":
        # Second crashes, so that the counts bunch.
        echoes = frames[1][::3].assign(kind="second")
        frames = frames[0], pd.concat([frames[1], echoes]), frames[2]
    wanted, found = literal.hot_spots(*frames, km), {}
    for row in monitor.replay(*frames, config=CONFIG | {"units": units}).hot_spots.itertuples():
        place = {
            "stretch": [row.station],
            "cell": [row.station, row.period],
            "window": [round(10 * km * row.postmile_from)],
        }
        found[row.type, *place[row.type]] = [getattr(row, name) for name in FIGURES]
        assert row.excess == pytest.approx(row.expected - row.like_places, abs=1e-3)
        assert row.expected_per_year == pytest.approx(row.expected * 365 / days, rel=1e-4)
        assert row.marked == (row.interval_low > row.like_places)
    assert found.keys() == wanted.keys()
    for key, figures in wanted.items():
        assert found[key] == pytest.approx(figures, rel=2e-5), key


def test_the_planted_places_lead_and_no_two_listed_windows_overlap(result):
    found = result.to_dict()["areas"][0]["hot_spots"]
    windows = found["windows"]
    for window, planted in zip(windows, PLANTED, strict=False):
        assert window["marked"] and window["postmiles"][0] < planted < window["postmiles"][1]
    assert not any(window["marked"] for window in windows[2:])
    spans = sorted(window["postmiles"] for window in windows)
    assert all(one[1] <= then[0] for one, then in itertools.pairwise(spans))
    assert (found["cells"][0]["station"], found["cells"][0]["period"]) == ("s3", "weekday 15:00-20:00")
    streets = result.hot_spots.query("type == 'window'").set_index("postmile_from").cross_streets
    assert streets[[12.3, 12.5, 20.0]].tolist() == ["C Street to D Street", "D Street", "near G Street"]
    assert pd.isna(streets[14.1])
    assert "seasons are not allowed for" in found["summary"]


def test_of_windows_that_tie_the_one_centred_on_its_incidents_is_taken(frames):
    readings, events, stations = frames
    events = events[:30].assign(postmile=[15.3, 15.5] * 15)
    assert spots(readings, events, stations)["windows"][0]["postmiles"] == [14.9, 15.9]


def test_the_order_of_the_rows_and_repeats_change_no_digit(frames, result):
    readings, events, stations = (frame.sample(frac=1, random_state=1) for frame in frames)
    again = spots(events[:70], stations, readings, events, variables="speed")
    assert json.dumps(again) == json.dumps(result.to_dict()["areas"][0]["hot_spots"])


def test_the_config_sets_the_order_the_number_and_the_kinds(frames):
    found = spots(*frames, hot_spots={"top": 3, "rank_by": "excess"}, incidents="debris")
    inside = frames[1].query("kind == 'debris' and 9.55 <= postmile <= 23.75")
    assert found["incidents"] == len(inside)
    for name in ("stretches", "cells", "windows"):
        excess = [spot["excess"] for spot in found[name]]
        assert len(excess) == 3 and excess == sorted(excess, reverse=True)


def test_a_year_of_weekdays_has_five_sevenths_of_the_days(frames):
    found = spots(*frames, days="weekdays")
    first = found["windows"][0]
    assert found["days"] == 10 and not any("weekend" in cell["period"] for cell in found["cells"])
    assert first["expected_per_year"] == pytest.approx(first["expected"] * 365 * 5 / 7 / 10, rel=1e-5)


def test_a_link_with_fewer_days_counts_only_those_and_keeps_its_rank(frames):
    road = {"freeway": 5, "direction": "N"}
    links = [
        {"name": "a", "postmiles": [9, 14.6], "to": "2022-01-07"},
        {"name": "b", "postmiles": [14.61, 25]},
    ]
    found = spots(*frames, link=[road | link for link in links])
    first = found["windows"][0]
    early = frames[1][frames[1].time < "2022-01-08"]
    assert first["postmiles"][0] < PLANTED[0] < first["postmiles"][1]
    assert first["observed"] == early.postmile.between(*first["postmiles"], inclusive="left").sum()
    assert first["expected_per_year"] == pytest.approx(first["expected"] * 365 / 5, rel=1e-5)


def test_a_station_that_replaces_another_shares_its_road_and_loses_no_incident(frames, tmp_path):
    readings, events, stations = frames
    later = (readings.station == "s4") & (readings.time >= START + pd.Timedelta(days=6))
    stations.to_csv(tmp_path / "stations_2022_01_01.csv", index=False)
    stations.replace({"s4": "new", 16.2: 16.4}).to_csv(tmp_path / "stations_2022_01_09.csv", index=False)
    found = spots(readings.assign(station=readings.station.mask(later, "new")), events, tmp_path)
    assert {one["station"] for one in found["stretches"]} == {*POSTMILES, "new"}
    assert sum(one["observed"] for one in found["stretches"]) == events.postmile.between(9.55, 23.75).sum()


def test_with_no_flow_like_places_follow_the_length_alone(frames):
    found = spots(frames[0].drop(columns="flow"), *frames[1:], variables="speed")
    each = [one["like_places"] / np.ptp(one["postmiles"]) for one in found["stretches"]]
    assert each == pytest.approx([each[0]] * 8, rel=1e-4) and "no flow readings" in found["summary"]


def test_a_cost_gives_money_by_the_areas_mix_of_kinds_and_names_the_kinds_that_lack_one(frames, result):
    assert result.hot_spots[["cost_per_year", "congestion_share"]].isna().all(axis=None)
    inside = frames[1][frames[1].postmile.between(9.55, 23.75)]
    crashes = (inside.kind == "crash").mean()
    for cost, each, warned in (
        (900, 900, False),
        ({"Crash": 1000, "other": 10}, 10 + 990 * crashes, False),
        ({"collisions": 1000}, 1000 * crashes, True),
    ):
        found = monitor.replay(*frames, config=CONFIG | {"hot_spots": {"cost": cost}})
        first = found.hot_spots.iloc[0]
        assert first.cost_per_year == pytest.approx(each * first.expected_per_year, rel=1e-4)
        assert first.excess_cost_per_year == pytest.approx(each * first.excess_per_year, rel=1e-4)
        assert any("hot_spots.cost" in text and "debris" in text for text in found.warnings) == warned


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"cost": -1}, "hot_spots.cost must be a plain number"),
        ({"cost": "1,500"}, "hot_spots.cost must be a plain number"),
        ({"cost": "1.500"}, "hot_spots.cost must be a plain number"),
        ({"cost": {"crash": "much"}}, '"crash" must be a plain number'),
        ({"cost": {"crash": 1, "Crash": 2}}, "is given twice"),
        ({"top": 0}, "hot_spots.top must be greater"),
    ],
)
def test_a_wrong_setting_is_refused(frames, section, message):
    with pytest.raises(monitor.PrecursorError, match=message):
        monitor.replay(*frames, config={"hot_spots": section})


@pytest.mark.parametrize(("days", "per_day"), [(28, 1), (60, 17)])
def test_chance_alone_seldom_marks_a_place(days, per_day):
    assert sum(calibration.one_run([0, run], days, per_day, 0)[1] > 0 for run in range(60)) <= 3


@pytest.mark.parametrize("grid", [1, 0.5])
def test_postmiles_that_are_rounded_make_no_excess_and_hide_no_hot_spot(grid):
    readings, events, stations = tables(incidents=900, planted=(0, 200))
    events = events.assign(postmile=(events.postmile / grid).round() * grid)
    found = spots(readings.assign(flow=300, speed=60), events, stations, units="us")
    [(low, high)] = [window["postmiles"] for window in found["windows"] if window["marked"]]
    assert low <= round(PLANTED[1] / grid) * grid < high
    others = [window["observed"] / window["like_places"] for window in found["windows"][1:6]]
    assert np.mean(others) == pytest.approx(1, abs=0.15)


def test_on_real_crashes_the_promise_holds_where_the_counts_overstate_it(shared_data):
    pairs = calibration.splits([shared_data / "taiwan/south"], shared_data / "taiwan/taiwan.toml")
    for which, count, separate in calibration.TAIWAN.values():
        found = np.mean([calibration.scored(*pair, which, count) for pair in pairs], axis=0)
        assert found == pytest.approx(separate, rel=0.1)
