"""How a plain table is read is decided from its headings, its cells and its path, and shown."""

import re
import struct
import uuid
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.pems import METADATA_HEADER, chp_line, metadata_line, read, slots, station_line, workbook, written

T = "2022-01-13 07:00"
KNOWN = {"known_stations": frozenset({"400001", "7"}), "tested": ("flow",), "variables": frozenset({"flow"})}


def table(tmp_path, header, *rows, name="table.csv", **options):
    return read(written(tmp_path / name, "".join(f"{line}\n" for line in (header, *rows))), **options)


def series(cells, count=6):
    return [f"{time},{cells}" for time in slots(T, count)]


def scattered(cells):
    return [f"{datetime.fromisoformat(T) + timedelta(minutes=at * at * 7 + 1)},{cells}" for at in range(12)]


def test_the_manuals_tables_are_read_as_what_it_calls_them(tmp_path):
    examples = re.findall(
        r"```csv\n(.*?)```", (Path(__file__).parents[2] / "docs/files.md").read_text(), re.S
    )
    found = [read(written(tmp_path / "speed.csv", text)) for text in examples]
    kinds = ("readings", "readings", "incident", "station", "coverage", "context")
    assert [(each.kinds, each.skips) for each in found] == [([f"{kind} table"], []) for kind in kinds]


def test_the_decision_gives_the_kind_the_columns_the_step_the_zone_and_the_units(tmp_path):
    rows = [f"{time}Z,7,1200,100,x" for time in slots(T, 18)[::3]]
    found = table(
        tmp_path,
        "Time,Sensor,Flow (veh/h),Speed (km/h),Remark",
        *rows,
        variables=frozenset({"flow", "speed"}),
    )
    [decision] = found.decisions
    assert dict(decision.columns) == {
        "time": "Time",
        "station": "Sensor",
        "flow": "Flow (veh/h)",
        "speed": "Speed (km/h)",
    }
    assert (decision.kind, decision.unused, decision.step) == ("readings table", ("Remark",), "15 minutes")
    assert decision.zone == "America/Los_Angeles, converted from UTC"
    assert dict(decision.units)["speed"] == "mph, converted from km/h"
    assert (set(found.of("flow").values()), set(found.of("speed").values())) == ({100}, {62.137119})


@pytest.mark.parametrize(
    ("header", "rows", "kind"),
    [
        ("Time,ID,Fwy,Dir,Abs_PM,Type", scattered("9,101,N,2.4,Collision"), "incident table"),
        ("Timestamp,ID,Fwy,Dir,Abs_PM,Type,flow", series("7,101,N,2.4,ML,80"), "readings table"),
        ("timestamp,link,speed", series("A,63.7"), "readings table"),
        ("timestamp,link,speed", scattered("A,65"), "incident table"),
        ("time,id,station,link,speed", scattered("9,7,A,65"), "incident table"),
        ("time,Station,link", scattered("False,A"), "incident table"),
        ("Start Time,Freeway,Dir,Abs PM", scattered("101,N,2.4"), "incident table"),
        ("date,station,route,dir,milepost", ["2019-05-13,7,I-5,N,2.4"], "station table"),
    ],
)
def test_the_kind_follows_from_the_cells_too(tmp_path, header, rows, kind):
    found = table(tmp_path, header, *rows)
    assert (found.kinds, found.skips) == ([kind], [])


def test_shuffled_readings_by_link_do_not_pass_for_incidents(tmp_path):
    rows = series("A,60", 288 * 2)
    found = table(tmp_path, "time,link,speed", *(rows[at * at * 37 % 576] for at in range(40)), *rows)
    assert "rows a day for each place, as readings do" in found.refusal


def test_two_times_that_differ_are_asked_about_and_the_config_answers(tmp_path):
    lines = ("Start Time,Timestamp,link", f"{T},2022-01-13 07:25,A")
    assert '[tables.columns], such as time = "Start Time"' in table(tmp_path, *lines).refusal
    assert table(tmp_path, *lines, columns={"time": ("Start Time",)}).incidents[0][0] == T
    assert table(tmp_path, lines[0], f"{T},{T},A").incidents[0][0] == T


def test_an_earlier_time_under_another_heading_is_pointed_out(tmp_path):
    [note] = table(tmp_path, "Occurred,time,link", f"{T},2022-01-13 07:25,A").notes
    assert '"time" is taken for the time, though "Occurred" is earlier' in note


def test_unknown_headings_are_listed_with_columns_that_read_the_table(tmp_path):
    lines = ("measured_at,segment,vehicles", *series("400001,80"))
    [skip] = table(tmp_path, *lines, **KNOWN).skips
    assert '"measured_at", "segment", "vehicles"' in skip.cause and "[tables.columns]" in skip.cause
    columns = {role: (name,) for role, name in skip.columns}
    assert table(tmp_path, *lines, columns=columns, **KNOWN).of("flow")["400001", T] == 80


def test_a_column_can_be_switched_off(tmp_path):
    lines = ("time,freeway,direction,postmile", f"{T},I-5 N,S,2")
    for columns, way, skips in (
        ({}, "N", 1),
        ({"direction": ()}, "N", 0),
        ({"direction": ("direction",)}, "S", 1),
    ):
        found = table(tmp_path, *lines, columns=columns)
        assert (found.incidents[0][4], [skip.reason for skip in found.skips]) == (way, ["conflict"] * skips)


def test_joined_exports_may_repeat_or_change_their_header(tmp_path):
    first, (one, two, three, four) = "time,station,flow", slots(T, 4)
    rows = (f"{one},7,1", f"\ufeff{first}", f"{two},7,2", "Volume,x,Timestamp,Site", f"3,,{three},7", first)
    found = table(tmp_path, first, *rows, f"{four},7,4", "never,7,5", **KNOWN)
    assert list(found.of("flow").values()) == [1, 2, 3, 4]
    assert [skip.place[-6:] for skip in found.skips] == ["line 9"]
    assert [decision.row_by_row for decision in found.decisions] == [False, False]


def test_joined_exports_that_are_larger_than_a_block_keep_their_lines(tmp_path):
    rows = [f"{time},400001,{at}" for at, time in enumerate(slots(T, 60_000))]
    swapped = [",".join(row.split(",")[::-1]) for row in rows[45_000:]]
    found = table(tmp_path, "time,station,flow", *rows[:45_000], "flow,station,time", *swapped, "1,7,never")
    assert list(found.of("flow").values()) == list(range(60_000))
    assert found.skips[0].place.endswith("line 60003")


def test_a_header_of_another_kind_further_down_is_refused(tmp_path):
    found = table(tmp_path, "time,station,flow", *series("7,1"), "time,link,kind", f"{T},A,crash")
    assert "line 8: the header changes" in found.refusal


@pytest.mark.parametrize(
    ("name", "header", "station"),
    [
        ("flow_400001.csv", "time,flow", "400001"),
        ("station=x9/part-0.csv", "time,flow", "x9"),
        ("400001/part-7.csv", "time,volume", "400001"),
        ("7/counts.csv", "time,value", "7"),
    ],
)
def test_the_path_may_give_the_station_and_the_variable(tmp_path, name, header, station):
    assert table(tmp_path, header, f"{T},80", name=name, **KNOWN).of("flow") == {(station, T): 80}


def test_a_short_id_in_a_name_is_not_taken_by_chance(tmp_path):
    assert (
        "no station column" in table(tmp_path, "time,flow", f"{T},80", name="x/part-7.csv", **KNOWN).refusal
    )


def test_a_wide_table_takes_its_variable_from_its_name_its_sheet_or_the_config(tmp_path):
    lines, expected = (",400001,400002", f"{T},61.5,"), {("400001", T, "speed"): 61.5}
    assert "does not say of which variable" in table(tmp_path, *lines, name="x/wide.csv").refusal
    assert table(tmp_path, *lines, name="x/wide.csv", variable="speed").readings == expected
    assert table(tmp_path, *lines, name="la-speeds.csv", variable="flow").readings == expected
    book = workbook(tmp_path / "x/book.xlsx", [["time", 400001, 400002], [T, 61.5]], title="Speed")
    assert read(book).readings == expected
    assert table(tmp_path, f"Zeit{lines[0]}", lines[1], name="flow.csv", **KNOWN).of("flow") == {
        ("400001", T): 61.5
    }


def test_units_come_from_the_heading_before_the_config(tmp_path):
    def values(header, **options):
        return list(table(tmp_path, f"time,station,{header}", f"{T},7,120", **options).readings.values())

    assert values("flow", flow_per_hour=True) == [10]
    assert values("speed", speed_unit="mph", metric=True) == [193.12128]
    assert values("speed kph", speed_unit="mph", metric=True, variables=frozenset({"speed"})) == [120]
    assert values("Occupancy (%)") == [1.2]


def test_pems_own_files_are_converted_where_the_units_are_metric(tmp_path):
    def metric(text):
        return read(written(tmp_path / "400001", text), metric=True, known_stations=frozenset({"400001"}))

    series = "5 Minutes\tSpeed (mph)\n01/13/2022 07:00\t50\n"
    for text in (station_line(T, 400001, 9, speed=50), series):
        assert metric(text).of("speed") == {("400001", T): 80.4672}
    assert metric(chp_line(T, postmile=10)).incidents[0][5] == 16.09344
    assert metric(METADATA_HEADER + metadata_line(400001, 10)).stations[0].postmile == 16.09344
    assert metric(f"time,freeway,direction,postmile\n{T},1,S,10\n").incidents[0][5] == 10


@pytest.mark.parametrize("longitude", ["-122.4", "(122.4)", "122.4-", "122.4° W"])
def test_spellings_of_a_longitude(tmp_path, longitude):
    found = table(tmp_path, "station,freeway,postmile,lat,lon", f"7,I-5 N,2,37.9 N,{longitude}")
    assert found.stations[0][5:7] == (37.9, -122.4)


def test_binary_columns_do_not_spoil_a_parquet_table(tmp_path):
    point = struct.pack("<BIdd", 1, 1, -122.3, 37.8)
    columns = {
        "time": [T],
        "link": [b"A"],
        "geometry": [point],
        "id": pa.array([uuid.UUID(int=255).bytes], pa.binary(16)),
    }
    parquet.write_table(pa.table(columns | {"nothing": [None]}), tmp_path / "a")
    assert read(tmp_path / "a").incidents == [(T, "00" * 15 + "ff", "", "", "", None, "a")]


@pytest.mark.parametrize("text", ['[[link]]\nname = "A"\nstations = [1, 2]\n', '# Mine\nunits = "metric"\n'])
def test_a_config_among_the_inputs_is_known_for_one(tmp_path, text):
    assert "is a config, and no input; to use it, pass it with --config" in table(tmp_path, text).refusal


def test_a_stations_point_and_name_are_read_as_a_word_processor_leaves_them(tmp_path):
    row = "1,5,N,2,\uff13\uff17\uff0e\uff19,\u2212122.4,Main\xa0St\0\n"
    [station] = read(
        written(tmp_path / "a", f"station,freeway,direction,postmile,latitude,longitude,name\n{row}")
    ).stations
    assert (station.latitude, station.longitude, station.name) == (37.9, -122.4, "Main St")


def test_a_contours_export_is_refused_by_name(tmp_path):
    header = "Time,Postmile (Abs),Postmile (CA),VDS,AggSpeed,# Lane Points,% Observed\n"
    export = written(tmp_path / "a", header + "00:00,72.51,.323,318113,66.8,3,100\n")
    assert "is PeMS's Time Series Contours export" in read(export).refusal


def test_a_wide_tables_station_is_read_though_it_starts_with_words(tmp_path):
    rows = "".join(f"{time},{'ERR' if at < 45 else 60},50\n" for at, time in enumerate(slots(T, 50)))
    wide = written(tmp_path / "speed.csv", f"time,400001,400002\n{rows}")
    found = read(wide, known_stations=frozenset(("400001", "400002")))
    assert len(found.readings) == 55 and sum(skip.count for skip in found.skips) == 45
