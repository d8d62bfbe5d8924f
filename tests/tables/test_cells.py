import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sources.clock import datetime_of
from stream_sources.tables.numbers import NOT_A_NUMBER, parse_number
from stream_sources.tables.times import NO_TIME, parse_time

PACIFIC = ZoneInfo("America/Los_Angeles")


def parsed(text):
    time = parse_time(text, PACIFIC, lambda: False)
    return None if time == NO_TIME else datetime_of(time)


@pytest.mark.parametrize(
    "text",
    [
        *("2022-07-04T19:05:00", "2022/7/4 19:05", "07-04-22 19:05", "Mon, July 4th, 2022 7:05 p.m."),
        *("20220704T190500", "2022-07-04 19:04:59.9999", "44746.79514", "1656986700", "1656986700000"),
        *("2022-07-05T02:05:00Z", "2022-07-04 22:05-04:00", "2022-07-05 07:35+0530", "2022-07-04 18:05 PST"),
    ],
)
def test_spellings_of_one_time(text):
    assert parsed(text) == datetime(2022, 7, 4, 19, 5)


@pytest.mark.parametrize(
    "text", ["", "19:05", "2022-02-30 07:00", "2022-01-01 24:05", "1/1/22 13:00 PM", "12"]
)
def test_what_is_no_time(text):
    assert parsed(text) is None


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)),
    st.sampled_from(["%m/%d/%Y %H:%M:%S", "%m-%d-%y %I:%M:%S %p", "%d %B %Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S"]),
)
def test_what_strftime_writes_is_read_back(time, spelling):
    assert parsed(time.strftime(spelling)) == time.replace(microsecond=0)


@given(st.text("0123456789-+/:., TZaepm", max_size=30) | st.text(max_size=10))
def test_any_text_is_a_time_or_none_and_a_number_or_not(text):
    assert parsed(text) is None or 1970 <= parsed(text).year <= 9000
    assert isinstance(parse_number(text, lambda _: "."), float)


@pytest.mark.parametrize(
    "text", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345E+3"]
)
def test_spellings_of_one_number(text):
    assert parse_number(text, pytest.fail) == 1234.5


def test_a_blank_is_missing_and_a_word_is_an_error():
    assert all(math.isnan(parse_number(text, pytest.fail)) for text in ("", " NA ", "#N/A", "null"))
    assert {parse_number(text, pytest.fail) for text in ("1_0", "1.2.3", "inf", "12 mph")} == {NOT_A_NUMBER}
