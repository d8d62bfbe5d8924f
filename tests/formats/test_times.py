"""Times that are spread over columns, written as numbers or marked with a zone."""

import math
from zoneinfo import ZoneInfo

import pytest

from tests.pems import read, slots, written

T = "2022-01-13 07:27"


def incidents(tmp_path, header, *rows, **options):
    text = "".join(f"{line};{'link' if line is header else 'A'}\n" for line in (header, *rows))
    return read(written(tmp_path / "a.csv", text), **{"timezone": ZoneInfo("America/New_York")} | options)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(("date;time", f"{date};07:27") for date in ("2022-01-13T00:00:00.000", "2022/01/13 00:00:00+00")),
        *(
            ("date;time", f"{date};07:27")
            for date in ("1/13/2022 12:00:00 AM", "2022-01-13 05:00:00Z", "44574")
        ),
        *(
            ("date;time", f"20220113;{time}")
            for time in ("0727", "727", "072700", "26860", "0,31042", "7h27")
        ),
        *(("date;time", f"2022-01-13;{time}") for time in ("1899-12-30 07:27:00", "6:27 AM CST", "12:27Z")),
        ("Datetime;Time of day", "2022-01-13 00:00;7:27 AM"),
        ("Crash Date;Crash Time;Report Date", "2022-01-13;07:27;2022-01-20"),
        ("When;time", "2022-01-13;07:27"),
        ("date;hour;minute", "2022-01-13;7;27"),
        ("year;month;day;hour;minute", "22;January;13;07;27"),
        ("timestamp;hour;day", f"{T};7;13"),
        *(
            ("time", f"{T}{zone}")
            for zone in (" EST", " ET", " Eastern Standard Time", " America/New_York", " hrs")
        ),
        *(("time", time) for time in ("2022 Jan 13 07:27:00 AM", "13.01.2022 07.27", "2022-01-13 0727")),
        *(
            ("time", time)
            for time in (
                "2022-01-13 13:27 CET",
                "2022-01-13 06:27 GMT-6",
                "2022-01-13T04:27-08:00[US/Pacific]",
            )
        ),
    ],
)
def test_spellings_of_one_time(tmp_path, header, row):
    found = incidents(tmp_path, header, row)
    assert ([row[0] for row in found.incidents], found.skips) == ([T], [])


@pytest.mark.parametrize(
    ("header", "good", "bad", "cause"),
    [
        ("time", T, "2022-01-13", 'time "2022-01-13" is a date with no time of day'),
        ("time", T, "44574", "is a date with no time of day"),
        ("time", T, f"{T} IST", "is not a date and time"),
        ("date;time", "20220113;0727", "20220113;2500", 'time "2500" is not a time of day'),
        ("date;time", "20220113;0727", "20220113;", 'time "" is not a time of day'),
        ("date;time", "2022-01-13;07:27", "soon;07:27", 'date "soon" is not a date'),
        ("date;hour;minute", "2022-01-13;7;27", "2022-01-13;99;99", 'hour "99" is not a whole number'),
    ],
)
def test_a_row_with_half_a_time_is_bad_and_the_cell_at_fault_is_quoted(tmp_path, header, good, bad, cause):
    found = incidents(tmp_path, header, good, good, bad)
    assert [row[0] for row in found.incidents] == [T, T] and cause in found.skips[0].cause


def test_a_series_may_leave_the_clock_off_its_midnights_but_off_no_other_row(tmp_path):
    times = ["2022-01-13 23:55", "2022-01-14", "2022-01-14 00:05", "2022-01-15 09:00", "2022-01-15"]
    found = read(written(tmp_path / "a", "time,station,flow\n" + "".join(f"{time},a,1\n" for time in times)))
    assert ("a", "2022-01-14 00:00") in found.of("flow") and [skip.place[-6:] for skip in found.skips] == [
        "line 6"
    ]


def test_times_of_day_alone_ask_for_the_date_column(tmp_path):
    assert 'as date = "..."' in incidents(tmp_path, "A;B;time", "2022-01-13;2022-01-20;07:27").refusal


def test_numbers_that_may_count_minutes_are_asked_about(tmp_path):
    lines = ("date;time", "2022-01-13;447", "2022-01-13;475")
    assert "set clock = " in incidents(tmp_path, *lines).refusal
    assert incidents(tmp_path, *lines, clock_unit="minutes").incidents[0][0] == T


def test_a_conversion_is_told_and_a_mark_of_the_zone_itself_is_none(tmp_path):
    assert not incidents(tmp_path, "time", f"{T}-05:00").notes
    assert not incidents(tmp_path, "time", f"{T} CST", timezone=ZoneInfo("Asia/Taipei")).notes
    [note] = incidents(tmp_path, "time", f"{T}-06:00", timezone_given=False).notes
    assert "converted from UTC-06:00 to America/New_York, since the config sets no timezone" in note


def test_a_low_by_day_gives_a_false_mark_of_utc_away_and_the_config_can_ignore_it(tmp_path):
    def notes(lowest_hour, **options):
        flows = (round(200 - 150 * math.cos((at / 12 - lowest_hour) / 24 * math.tau)) for at in range(576))
        rows = (
            f"{time}Z,a,{flow}\n" for time, flow in zip(slots("2022-01-13 00:00", 576), flows, strict=True)
        )
        return " ".join(read(written(tmp_path / "a", "time,station,flow\n" + "".join(rows)), **options).notes)

    assert "daily low lies around 19:00 and not at night" in notes(3.5)
    assert "converted" in notes(11.5) and "daily low" not in notes(11.5)
    assert not notes(3.5, ignore_utc=frozenset({"readings"}))
