"""Each text format, saved again as people and spreadsheets do, gives what the clean file gives."""

import re
from dataclasses import replace

import pytest

from tests.pems import METADATA_HEADER, chp_day, live_feed, metadata_line, read, station_day, written

DAY = "2022-01-13"
CLEAN = {
    "station": station_day(DAY, {400001: lambda slot: 100 + slot, 400002: 7}, "12:50", 4, speed=66.1),
    "live": live_feed(f"{DAY} 13:00", {400001: 9, 400002: 12}),
    "chp": chp_day(DAY, "07:07", "13:30", location="Cañada Rd"),
    "metadata": (METADATA_HEADER + metadata_line(400001, 2.5, name="Cañada") + metadata_line(400002, 3.125)),
    "series": "5 Minutes,Speed (mph),% Observed\n01/13/2022 12:55:00,61.5,100\n01/13/2022 13:00:00,60,75\n",
    "readings": "time,station,flow\n01/13/2022 12:55:00,Cañada,1.5\n01/13/2022 13:00:00,Cañada,1234.5\n",
    "incidents": "time,freeway,direction,postmile,kind\n01/13/2022 13:07:00,580,E,2.5,Café\n",
}
CLEAN["metadata"] = CLEAN["metadata"].replace("\t", ",")


def dates(spelling):
    return lambda text: text.replace("01/13/2022", spelling)


def twelve_hours(text):
    return re.sub(
        r" (\d\d)(:\d\d):00", lambda m: f" {(int(m[1]) - 1) % 12 + 1}{m[2]} {'AP'[int(m[1]) > 11]}M", text
    )


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", ", "),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "capitals": str.upper,
    "small letters": str.lower,
    "title": lambda text: "Export for the bridge study\n\n" + text,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "iso": dates("2022-01-13"),
    "day first": dates("13/01/2022"),
    "dotted": dates("13.01.2022"),
    "short": dates("1/13/22"),
    "named month": dates("13-Jan-2022"),
    "twelve hours": twelve_hours,
}


def contents(path, text):
    found = read(written(path, text), known_stations=frozenset({"400001"}))
    return replace(found, notes=[], stations=[at._replace(name=at.name.lower()) for at in found.stations])


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("kind", CLEAN)
def test_a_file_saved_again_reads_as_the_clean_one(tmp_path, kind, way):
    clean = contents(tmp_path / "400001.txt", CLEAN[kind])
    assert (clean.readings or clean.incidents or clean.stations) and not clean.skips
    assert contents(tmp_path / "400001.txt", SAVED[way](CLEAN[kind])) == clean


def table(*times, value="1", separator=","):
    return "".join(
        separator.join(row) + "\n" for row in [("time", "station", "flow"), *((t, "a", value) for t in times)]
    )


def test_one_telling_date_far_down_settles_the_whole_file(tmp_path):
    path = written(tmp_path / "a", table(*["03/04/2022 07:00"] * 70_000, "13/04/2022 07:00"))
    assert sorted(read(path).of("flow")) == [("a", "2022-04-03 07:00"), ("a", "2022-04-13 07:00")]


def test_dates_that_settle_nothing_are_refused_with_the_option_that_does(tmp_path):
    path = written(tmp_path / "a", table("03/04/2022 07:00"))
    assert re.search(r'ambiguous_file.*"03/04/2022 07:00".*--date-order.*date_order', read(path).refusal)
    assert list(read(path, day_first=True).of("flow")) == [("a", "2022-04-03 07:00")]
    assert list(read(path, day_first=False).of("flow")) == [("a", "2022-03-04 07:00")]


def test_dates_of_both_orders_are_refused(tmp_path):
    assert "mixes" in read(written(tmp_path / "a", table("13/04/2022 07:00", "04/14/2022 07:00"))).refusal


@pytest.mark.parametrize("number", ["1.234", "1,234"])
def test_a_number_that_may_have_decimals_or_thousands_is_refused_with_the_option(tmp_path, number):
    path = written(tmp_path / "a", table(f"{DAY} 07:00", value=number, separator=";"))
    assert "set decimal" in read(path).refusal
    assert list(read(path, decimal=number[1]).of("flow").values()) == [1.234]
    assert list(read(path, decimal=",."[number[1] == ","]).of("flow").values()) == [1234]


def test_the_config_can_name_another_code_page(tmp_path):
    path = written(tmp_path / "a", f"time,link\n{DAY} 07:00,Łódź\n".encode("cp1250"))
    assert read(path, encoding="cp1250").incidents[0][-1] == "łódź"


def test_a_guess_at_the_code_page_of_names_comes_with_a_warning(tmp_path):
    path = written(tmp_path / "a", "time,link\n2022-01-13 07:07,Мост\n".encode("cp1251"))
    assert "is read as Windows-1252" in read(path).notes[0] and not read(path, encoding="cp1251").notes


@pytest.mark.parametrize("spelled", ["400001.0", "400.001", "400,001", "4.00001E+05", "4,000010e5"])
@pytest.mark.parametrize("kind", ["station", "live"])
def test_a_station_id_that_a_spreadsheet_took_for_a_number(tmp_path, kind, spelled):
    text = CLEAN[kind].replace(",", "\t").replace("400001", spelled)
    assert contents(tmp_path / "a", text) == contents(tmp_path / "a", CLEAN[kind])


def test_an_id_that_has_lost_digits_passes_for_no_other_station(tmp_path):
    text = CLEAN["station"].replace("400001", "4.00E+05")
    assert not read(written(tmp_path / "a", text), stations=frozenset({"400000"})).readings


def test_the_live_feed_may_have_a_title_under_its_time_and_a_bad_first_row(tmp_path):
    time, rows = CLEAN["live"].split("\n", 1)
    found = contents(tmp_path / "a", f"{time}\nDistrict 4\n400003,x,,,1,1,1,1,0,20,100\n{rows}")
    assert found.of("flow") == contents(tmp_path / "a", CLEAN["live"]).of("flow") and len(found.skips) == 1


def test_a_table_may_end_in_a_column_with_no_name(tmp_path):
    found = read(written(tmp_path / "a", "flow,percentObs,station,time,\n5,80,a,2022-01-13 07:00,656\n"))
    assert [list(found.of(name).values()) for name in ("flow", "observed")] == [[5], [80]]


def test_a_postmile_of_pems_has_no_thousands(tmp_path):
    found = read(written(tmp_path / "a", "Fwy;Abs PM;ID;Type\nI5-N;106,451;1205320;Mainline\n"))
    assert [station.postmile for station in found.stations] == [106.451]


def test_an_occupancy_left_as_text_does_not_make_a_point_the_decimal_mark(tmp_path):
    text = live_feed(f"{DAY} 13:00", {400001: "1.250"}).replace(",", ";")
    assert "has decimals or thousands" in read(written(tmp_path / "a", text)).refusal
    assert list(read(tmp_path / "a", decimal=",").of("flow").values()) == [1250]
