"""What no rule can know, the config says under `[tables.values]`."""

import tomllib

import pytest

import monitor
from tests.formats.test_readings import table_as
from tests.monitors import LINK, Monitor
from tests.pems import chp_line, read_with, slots, station_day, written

T = "2022-01-13 07:00"


@pytest.mark.parametrize("kind", [",", "xlsx", "parquet"])
def test_words_are_read_as_what_they_stand_for_in_their_own_field_alone(tmp_path, kind):
    header = ["time", "freeway", "direction", "postmile", "kind"]
    rows = [[T, "Ring", "EINWÄRTS", 2.5, 1], [T, "Einwärts", "N", 3.125, 2]]
    config = """[tables.values]
    direction = { "einwärts" = "S", S = "N" }
    freeway = { Ring = "I-5" }
    Kind = { "1" = "Crash" }
    postmile = { "2.5" = 7 }"""
    found = read_with(config, table_as(tmp_path / "log", kind, header, rows))
    assert [row[2:6] for row in found.incidents] == [("CRASH", "5", "S", 7), ("2", "einwärts", "N", 3.125)]


@pytest.mark.parametrize("kind", [";", "xlsx", "parquet"])
@pytest.mark.parametrize("wide", [False, True])
def test_a_number_may_stand_for_a_missing_one_and_a_name_for_a_station(tmp_path, kind, wide):
    rows = [[time, "North", speed] for time, speed in zip(slots(T, 3), (61.5, 88.0, None), strict=True)]
    header, rows = (
        (["time", "North"], [row[::2] for row in rows]) if wide else (["time", "site", "speed"], rows)
    )
    config = LINK + '[tables.values]\nspeed = { "88" = "" }\nstation = { north = 400001 }'
    found = read_with(config, table_as(tmp_path / "speed", kind, header, rows))
    assert (found.readings, found.skips) == ({("400001", T, "speed"): 61.5}, [])


def test_pems_own_files_are_left_as_they_are(tmp_path):
    found = read_with('tables.values.direction = { E = "W" }', written(tmp_path / "a", chp_line(T)))
    assert found.incidents[0][4] == "E"


def test_an_incident_so_comes_to_lie_on_its_link(tmp_path):
    watched = Monitor(tmp_path, LINK + '[tables.values]\ndirection = { up = "E" }')
    watched.feed("day", station_day("2022-01-13", {400001: 1, 400002: 1}))
    watched.feed("log", f"time,freeway,direction,postmile\n{T},580,Up,2\n")
    assert watched.days()["2022-01-13"].incident.direction == "E"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('directon = { a = "S" }', 'tables.values: unknown key "directon"; did you mean "direction"'),
        ('direction = "S"', "with lines such as direction = {"),
        ('direction = { a = "S", A = "N" }', '"A" is given twice'),
        ('speed = { 99.9 = "" }', "in quotes"),
        ("kind = { a = true }", "must be a name or a number"),
    ],
)
def test_a_mistake_in_them_is_named(tmp_path, line, message):
    with pytest.raises(monitor.PrecursorError, match=message):
        monitor.replay(tmp_path, config=tomllib.loads(f"[tables.values]\n{line}"))
