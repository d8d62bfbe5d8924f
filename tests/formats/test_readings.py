import gzip
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.pems import live_feed, read, slots, station_day, station_line, workbook, written

T = "2022-01-13 07:00"
SERIES = "5 Minutes\tLane 1 Speed (mph)\tSpeed (mph)\t# Lane Points\t% Observed\n01/13/2022 07:00\t1\t61.5\t4\t75.0\n"  # noqa: E501


def test_a_station_line_gives_its_three_variables(tmp_path):
    contents = read(written(tmp_path / "any name", station_line(T, 400001, 235, ".0567", 66.1, 80)))
    expected = {"flow": 235, "occupancy": 0.0567, "speed": 66.1, "observed": 80}
    assert contents.readings == {("400001", T, name): value for name, value in expected.items()}
    assert (contents.kinds, contents.skips) == (["station 5-minute file"], [])


def test_a_station_file_may_be_cut_to_12_columns_with_a_header_and_an_index(tmp_path):
    header = ",timestamp,station,district,freeway,direction,type,length,samples,pctObs,flow,occupancy,speed\n"
    path = written(
        tmp_path / "cut.csv", header + "7,01/13/2022 07:00:00,400001,4,80,W,ML,,60,100,129.0,,69.3\n"
    )
    assert read(path).of("flow") == {("400001", T): 129}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (station_line("2022-01-13 07:03", 400001, 1), "is not the start of a 5-minute slot"),
        (station_line(T, 400001, 1).replace("01/13", "01/32"), 'time "01/32/2022 07:00:00" is not a date'),
        (station_line(T, 400001, "x"), 'flow "x" is not a number'),
        (station_line(T, 400001, "1e99"), "is not a number"),
        (station_line(T, 400001, 1, observed=101), 'observed "101" is not a percentage'),
        (station_line(T, "", 1), 'station "" is blank'),
        (station_line(T, 400001, "1,2,3")[:-1] + ",9\n", "has 55 fields where 52 belong"),
        (station_line(T, 400001, 1)[:50] + "\n", "fields where 52 belong"),
    ],
)
@pytest.mark.parametrize("rows", [3, 280], ids=["small", "large enough for Arrow"])
def test_a_bad_row_is_named_by_its_line_and_the_others_stand(tmp_path, line, message, rows):
    good = station_day("2022-01-13", {400002: 5}, count=rows)
    contents = read(written(tmp_path / "day.txt", good + line + station_line(T, 400003, 7)))
    [skip] = contents.skips
    assert (skip.reason, skip.count) == ("bad_row", 1)
    assert f"day.txt: line {rows + 1}: " in str(skip) and message in str(skip)
    assert len(contents.of("flow")) == rows + 1


def test_a_row_from_the_future_is_skipped(tmp_path):
    now = datetime(2022, 1, 13, 7, tzinfo=ZoneInfo("America/Los_Angeles")).timestamp()
    lines = [station_line(when, 400001, 1) for when in (T, "2022-01-14 07:00", "2022-01-14 07:05")]
    contents = read(written(tmp_path / "day.txt", "".join(lines)), clock=lambda: now)
    assert [(skip.reason, skip.place[-6:]) for skip in contents.skips] == [("future", "line 3")]
    assert len(contents.of("flow")) == 2


def test_only_a_file_that_reaches_midnight_is_for_the_whole_day(tmp_path):
    whole = station_day("2022-01-13", {400001: 1}, count=9) + station_line("2022-01-13 23:55", 400002, 1)
    assert read(written(tmp_path / "a", whole), stations=frozenset({"400001"})).whole_days == {
        ("400001", "2022-01-13")
    }
    assert not read(written(tmp_path / "b", station_day("2022-01-13", {400001: 1}, count=287))).whole_days


def test_two_values_in_one_file_are_a_conflict_but_for_the_hour_that_autumn_repeats(tmp_path):
    for when, reasons in (("2022-11-06 01:30", []), ("2022-11-06 02:30", ["conflict"])):
        contents = read(
            written(tmp_path / "a", station_line(when, 400001, 9) + station_line(when, 400001, 7))
        )
        assert contents.of("flow") == {("400001", when): 9}
        assert [skip.reason for skip in contents.skips] == reasons


def test_the_live_feed_takes_its_time_from_its_first_line(tmp_path):
    contents = read(
        written(tmp_path / "latest.gz", gzip.compress(live_feed(T, {400001: 9, 400002: ""}).encode()))
    )
    assert contents.kinds == ["live 5-minute feed"]
    assert contents.of("flow") == {("400001", T): 9}
    assert contents.of("speed") == {("400001", T): 60, ("400002", T): 60}


def test_a_web_series_takes_its_station_from_the_second_sheet_and_occupancy_as_a_fraction(tmp_path):
    rows = [
        ["5 Minutes", "Lane 1 Flow (Veh/5 Minutes)", "Flow (Veh/5 Minutes)", "Occupancy (%)", "% Observed"],
        [datetime.fromisoformat(T), 1, 120, 5.67, 100],
    ]
    contents = read(workbook(tmp_path / "400009.xlsx", rows, {"Segment Name": "Mainline VDS 400001 - MAIN"}))
    assert contents.of("flow") == {("400001", T): 120}
    assert contents.of("occupancy") == {("400001", T): 0.0567}


@pytest.mark.parametrize("name", ["speed_400001.tsv", "400001/pems_output.txt", "400002/400001_2022.txt"])
def test_a_text_export_takes_its_station_from_its_name(tmp_path, name):
    contents = read(written(tmp_path / name, SERIES), known_stations=frozenset({"400001", "400002"}))
    assert contents.of("speed") == {("400001", T): 61.5}


@pytest.mark.parametrize(("name", "cause"), [("x4000012", "names no station"), ("400001-400002", "several")])
def test_a_text_export_with_no_single_station_is_refused(tmp_path, name, cause):
    assert (
        cause
        in read(written(tmp_path / name, SERIES), known_stations=frozenset({"400001", "400002"})).refusal
    )


def table_as(path, kind, header, rows):
    if kind == "xlsx":
        return workbook(path, [header, *rows])
    if kind == "parquet":
        parquet.write_table(pa.table(dict(zip(header, zip(*rows, strict=True), strict=True))), path)
        return path
    lines = (kind.join("" if cell is None else str(cell) for cell in row) for row in [header, *rows])
    return written(path, "\n".join(lines) + "\n")


@pytest.mark.parametrize("kind", [",", "\t", ";", "|", "xlsx", "parquet"])
def test_a_plain_table_reads_the_same_in_every_container(tmp_path, kind):
    first, second = (datetime.fromisoformat(time) for time in slots(T, 2))
    rows = [[first, "Pump 1", 1.5, 7], [second, "Pump 1", None, 8]]
    contents = read(table_as(tmp_path / "table", kind, ["Time", "STATION", "Oil load", "flow"], rows))
    assert contents.of("oil_load") == {("pump 1", T): 1.5}
    assert contents.of("flow") == {("pump 1", T): 7, ("pump 1", "2022-01-13 07:05"): 8}


@pytest.mark.parametrize("kind", [",", "xlsx", "parquet"])
def test_the_config_can_name_a_tables_columns(tmp_path, kind):
    path = table_as(tmp_path / "table", kind, ["Zeit", "Zähler", "q Kfz"], [[T, 12, 7]])
    assert not read(path).readings
    columns = {"time": ("zeit",), "station": ("Zähler",), "flow": ("q_Kfz",)}
    assert read(path, columns=columns).readings == {("12", T, "flow"): 7}


def test_a_parquet_time_with_a_zone_is_converted_and_a_short_float_keeps_its_digits(tmp_path):
    times = pa.array(
        [int(time.mktime((2022, 1, 13, 15, 0, 0, 0, 0, 0))) - time.timezone], pa.timestamp("s", "UTC")
    )
    table = pa.table({"time": times, "station": [7], "speed": pa.array([66.1], pa.float32())})
    parquet.write_table(table, tmp_path / "table")
    assert read(tmp_path / "table").readings == {("7", T, "speed"): 66.1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,flow\n2022-01-13 07:00,1\n", "no station column"),
        ("station,flow\n1,1\n", "no time column"),
        ("station,postmile\n1,1\n", "a station table with no freeway column"),
        ("time,station,flow,flow\n2022-01-13 07:00,1,2,3\n", 'two columns are named "flow"'),
        ("time,station,flow\n2022-01-13,1,2\n2022-01-14,1,2\n", "dates with no time of day"),
        ("Hour\tFlow (Veh/Hour)\t# Lane Points\n01/13/2022 07:00\t1\t4\n", "by the hour"),
        ("Dear all,\nthe files are here.\n", "unknown_file"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_what_it_lacks(tmp_path, text, cause):
    assert cause in read(written(tmp_path / "table.csv", text)).refusal
