"""The watch list, the silent stations and the feed's freshness, as the routes and the metrics give them."""

import numpy as np
import pytest

from monitor.reports.metrics import of_the_input, printed
from stream_sources.records import DAY, Incident, Incidents, Origin, Progress, Readings
from stream_sources.source import Begin, End
from tests.outputs import live_metrics_of, metrics_of, samples, status_page
from tests.studies.forecast.road import FIRST, Fed, calm

# From 12:00 to 14:00.
JAM = {"jam": (4, 5), "slots": slice(144, 168)}


@pytest.fixture
def fed(road, days):
    return Fed(road).history(days)


def values(page, name):
    return {
        next(iter(one.labels.values())): one.value for one in samples(page) if one.name == f"precursor_{name}"
    }


def test_a_jam_is_one_spell_that_keeps_its_id_and_ends_a_quarter_of_an_hour_after_it(road, fed):
    today, seen = calm(road, 20, **JAM), {}
    fed.give(20, today, 0, 140)
    for slot in range(140, 176):
        seen[slot] = fed.give(20, today, slot, slot + 1).route(fed.time(20, slot + 1))
    listed = {slot: found["spells"] for slot, found in seen.items() if found["spells"]}
    assert min(listed) == 144 and 169 <= max(listed) <= 172
    [name] = {spell["id"] for spells in listed.values() for spell in spells}
    [spell], places = listed[150], [at.postmile for at in road.stations]
    assert name in {f"7-N-20240121T1200-{at:g}" for at in places[4:6]}
    assert spell["postmiles"] == pytest.approx([np.mean(places[3:5]), np.mean(places[5:7])])
    assert (spell["stations"], spell["since"], spell["area"]) == (["S04", "S05"], "2024-01-21 12:00", "all")
    assert listed[144][0]["why"] == "speed fell to 30 km/h" and spell["why"] == "slow at 30 km/h"
    # The road's incidents are 12 times as likely in a jam.
    assert 5 < spell["times_usual"] < 25
    assert (
        seen[150].items() >= {"time": "2024-01-21 12:30", "stale": False, "stations": 12, "silent": 0}.items()
    )


def test_the_list_is_the_same_after_a_restart_and_on_a_replica_that_read_in_another_order(
    road, days, tmp_path
):
    """The jam lasts over midnight, and yesterday closes meanwhile."""
    evening, morning = calm(road, 20, (4, 5), slice(270, 288)), calm(road, 21, (4, 5), slice(0, 30))
    first = Fed(road, tmp_path).history(days).give(20, evening, covered=False)
    [spell] = first.route(first.time(21, 0))["spells"]
    before = first.give(21, morning, 0, 10).route(now := first.time(21, 10))
    assert [one["id"] for one in before["spells"]] == [spell["id"]]
    assert first.give(20, evening).route(now) == before
    first.close()
    replica = Fed(road).give(21, morning, 5, 10).give(20, evening).history(days).give(21, morning, 0, 5)
    assert Fed(road, tmp_path).route(now) == replica.route(now) == before


def test_no_forecast_changes_when_later_data_does(road, days, fed):
    today, now = calm(road, 20, **JAM), fed.time(20, 150)

    def forecasts():
        return fed.route(now), live_metrics_of(fed.at(now), now)

    fed.give(20, today, 0, 152)
    before = forecasts()
    fed.give(20, days[3], 152)
    assert before[0]["spells"] and forecasts() == before
    fed.give(21, days[4])
    assert forecasts() == before


def test_the_metrics_and_the_map_give_the_list_and_the_metrics_go_when_it_is_stale(road, fed):
    fed.give(20, calm(road, 20, **JAM), 0, 150)
    snapshot, [spell] = fed.at(now := fed.time(20, 150)), fed.route(now)["spells"]
    page = live_metrics_of(snapshot, now)
    assert values(page, "watch_spells") == {"all": 1}
    rates = values(page, "expected_incidents_per_hour")
    assert rates["far"] < spell["expected_per_hour"] < rates["near"]
    assert not samples(live_metrics_of(snapshot, now + 1260))
    assert fed.route(now + 1260).items() >= {"stale": True, "spells": [spell]}.items()
    score, page = fed.forecast(), metrics_of(snapshot)
    assert values(page, "forecast_captured_ratio") == {"all": score["captured"]}
    assert values(page, "forecast_flagged_ratio") == {"all": score["flagged"]}
    [feature] = fed.route(now, "/api/watch.geojson")["features"]
    assert feature["id"] == spell["id"] and feature["properties"].items() >= spell.items()
    points = [[at.longitude, at.latitude] for at in road.stations[4:6]]
    assert feature["geometry"] == {"type": "LineString", "coordinates": points}


def test_areas_that_overlap_give_their_spells_different_ids(road, days):
    areas = [{"name": "one", "links": ["near"]}, {"name": "both", "links": ["near", "far"]}]
    fed = Fed(road, area=areas).history(days).give(20, calm(road, 20, **JAM), 0, 150)
    spells = fed.route(fed.time(20, 150))["spells"]
    assert sorted((one["area"], one["id"].rpartition("-")[2]) for one in spells) == [
        ("both",) * 2,
        ("one",) * 2,
    ]


@pytest.mark.parametrize("config", [{}, {"forecast": {"enabled": False}}, {"areas": {"enabled": False}}])
def test_silent_stations_are_counted_and_named_everywhere_once_over_twenty_minutes_behind(road, days, config):
    fed, today = Fed(road, **config).history(days), calm(road, 20, silent=range(1, 12), since=100)
    assert fed.give(20, today, 0, 104).route(fed.time(20, 104))["silent"] == 0
    snapshot = fed.give(20, today, 104, 105).at(now := fed.time(20, 105))
    for path in ("/api/watch", "/api/now"):
        found = fed.route(now, path)
        assert found["silent"] == len(found["silent_stations"]) == 11
        assert found["silent_stations"][0] == {
            "station": "S01",
            "links": ["near"],
            "last": "2024-01-21 08:15",
        }
    assert values(metrics_of(snapshot), "silent_stations") == {"near": 5, "far": 6}
    page = status_page(snapshot, now=now)[1]
    assert "11 of 12 stations are silent" in page and "S11" in page and "No spell to watch" not in page
    if not config:
        assert "No spell at 1 of 12 stations" in page and page.index('id="watch"') < page.index("<h1>")
        assert len(fed.route(now, "/api/watch.geojson")["features"]) == 11


def test_a_station_that_died_over_a_week_ago_is_no_longer_silent_but_still_unknown(road, fed):
    counts = []
    for number in range(20, 28):
        found = fed.give(number, calm(road, number, silent=[2])).route(fed.time(number, 288))
        counts.append((found["silent"], found["unknown"]))
    assert counts == [(1, 1)] * 7 + [(0, 1)]
    assert "1 station has no usable reading" in status_page(fed.at(now := fed.time(28, 0)), now=now)[1]


def test_imputed_readings_are_silence_and_give_no_count_of_spells(road, fed):
    names, today = tuple(at.id for at in road.stations), calm(road, 20)
    imputed = Readings(FIRST + 20, 0, names, today.readings, np.zeros((12, 288))).between(0, 50)
    snapshot = fed.take([Begin(Origin("imputed"), ""), imputed, End()]).at(now := fed.time(20, 50))
    assert fed.route(now)["silent"] == 12 and not values(live_metrics_of(snapshot, now), "watch_spells")
    assert "No readings to forecast from" in status_page(snapshot, now=now)[1]


@pytest.mark.parametrize(("day", "slots"), [(20, (200, 201)), (20, (200, 240)), (22, (0, 288))])
def test_rows_from_the_future_make_no_feed_fresh_and_no_station_silent(road, fed, day, slots):
    fed.give(20, calm(road, 20), 0, 100).give(
        day, calm(road, day, silent=range(1, 12)), *slots, covered=False
    )
    snapshot = fed.at(now := fed.time(20, 120))
    for path in ("/api/watch", "/api/now"):
        assert (
            fed.route(now, path).items() >= {"time": "2024-01-21 08:15", "stale": True, "silent": 0}.items()
        )
    reached = values(printed(of_the_input(fed.config, snapshot.feeds)).decode(), "feed_timestamp_seconds")
    assert reached["readings"] < fed.time(20, 100) and not samples(live_metrics_of(snapshot, now))
    page = status_page(snapshot, now=now)[1]
    assert "The data is stale" in page and "reach into the future" in page


def test_an_incident_from_the_future_does_not_make_its_table_fresh(road, days):
    fed, wrong = (
        Fed(road).give(0, days[0], covered=False),
        Incident((FIRST + 300) * DAY, "x", "", "7", "N", 3.0),
    )
    table = [
        Incidents((*road.incidents(0, days[0]), wrong)),
        Progress("incidents", 0, (FIRST + 301) * DAY, True),
    ]
    fed.take([Begin(Origin("table"), ""), *table, End()])
    assert fed.at(fed.time(9, 0)).feeds.reached["incidents"] == (FIRST + 1) * DAY
