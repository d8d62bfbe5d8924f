import re
import xml.etree.ElementTree as ElementTree
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sources.clock import datetime_of
from stream_sources.collectors.chp_log import read_log
from stream_sources.collectors.polls import Failure
from tests.collectors.feeds import chp_log, entry

TIME = "2026-07-07 15:54"


def only(**fields):
    (found,) = read_log(chp_log(entry(**{"id": "A", "time": TIME} | fields))).entries
    return found


def check_cuts(body, step=1):
    whole = read_log(body)
    ends = [found.end() for found in re.finditer(b"</Log>", body)]
    closings = [found.end() for found in re.finditer(b"</Dispatch>", body)]
    for cut in range(1, len(body.rstrip()), step):
        log = read_log(body[:cut])
        assert log.entries == whole.entries[: sum(end <= cut for end in ends)], cut
        assert len(log.dispatches) == sum(end <= cut for end in closings) and not log.whole, cut


def test_the_real_reply_gives_what_a_whole_tree_of_it_holds(shared_data):
    body = (shared_data / "samples/live/chp_sa.xml").read_bytes()
    expected = [
        (
            dispatch.get("ID"),
            item.get("ID"),
            datetime.strptime(item.findtext("LogTime"), '"%b %d %Y %I:%M%p"'),
            item.findtext("LogType").strip('"'),
            item.findtext("LATLON").strip('"'),
        )
        for dispatch in ElementTree.fromstring(body).iter("Dispatch")
        for item in dispatch.iter("Log")
    ]
    log = read_log(body)
    found = []
    for item in log.entries:
        row = item.incident
        point = f"{round((row.latitude or 0) * 1e6)}:{round((row.longitude or 0) * -1e6)}"
        found.append((item.dispatch, row.id, datetime_of(row.time), row.kind, point))
    assert found == expected and len(found) == 35
    assert log.whole and log.dispatches == {"CCCC", "YKCC", "GGCC", "LACC", "ICCC"}


def test_the_real_reply_cut_short_gives_just_its_whole_entries(shared_data):
    # Each of its 20,000 bytes would take half a minute.
    check_cuts((shared_data / "samples/live/chp_sa.xml").read_bytes(), step=19)


def test_a_reply_cut_at_any_byte_gives_just_its_whole_entries():
    check_cuts(chp_log(entry("A", TIME, note="é & ü"), entry("B", TIME), CCCC=[], LACC=[entry("C", TIME)]))


@pytest.mark.parametrize(
    "note", [b"R & R < 5", b"&nbsp; &#0;", b"caf\xe9 \x92", b"\x00\x1b", b"\xef\xbf\xbf", b"]]>"]
)
def test_a_stray_character_in_a_note_hides_no_entry(note):
    body = chp_log(entry("A", TIME, note="@"), entry("B", TIME))
    assert read_log(b"\xef\xbb\xbf\r\n" + body.replace(b"@", note)) == read_log(body)


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (b"<State></State>", "empty"),
        (b"Service Unavailable", "error_page"),
        (b"<!doctype html><html><body><State>down</State>", "error_page"),
        (b'<?xml version="1.0"?><Error><Code>NoSuchKey</Code></Error>', "error_page"),
        (b"<Statement/>", "error_page"),
        (b'<!DOCTYPE State [<!ENTITY a "b">]><State><Dispatch ID="&a;"/></State>', "error_page"),
    ],
)
def test_what_is_not_the_log_is_refused(body, outcome):
    with pytest.raises(Failure) as refusal:
        read_log(body)
    assert refusal.value.outcome == outcome


def test_a_reply_that_is_cut_and_then_closed_again_is_not_whole():
    body = chp_log(entry("A", TIME), entry("B", TIME))
    log = read_log(body[: body.rindex(b"<LATLON>")] + b"</Dispatch></Center></State>")
    assert len(log.entries) == 1 and not log.dispatches and not log.whole


def test_tags_nested_without_end_count_as_a_cut():
    body = chp_log(entry("A", TIME), entry("B", TIME, note="@"))
    log = read_log(body.replace(b"@", b"<a>" * 20_000 + b"</a>" * 20_000))
    assert len(log.entries) == 1 and not log.whole


def test_a_dispatch_that_comes_twice_is_whole_only_if_both_parts_are():
    body = chp_log(entry("A", TIME), LACC=[entry("B", TIME)]).replace(b"LACC", b"GGCC")
    assert not read_log(body[:-40]).dispatches


@pytest.mark.parametrize(
    "time", ["2026-01-01 00:00", "2026-01-01 00:59", "2026-12-31 12:00", "2028-02-29 23:59"]
)
def test_times_are_read_on_a_twelve_hour_clock(time):
    assert datetime_of(only(time=time).incident.time) == datetime.fromisoformat(time)


@pytest.mark.parametrize("time", ["", "Feb 30 2026  1:00PM", "Jul  7 2026 13:00PM", "Foo  7 2026  1:00PM"])
def test_an_entry_with_no_proper_time_is_unreadable(time):
    assert not only(time=time).readable


@pytest.mark.parametrize("point", ["0:0", "", "37500000:0", "97500000:122000000", "37.5,-122"])
def test_a_point_that_is_none_is_unknown(point):
    incident = only(point=point).incident
    assert incident.latitude is incident.longitude is None


def test_no_text_from_the_feed_is_a_formula_or_a_second_cell():
    incident = only(id="=A1,2", kind="=1+1;\t&quot;x&quot; &amp; y").incident
    assert (incident.id, incident.kind) == ("%3DA1%2C2", "1 1 x & y")


@given(st.integers(0, 700), st.integers(0, 40), st.binary(max_size=8))
def test_any_damage_gives_a_log_or_a_failure(at, length, junk):
    body = chp_log(entry("A", TIME), entry("B", TIME))
    try:
        log = read_log(body[:at] + junk + body[at + length :])
    except Failure as failure:
        assert "ROE" not in str(failure)
    else:
        assert len(log.entries) <= 2
