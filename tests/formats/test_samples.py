"""Real files, against pandas reading the same files."""

import pandas as pd
import pytest

from tests.pems import read

CHP = {
    "all_text_chp_incident_day_2024_04_30.txt": (1301, 1),
    "all_text_chp_incident_day_2024_05_27.txt": (906, 1),
    "all_text_chp_incidents_month_2014_11.txt.gz": (8510, 7),
    "all_text_chp_incidents_month_2014_12.txt.gz": (27708, 22),
}
METADATA = {"d04_text_meta_2021_03_19.txt": 3960, "d04_text_meta_2025_10_16.txt": 3855}
METADATA["d05_text_meta_2012_02_25.txt"] = 115
REFUSED = {
    "chp/incidents_jan_22.csv": "no postmile column",
    "web/hourly_really_xlsx.tsv": "by the hour",
    "web/resaved_day_first.csv": "names no station",
    "web/speed_402814.tsv": "names no station",
}


@pytest.fixture
def samples(shared_data):
    return shared_data / "samples"


def minutes(column, **options):
    return pd.to_datetime(column, **options).dt.round("s").dt.strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize("name", CHP)
def test_chp_files(samples, name):
    contents = read(samples / "chp" / name)
    frame = pd.read_csv(samples / "chp" / name, header=None, quoting=3, encoding="cp1252")
    postmiles = [None if pd.isna(postmile) else postmile for postmile in frame[17]]
    expected = zip(minutes(frame[3]), frame[0].astype(str), postmiles, strict=True)
    assert [(row[0], row[1], row[5]) for row in contents.incidents] == list(expected)
    assert (len(contents.incidents), len(contents.coverage), contents.skips) == (*CHP[name], [])


def test_the_month_files_do_not_cover_the_hours_that_they_lack(samples):
    november, december = (read(samples / "chp" / name).coverage for name in list(CHP)[2:])
    assert (november[-1][1], december[0][0]) == ("2014-11-07 14:28", "2014-12-10 10:50")


@pytest.mark.parametrize("name", METADATA)
def test_metadata(samples, name):
    frame = pd.read_csv(samples / "meta" / name, sep="\t", quoting=3, usecols=range(12), dtype={"ID": str})
    expected = zip(frame.ID, frame.Fwy.astype(str), frame.Dir, frame.Abs_PM, frame.Type == "ML", strict=True)
    assert [at[:5] for at in read(samples / "meta" / name).stations] == list(expected)
    assert len(frame) == METADATA[name]


def test_a_station_file_that_went_through_pandas(samples):
    frame = pd.read_csv(path := samples / "station/through_pandas.csv")
    keys = list(zip(frame.station.astype(str), minutes(frame.timestamp), strict=True))
    for variable, column in {"flow": "flow", "speed": "speed", "observed": "percentObs"}.items():
        assert read(path).of(variable) == dict(zip(keys, frame[column], strict=True))


def test_a_workbook_with_lane_columns(samples):
    frame = pd.read_excel(path := samples / "web/lanes_pems_output.xlsx", engine="openpyxl")
    flows = zip(minutes(frame["5 Minutes"]), frame["Flow (Veh/5 Minutes)"], strict=True)
    assert read(path).of("flow") == {("759685", time): flow for time, flow in flows}


def test_a_web_station_list(samples):
    frame = pd.read_excel(path := samples / "web/stations_pems_output.xlsx", engine="openpyxl")
    expected = zip(
        frame.ID.astype(str), frame.Fwy.str[-1], frame["Abs PM"], frame.Type == "Mainline", strict=True
    )
    assert [(at.id, at.direction, at.postmile, at.mainline) for at in read(path).stations] == list(expected)


def test_a_text_export_of_a_configured_station(samples):
    frame = pd.read_csv(path := samples / "web/speed_402814.tsv", sep="\t")
    speeds = zip(minutes(frame["5 Minutes"]), frame["Speed (mph)"], strict=True)
    found = read(path, known_stations=frozenset({"402814"})).of("speed")
    assert found == {("402814", time): speed for time, speed in speeds}


def test_an_export_saved_again_day_first_once_its_name_holds_a_station(samples, tmp_path):
    (path := tmp_path / "400001.csv").symlink_to(samples / "web/resaved_day_first.csv")
    frame = pd.read_csv(path)
    flows = zip(minutes(frame.iloc[:, 0], dayfirst=True), frame.iloc[:, 1], strict=True)
    contents = read(path, known_stations=frozenset({"400001"}))
    assert contents.of("flow") == {("400001", time): flow for time, flow in flows}
    assert {time[:7] for _, time in contents.of("flow")} == {"2016-03"}
    assert "one lane only" in contents.notes[0]


@pytest.mark.parametrize("name", REFUSED)
def test_the_others_are_refused_with_what_is_missing(samples, name):
    assert REFUSED[name] in read(samples / name).refusal
