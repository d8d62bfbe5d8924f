import random
from collections import Counter
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.config.shard import Shard
from tests.monitors import Monitor
from tests.outputs import drawing_of, history_of, json_of, report_of
from tests.pems import written
from tests.studies.area.small_area import COMPLETE, CONFIG, literal_cases, tables


def area_of(*inputs, **settings):
    return monitor.replay(*inputs, config=COMPLETE | settings).to_dict()["areas"][0]


@pytest.fixture(scope="module")
def road():
    return tables(0)


@pytest.mark.parametrize("seed", range(3))
def test_cases_controls_and_conditions_are_those_of_a_literal_version(seed):
    readings, events, stations = tables(seed)
    result = monitor.replay(readings, events, stations, config=COMPLETE | {"incidents": ["crash"]})
    expected = literal_cases(readings, events, ["crash"])
    [area] = result.to_dict()["areas"]
    assert Counter(area["left_out"]) == Counter(fate for fate in expected.values() if isinstance(fate, str))
    assert area["incidents"] == len(expected) and area["left_out"]["after_another"] and area["cases"] > 10
    conditions = [one["name"] for one in area["conditions"]]
    cases = result.area_cases.astype(object).where(result.area_cases.notna(), None)
    assert {
        row["incident_id"]: {name: (row[name], row[f"{name}_in_controls"]) for name in conditions}
        for row in cases.to_dict("records")
    } == {name: fate for name, fate in expected.items() if not isinstance(fate, str)}


def served(config, state, paths, shard=None):
    """The areas after each file in turn, with a restart now and then."""
    for start in range(0, len(paths), 7):
        with closing(Monitor(None, config, state, shard)) as fed:
            for path in paths[start : start + 7]:
                assert not fed.read(path).relinked
                areas = fed.document()["areas"]
    return areas


def pieces(folder, road, draw):
    readings, events, stations = road
    parts = [part for _, part in readings.groupby([readings.time.dt.day // 3, readings.station.str[0]])]
    parts += [events.iloc[start::3] for start in range(3)] + [events.iloc[:30], stations]
    paths = [written(folder / f"{at}.csv", part.to_csv(index=False)) for at, part in enumerate(parts)]
    return draw.sample(paths, len(paths)) + draw.sample(paths, 2)


@pytest.mark.parametrize("seed", range(2))
def test_order_repeats_batches_restarts_and_revisions_change_no_digit(tmp_path, road, seed):
    paths = pieces(tmp_path, road, random.Random(seed))
    # Two files are wrong at first, and corrected at the end.
    wrong = [road[0].head(6000).assign(speed=11.0), road[1].sort_values("time").assign(postmile=1.0)]
    for name, table in zip("xy", wrong, strict=True):
        served(COMPLETE, tmp_path / "state", [written(tmp_path / name, table.to_csv(index=False))])
    assert served(COMPLETE, tmp_path / "state", paths) != [area_of(*road)]
    right = [road[0].head(6000), road[1].sort_values("time")]
    corrected = [
        written(tmp_path / name, table.to_csv(index=False)) for name, table in zip("xy", right, strict=True)
    ]
    assert served(COMPLETE, tmp_path / "state", corrected) == [area_of(*road)]


def test_a_revised_block_gives_the_digits_of_one_that_was_right_from_the_start(tmp_path):
    readings, events, stations = tables(1, days=45, incidents=400)
    parts = [part for _, part in readings.groupby((readings.time - readings.time.min()).dt.days // 12)]

    def after(*files):
        """The JSON's areas, and their metrics on each past day."""
        with closing(Monitor(tmp_path, COMPLETE)) as fed:
            for name, table in (("stations", stations), ("events", events), *files):
                snapshot = fed.feed(str(name), table.to_csv(index=False)).snapshot()
            past = history_of(snapshot, tmp_path / "history").splitlines()
        return json_of(snapshot)["areas"], [line for line in past if line.startswith("precursor_area_")]

    right, wrong = after(*enumerate(parts)), parts[1].assign(speed=parts[1].speed.to_numpy()[::-1])
    shuffled = [(3, parts[3]), (1, wrong), (0, parts[0]), (2, parts[2])]
    assert all(one != other for one, other in zip(after(*shuffled), right, strict=True))
    assert after(*shuffled, (1, parts[1])) == right


def test_a_named_area_is_served_whole_by_one_shard_and_a_shards_all_holds_its_own_links(tmp_path, road):
    other = {"name": "C", "freeway": 8, "direction": "E", "postmiles": [0, 1], "stations": ["C1"]}
    config = COMPLETE | {"link": [*CONFIG["link"], other]}
    named = config | {"area": [{"name": "both", "links": ["a", "B"]}]}
    paths = [written(tmp_path / f"{at}.csv", table.to_csv(index=False)) for at, table in enumerate(road)]
    for settings, name in ((named, "both"), (config, "all")):
        found = [
            area for at in range(3) for area in served(settings, None, paths, Shard(at, 3)) if area["cases"]
        ]
        assert found == [area_of(*road) | {"name": name}]


def test_the_variables_and_the_window_of_the_links_change_nothing(road):
    assert area_of(*road, variables=["speed+flow"], window={"start": "09:00", "end": "10:00"}) == area_of(
        *road
    )


def test_only_the_links_that_gave_cases_are_counted_as_their_source(road):
    readings, events, stations = road
    result = monitor.replay(readings, events[events.postmile < 7], stations, config=COMPLETE)
    assert " from 1 of 2 links over " in report_of(result._snapshot, drawing_of())


def test_kilometres_change_no_rule(road):
    readings, events, stations = road
    km = [table.assign(postmile=table.postmile * 1.609344) for table in (events, stations)]
    links = [link | {"postmiles": [end * 1.609344 for end in link["postmiles"]]} for link in CONFIG["link"]]
    found, expected = area_of(readings, *km, units="metric", link=links), area_of(*road)
    assert (found["conditions"], found["left_out"]) == (expected["conditions"], expected["left_out"])


def test_a_silent_link_holds_no_block_open_and_its_stations_are_unknown_meanwhile(road):
    readings, events, stations = road
    silent = area_of(readings[readings.station.str[0].eq("A") | readings.time.dt.day.lt(5)], events, stations)
    whole = area_of(*road)
    assert silent["days"] == whole["days"] and 0 < silent["cases"] < whole["cases"]
    assert (
        silent["left_out"]["no_readings"] - whole["left_out"]["no_readings"]
        == whole["cases"] - silent["cases"]
    )


def test_stuck_and_impossible_values_are_left_out(road):
    readings, events, stations = road
    broken = readings.station.eq("A1") & readings.time.dt.day.between(5, 7)
    expected = area_of(readings.assign(speed=readings.speed.mask(broken)), events, stations)
    for value in (31.0, np.arange(len(readings)) % 50 + 200.0):
        assert (
            area_of(readings.assign(speed=readings.speed.mask(broken, value)), events, stations) == expected
        )


def test_without_speed_or_postmiles_it_gives_what_it_can_and_says_what_it_cannot(road):
    readings, events, _ = road
    named = pd.DataFrame({"time": events.time, "link": "A"})
    area = area_of(
        readings[["time", "station", "flow"]], named, link=[{"name": "A", "stations": ["A1", "A2"]}]
    )
    assert [one["name"] for one in area["conditions"] if one["evidence"] is not None] == ["heavy", "light"]
    assert (
        area["cases"] > 20
        and "With no speed or occupancy readings, it cannot test: slow, " in area["summary"]
    )


def test_at_a_site_that_never_has_speed_flow_decides_whether_an_incident_is_a_case(road):
    readings, events, stations = road
    mixed = readings.assign(speed=readings.speed.mask(readings.station.str[0] == "B"))
    both, by_speed, by_flow = (
        monitor.replay(table, events, stations, config=COMPLETE)
        for table in (mixed, readings, readings.drop(columns="speed"))
    )
    for link, alike in (("A", by_speed), ("B", by_flow)):
        found, expected = (one.matched[one.matched.site.str[0] == link] for one in (both, alike))
        assert len(found) > 20 and list(found.time) == list(expected.time)


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"to": "2022-01-09"}, "and it has 5 weekdays and 2 weekend days."),
        ({"days": "weekends"}, "and it has 0 weekdays and 3 weekend days."),
        ({"from": "2022-03-01"}, "No day has closed"),
    ],
)
def test_an_area_with_no_case_says_why(road, settings, why):
    area = area_of(*road, **settings)
    assert area["verdict"] == "too little data" and why in area["summary"]


def test_areas_can_be_switched_off_and_an_unknown_link_is_a_config_error(road):
    assert monitor.replay(*road, config=COMPLETE | {"areas": {"enabled": False}}).to_dict()["areas"] == []
    with pytest.raises(
        monitor.PrecursorError, match='area "x": links: there is no link "Aa"; did you mean "A"'
    ):
        monitor.replay(*road, config=COMPLETE | {"area": [{"name": "x", "links": ["Aa"]}]})
