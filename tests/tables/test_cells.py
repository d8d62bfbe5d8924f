"""Single cells of times and numbers, in a table that is otherwise plain."""

import csv
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sources.clock import datetime_of
from stream_sources.folder.reading import file_events
from stream_sources.options import ReadOptions
from stream_sources.records import Incidents
from tests.pems import read

T = "2022-01-13 07:00"


def table(tmp_path, *rows):
    with (path := tmp_path / "a.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(rows)
    return path


def parsed(tmp_path, text):
    path = table(tmp_path, ("time", "link"), (T, "first"), (text, "second"))
    events = file_events(path, ReadOptions(day_first=False, clock=lambda: 2e11))
    rows = (row for event in events if isinstance(event, Incidents) for row in event.rows)
    return next((datetime_of(row.time) for row in rows if row.link == "second"), None)


def number(tmp_path, text):
    """What is read of it, and the causes of what is not."""
    found = read(table(tmp_path, ("time", "station", "load"), (T, "a", 1), (T, "b", 2), (T, "c", text)))
    return found.of("load").get(("c", T)), [skip.cause for skip in found.skips]


@pytest.mark.parametrize(
    "text",
    [
        *("2022-07-04T19:05:00", "2022/7/4 19:05", "07-04-22 19:05", "Mon, July 4th, 2022 7:05 p.m."),
        *("20220704T190500", "2022-07-04 19:04:59.9999", "44746.79514", "1656986700", "1656986700000"),
        *("2022-07-05T02:05:00Z", "2022-07-04 22:05-04:00", "2022-07-05 07:35+0530", "2022-07-04 18:05 PST"),
    ],
)
def test_spellings_of_one_time(tmp_path, text):
    assert parsed(tmp_path, text) == datetime(2022, 7, 4, 19, 5)


@pytest.mark.parametrize(
    "text", ["", "19:05", "2022-02-30 07:00", "2022-01-01 24:05", "1/1/22 13:00 PM", "12"]
)
def test_what_is_no_time(tmp_path, text):
    assert parsed(tmp_path, text) is None


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)),
    st.sampled_from(["%m/%d/%Y %H:%M:%S", "%m-%d-%y %I:%M:%S %p", "%d %B %Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S"]),
)
def test_what_strftime_writes_is_read_back(tmp_path, time, spelling):
    assert parsed(tmp_path, time.strftime(spelling)) == time.replace(microsecond=0)


@given(st.text("0123456789-+/:., TZaepm", max_size=30) | st.text(max_size=10))
def test_any_text_is_a_time_or_none_and_a_number_or_not(tmp_path, text):
    assert parsed(tmp_path, text) is None or 1970 <= parsed(tmp_path, text).year <= 9000
    value, causes = number(tmp_path, text)
    assert value is None or (abs(value) <= 1e12 and not causes)


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345E+3"]
)
def test_spellings_of_one_number(tmp_path, text):
    assert number(tmp_path, text) == (1234.5, [])


def test_a_blank_is_missing_and_a_word_is_an_error(tmp_path):
    for text in ("", " NA ", "#N/A", "null"):
        assert number(tmp_path, text) == (None, [])
    for text in ("1_0", "1.2.3", "inf", "12 mph"):
        assert number(tmp_path, text) == (None, [f'load "{text}" is not a number'])
