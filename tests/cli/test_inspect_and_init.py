import json
import tomllib

import pytest

from tests.monitors import LINK
from tests.pems import METADATA_HEADER, chp_day, metadata_line, station_day, written
from tests.programs import precursor


def test_inspect_says_what_each_file_is_which_days_lack_a_feed_and_what_would_be_skipped(tmp_path):
    folder = tmp_path / "in"
    written(folder / "a", station_day("2022-01-13", {400001: 1}, count=3 * 288))
    written(folder / "b", chp_day("2022-01-15") + chp_day("2022-01-16"))
    written(folder / "c", "")
    config = written(tmp_path / "c.toml", LINK)
    report = json.loads(precursor("inspect", folder, "--config", config, "--json").stdout)
    assert [
        (file["rows"], file["first_day"], file["last_day"], file["stations"]) for file in report["files"]
    ] == [
        (864, "2022-01-13", "2022-01-15", ["400001"]),
        (4, "2022-01-15", "2022-01-16", []),
    ]
    assert report["days_with_both"] == ["2022-01-15"] and report["stations_without_readings"] == ["400002"]
    text = precursor("inspect", folder).stdout
    assert "Readings but no incident coverage: 2022-01-13 to 2022-01-14" in text
    assert "Incident coverage but no readings: 2022-01-16" in text
    assert f"Would skip: {folder / 'c'}: is empty" in text


@pytest.fixture
def metadata(tmp_path):
    roads = ("580\tE", "580\tW", "92\tE")
    lines = [
        metadata_line(400000 + 100 * at + mile, mile, road)
        for at, road in enumerate(roads)
        for mile in range(11)
    ]
    return written(tmp_path / "meta", METADATA_HEADER + "".join(lines) + metadata_line(499999, 3, type="OR"))


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("--freeway 92", ["92-E 0.0-5.5", "92-E 5.5-10.2"]),
        ("--freeway I-580 --direction west --length 10", ["580-W 0.0-10.2"]),
        ("--direction E --postmiles 2-4", ["92-E 2.0-4.0", "580-E 2.0-4.0"]),
    ],
)
def test_init_picks_a_freeway_a_direction_a_range_and_a_length(metadata, options, names):
    text = precursor("init", metadata, *options.split()).stdout
    assert [link["name"] for link in tomllib.loads(text)["link"]] == names and "499999" not in text


def test_init_overwrites_nothing_and_names_the_roads_where_none_fits(metadata):
    assert "exists already" in precursor("init", metadata, "--out", metadata, status=2).stderr
    assert (
        "the metadata has 92-E, 580-E, 580-W" in precursor("init", metadata, "--freeway", 5, status=1).stderr
    )


def test_inspect_shows_how_a_table_is_read_and_columns_to_paste_for_the_others(tmp_path):
    written(tmp_path / "in/a.csv", "Timestamp,Sensor,Volume\n2022-01-13 07:00,400001,80\n")
    written(tmp_path / "in/b.csv", "Reported At,Corridor\n2022-01-13 07:07,A\n")
    config = written(tmp_path / "c.toml", LINK)
    text = precursor("inspect", tmp_path / "in", "--config", config).stdout
    assert "Columns: time: Timestamp, station: Sensor" in text and "Time step: 5 minutes" in text
    written(config, LINK + text[text.index("\n[tables.columns]") :])
    report = json.loads(precursor("inspect", tmp_path / "in", "--config", config, "--json").stdout)
    assert report["files"][1]["read_as"][0]["columns"] == {"time": "Reported At", "link": "Corridor"}


def test_inspect_takes_the_units_and_the_zone_as_replay_does(tmp_path):
    (tmp_path / "r.csv").write_text("time,station,speed\n2022-01-03 06:00,A,90\n2022-01-03 06:05,A,91\n")
    said = precursor("inspect", tmp_path, "--units", "metric", "--timezone", "Asia/Taipei").stdout
    assert "Asia/Taipei" in said and "km/h" in said
