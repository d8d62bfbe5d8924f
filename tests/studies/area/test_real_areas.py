"""The area study on real roads, against the figures of two prototypes that were written apart from it."""

import math
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import monitor
from stream_sources.clock import unix_time
from tests.monitors import Monitor, view_of
from tests.outputs import live_metrics_of, samples, status_page
from tests.programs import precursor
from tests.studies.area.logit import conditional_logit, ratio_without_levels


@pytest.fixture(scope="module")
def folder(shared_data):
    return shared_data / "taiwan/south"


@pytest.fixture(scope="module")
def taiwan(folder):
    settings = tomllib.loads((folder.parent / "taiwan.toml").read_text())
    return monitor.replay(folder, config=settings | {"postmiles_rise": ["S", "E"]})


@pytest.fixture(scope="module")
def config(folder):
    links = precursor("init", folder, "--units", "metric", "--timezone", "Asia/Taipei").stdout
    return f'postmiles_rise = ["S", "E"]\n{links}'


def test_crashes_in_taiwan_depend_on_slow_traffic(taiwan):
    [area] = taiwan.to_dict()["areas"]
    assert (area["cases"], area["first_alert"], area["verdict"]) == (
        666,
        "2024-01-26",
        "depends on the state",
    )
    # One of the 1,029 rows repeats another, and counts once.
    assert (area["incidents"], list(area["left_out"].values())) == (1028, [63, 145, 145, 9])
    found = [[one["rate_ratio"], *one["interval"], one["per_vehicle"]] for one in area["conditions"][:4]]
    expected = (
        [3.69, 2.92, 4.66, 3.58],
        [4.05, 3.04, 5.40, 4.22],
        [3.00, 2.32, 3.87, 2.99],
        [2.64, 2.11, 3.30, 2.57],
    )
    assert found == [pytest.approx(row, abs=0.006) for row in expected]
    assert (
        "24% of reports coming over 15 minutes late to explain that, and the alert allows for 5%"
        in area["summary"]
    )
    [result] = view_of(taiwan, "area").results
    assert [result.by_lead[lag].value for lag in (6, 12)] == pytest.approx([2.7, 2.1], abs=0.05)
    assert [result.course.evidence[day, 0, 0] for day in (11, 25)] == pytest.approx([0.77, 346], rel=0.01)


def test_late_reports_do_not_explain_it(taiwan):
    [area] = taiwan.to_dict()["areas"]
    found = [[one["rate_ratio"], *one["interval"]] for one in area["checks"].values()]
    expected = ([2.83, 2.27, 3.54], [1.93, 1.33, 2.81], [1.64, 1.19, 2.25])
    assert found == [pytest.approx(row, rel=0.02) for row in expected]
    assert (area["late_reports"], area["confirmed"]) == ("ruled out", True)
    # The blocks that end on these days follow one another, and the first leaves the evidence near 20.
    assert area["first_confirmed"] in ("2024-01-26", "2024-02-04")


@pytest.mark.filterwarnings("ignore")
def test_the_manuals_conditional_logit_runs_on_the_matched_rows(taiwan):
    manual = (Path(__file__).parents[3] / "docs/library.md").read_text("utf-8")
    code, stated = re.search(
        r"(?s)of your own\n\n`matched`.*?```python(.*?)```.*?gives ([\d.]+)\.", manual
    ).groups()
    exec(code, names := {"result": taiwan})
    assert f"{names['ratio']:.2f}" == stated


@pytest.mark.filterwarnings("ignore")
def test_without_levels_its_rate_ratio_is_that_of_statsmodels(taiwan):
    ratio, sample = ratio_without_levels(view_of(taiwan, "area").results[0], 0)
    assert math.log(ratio.value) == pytest.approx(conditional_logit(sample, False)[0], abs=1e-4)


def test_with_the_crashes_moved_by_whole_weeks_nothing_alerts(folder, config, tmp_path, taiwan):
    settings = 'incidents_complete = [2024-01-01, 2024-02-29]\nfiles = {overwritten = "correction"}\n'
    fed, crashes = (
        Monitor(tmp_path, settings + config),
        pd.read_csv(folder / "incidents.csv", parse_dates=["time"]),
    )
    for name in ("stations.csv", "readings.parquet"):
        fed.read(folder / name)
    start = pd.Timestamp("2024-01-01")
    for weeks in range(1, 8):
        times = start + (crashes.time - start + pd.Timedelta(weeks=weeks)) % pd.Timedelta(weeks=8)
        [area] = fed.feed("moved", crashes.assign(time=times).to_csv(index=False)).results("area")
        assert (
            area.cases > 500 and area.verdict == "no evidence so far" and area.course.evidence[:, 0].max() < 2
        )
        assert area.first_confirmed is None and not area.late_reports_ruled_out
    assert fed.feed("moved", crashes.to_csv(index=False)).document()["areas"] == taiwan.to_dict()["areas"]


def test_orange_gives_an_interval_and_no_alert(shared_data):
    downloads = shared_data / "orange/downloads"
    result = monitor.replay(
        shared_data / "orange/tables", downloads / "incident.xlsx", downloads / "stations.xlsx"
    )
    [area] = result.to_dict()["areas"]
    assert (area["incidents"], area["cases"], area["verdict"]) == (348, 152, "no evidence so far")
    assert (
        "1.99 times as high (0.83 to 4.78)" in area["summary"]
        and "rule out more than 4.78" in area["summary"]
    )


def test_a_larger_allowance_gives_the_middle_verdict(folder):
    settings = tomllib.loads((folder.parent / "taiwan.toml").read_text()) | {
        "areas": {"late_reports": 0.3},
        "variables": "flow",
    }
    [area] = monitor.replay(folder, config=settings).to_dict()["areas"]
    assert (area["verdict"], area["alert"]) == ("depends on the state, unless reports come late", False)
    # The config leaves postmiles_rise as it is in California.
    assert area["confirmed"] and area["checks"]["ahead"] is None


def test_a_station_that_slows_is_marked_until_it_recovers_and_stale_data_gives_no_risk(
    folder, config, tmp_path
):
    fed, readings = Monitor(tmp_path, config), pd.read_parquet(folder / "readings.parquet")
    for name in ("stations.csv", "incidents.csv"):
        fed.read(folder / name)
    last = readings[readings.time.between("2024-02-29 00:00", "2024-02-29 04:00")].copy()
    last["speed"] = 100.0 + last.time.dt.minute % 3
    last.loc[
        last.station.eq("01F0928S") & last.time.between("2024-02-29 02:30", "2024-02-29 03:00"), "speed"
    ] *= 0.8
    readings[readings.time < "2024-02-29"].to_parquet(tmp_path / "past")
    fed.read(tmp_path / "past")

    def now_after(clock, minutes_late=0):
        fed.feed("today", last[last.time <= f"2024-02-29 {clock}"].to_csv(index=False))
        time = unix_time(int(pd.Timestamp(f"2024-02-29 {clock}").timestamp()), fed.config.timezone)
        snapshot = fed.snapshot(now := time + 300 + 60 * minutes_late)
        return snapshot, now, snapshot.views["area"].route("/api/now", now)

    snapshot, now, found = now_after("03:00", 20)
    assert (found["time"], found["stale"]) == ("2024-02-29 03:00", False)
    [slow] = [one for one in found["stations"] if one["station"] == "01F0928S"]
    assert (slow["conditions"], slow["postmile"], round(slow["rate_ratio"], 1)) == (["slow"], 93.9, 3.7)
    ratios, counts = (
        {one.labels["link"]: one.value for one in samples(live_metrics_of(snapshot, now)) if one.name == name}
        for name in ("precursor_risk_ratio", "precursor_risky_stations")
    )
    assert ratios[slow["link"]] == slow["rate_ratio"]
    assert len(counts) == 44 and sum(counts.values()) == len(found["stations"])
    assert now_after("03:00", 21)[2]["stale"] and not samples(live_metrics_of(snapshot, now + 60))

    fresh, stale = (status_page(snapshot, now=at)[1] for at in (now, now + 3 * 86_400))
    assert (
        'title="01F0928S: slow"' in fresh
        and "Live," in fresh
        and "stale" not in fresh.partition("</style>")[2]
    )
    assert "The data is stale" in stale and "3 days ago" in stale and "Live," not in stale
    assert "01F0928S" not in str(now_after("04:00")[2])
