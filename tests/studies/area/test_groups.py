"""Where a ratio holds: groups, contexts, hours, areas by road, and the user's own conditions."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import monitor
from monitor.studies.area.groups import allowing_for_looks
from tests.pems import written
from tests.programs import precursor, serving
from tests.studies.area.queue_road import CONFIG, ROAD, SETTINGS, tables

EVERY = ["corridor", "kind", "hours", "days", "section"]
TOML = "".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items())
RAIN = "from,to,context\n2022-01-04,2022-01-06,Rain\n2022-01-19 06:00,2022-01-19 18:00,rain\n"


def area_of(*inputs, config=CONFIG, **settings):
    return monitor.replay(*inputs, config=config | settings).to_dict()["areas"][0]


@pytest.fixture(scope="module")
def road():
    return tables(ratio=8, from_postmile=24)


@pytest.fixture(scope="module")
def grouped(road):
    return monitor.replay(*road, config=CONFIG, by=EVERY)


def test_each_grouping_shares_out_all_cases_and_one_group_is_the_whole(grouped):
    slow, whole = grouped.groups.query("condition == 'slow'"), grouped.conditions.iloc[0]
    assert slow.groupby("by").cases.sum().to_dict() == dict.fromkeys(EVERY, whole.cases)
    [corridor] = slow.query("by == 'corridor'").itertuples()
    assert (corridor.group, corridor.rate_ratio) == ("5-N", whole.rate_ratio) and np.isnan(corridor.p_differ)
    sections = slow.query("by == 'section'").cases
    assert len(sections) == 3 and sections.max() - sections.min() < 10


def test_a_dependence_on_half_the_road_shows_by_section_alone_and_changes_no_alert(road, grouped):
    slow = grouped.groups.query("condition == 'slow'")
    assert set(slow.query("p_differ <= 0.05").by) == {"section"}
    first, _, last = slow.query("by == 'section'").itertuples()
    assert first.interval_high < last.interval_low
    assert grouped.to_dict()["areas"][0] | {"groups": []} == area_of(*road)


def test_a_group_by_kind_has_the_ratio_of_a_study_of_that_kind(road, grouped):
    [group] = grouped.groups.query("condition == 'slow' and group == 'crash'").itertuples()
    alone = area_of(*road, incidents=["crash"])["conditions"][0]
    assert (group.cases, group.rate_ratio) == (alone["cases"], alone["rate_ratio"])


def test_the_allowance_for_many_looks_is_holms():
    p_values = np.random.default_rng(0).random(12) ** 3
    assert allowing_for_looks([None, *p_values])[1:] == pytest.approx(
        multipletests(p_values, method="holm")[1], rel=1e-3
    )


def test_by_context_a_case_is_compared_only_with_days_in_the_same_context(road, tmp_path):
    """On the three days of rain all is slow and there are more incidents. Among them, nothing differs."""
    readings, events, stations = tables()
    wet = events[events.time.dt.day.isin([8, 9, 15])]
    moved = wet.assign(time=wet.time - pd.to_timedelta(wet.time.dt.day.map({8: 4, 9: 4, 15: 9}), "D"))
    readings = readings.assign(
        speed=readings.speed.mask(readings.time.dt.day.between(4, 6), readings.speed / 2)
    )
    config = CONFIG | {"context": str(written(tmp_path / "rain.csv", RAIN))}
    result = monitor.replay(readings, events.drop(wet.index), moved, stations, config=config, by="context")
    rows = result.matched.dropna(subset="slow")
    time = rows.time.dt
    raining = time.day.between(4, 6) | time.day.eq(19) & time.hour.between(6, 17)
    assert rows.context.eq("rain").equals(raining)
    own = rows.set.map(rows[rows.case == 1].set_index("set").context)
    expected = rows[rows.context == own].groupby(["context", "set"]).size().gt(1).groupby("context").sum()
    groups = result.groups.query("condition == 'slow'").set_index("group")
    assert groups.cases.to_dict() == expected.to_dict()
    assert groups.interval_low["none"] < 1 < groups.interval_high["none"]


def test_a_context_holds_only_on_its_road_and_postmiles(road, tmp_path):
    table = (
        "Roadworks of 2022\n\nFROM;TO;Context;Freeway;Direction;Postmile_from;Postmile_to\n"
        "13.01.2022;20.01.2022;works;I-5;NB;10,5;20\n13.01.2022;20.01.2022;other way;5;S;;\n"
    )
    config = CONFIG | {"context": [str(written(tmp_path / "works.csv", table))]}
    rows = monitor.replay(*road, config=config).matched
    inside = rows.time.dt.day.between(13, 20) & rows.postmile.between(10.5, 20)
    assert inside.any() and list(rows.context) == list(np.where(inside, "works", "none"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2022-01-04,soon,rain,,", "soon.* is not a date"),
        ("2022-01-04,2022-01-02,rain,,", 'does not lie after "from"'),
        ("2022-01-04,2022-01-05,,,", "context.* is empty"),
        ("2022-01-04,2022-01-05,works,,3", "has no freeway beside it"),
        ("2022-01-04,2022-01-05,works,5,near", 'postmile_from "near" is not a postmile'),
    ],
)
def test_a_bad_context_row_is_named_with_its_cause(tmp_path, row, cause):
    table = f"from,to,context,freeway,postmile_from\n2022-01-01,2022-01-02,rain,,\n{row}\n"
    config = CONFIG | {"context": str(written(tmp_path / "rain.csv", table))}
    with pytest.raises(monitor.PrecursorError, match=rf"rain\.csv.*3.*{cause}"):
        monitor.replay(*tables(), config=config)


@pytest.mark.parametrize(
    ("settings", "by", "message"),
    [
        ({}, "sektion", 'no "sektion"; did you mean "section"'),
        ({}, "context", "context"),
        ({"condition": [{"name": "x", "variable": "speed"}]}, None, "needs either below or above"),
        ({"condition": [{"name": "Slow", "variable": "speed", "below": 4}]}, None, "that name is taken"),
        ({"area": [{"name": "x", "freeway": 5}]}, None, "add direction and postmiles"),
        ({"postmiles_rise": ["N", "S"]}, None, "one of each pair"),
    ],
)
def test_a_wrong_setting_says_what_to_do(settings, by, message):
    with pytest.raises(monitor.PrecursorError, match=message):
        monitor.replay(*tables(), config=CONFIG | settings, by=by)


def test_an_own_condition_gets_estimates_and_no_alert_and_one_with_no_readings_a_warning(road):
    own = [
        {"name": "like slow", "variable": "speed", "below": 0.9, "relative": True},
        {"name": "crawling", "variable": "Speed", "below": 50},
        {"name": "packed", "variable": "occupancy", "above": 0.2},
    ]
    result = monitor.replay(*road, config=CONFIG | {"condition": own})
    slow, *_, alike, _, packed = result.to_dict()["areas"][0]["conditions"]
    assert slow["alert"] and (alike["alert"], alike["evidence"]) == (False, None)
    assert (alike["rate_ratio"], alike["interval"]) == (slow["rate_ratio"], slow["interval"])
    assert result.matched.crawling.eq(1).equals(result.matched.speed < 50)
    [warning] = result.warnings
    assert packed["cases"] == 0 and 'condition "packed"' in warning and "no occupancy readings" in warning


def test_an_areas_hours_may_cross_midnight(road, grouped):
    night = monitor.replay(*road, config=CONFIG | {"areas": {"hours": "22:00-05:00"}}).area_cases
    every = grouped.area_cases
    assert list(night.incident_id) == list(every.incident_id[~every.time.dt.hour.between(5, 21)])


def test_an_area_by_road_needs_no_link_and_a_service_gives_the_replays_digits(road, tmp_path):
    part = ROAD | {"postmiles": [20, 47]}
    config = SETTINGS | {"area": [{"name": "all", **part}], "areas": {"by": "section"}}
    expected = area_of(*road, config=SETTINGS, link=[{"name": "A", **part}], areas={"by": "section"})
    assert area_of(*road, config=config) == expected and expected["cases"] > 100
    for at, table in enumerate(road):
        written(tmp_path / f"in/{at}.csv", table.to_csv(index=False))
    settings = f"{TOML}areas.by = 'section'\n[[area]]\nname = 'all'\n"
    settings += "".join(f"{key} = {json.dumps(value)}\n" for key, value in part.items())
    with serving(
        "run", "--follow", tmp_path / "in", "--config", written(tmp_path / "c", settings)
    ) as service:
        assert service.wait(lambda status: status["ready"])["areas"] == [expected]


def test_the_command_prints_and_writes_the_groups_and_says_what_the_window_is_for(road, grouped, tmp_path):
    for at, table in enumerate(road):
        table.to_parquet(tmp_path / f"{at}.parquet")
    files = [f"--{name}={tmp_path / name}.csv" for name in ("groups", "matched")]
    call = ["--config", written(tmp_path / "road.toml", TOML), "--window", "07:00-09:00", *files]
    done = precursor("replay", *tmp_path.glob("*.parquet"), *call, "--by", "section,kind")
    printed = " ".join(done.stdout.split())
    assert "slow, by section: the groups differ" in printed and "by kind: chance can explain" in printed
    assert "An area takes incidents at any hour: `window` applies only to each link" in printed
    assert list(pd.read_csv(tmp_path / "groups.csv").columns) == list(grouped.groups.columns)
    assert pd.read_csv(tmp_path / "matched.csv").case.sum() == len(grouped.area_cases)
