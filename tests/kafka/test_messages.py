"""The formats of messages, decoded without a broker."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import json

from stream_sources.folder.reading import file_events
from stream_sources.kafka.decoding import Decoder, ProgressMessage
from stream_sources.limits import MESSAGE_BYTES
from stream_sources.options import ReadOptions
from stream_sources.records import Incidents, Readings
from tests.kafka.feeds import progress
from tests.monitors import Monitor
from tests.pems import Contents, chp_day, chp_line, live_feed, station_day, station_line, written

TIME = "2022-01-13 07:00"
RECORD = {"time": TIME, "station": 400001, "flow": 235}
READINGS = {
    "record": RECORD,
    "capitals and an offset": {"Time": "2022-01-13T15:00:00Z", "Station": "400001", "Flow": "235"},
    "list": [RECORD],
    "grid": {"start": "2022-01-13 06:55", "stations": [400001], "values": {"flow": [[None, 235]]}},
    "station line": station_line(TIME, 400001, 235),
    "live feed": live_feed(TIME, {400001: 235}),
}
INCIDENT = {"time": TIME, "id": 1, "kind": "1183", "freeway": 580, "direction": "E", "postmile": 2.5}
INCIDENTS = {
    "record": INCIDENT,
    "list": [INCIDENT],
    "batch": {"incidents": [INCIDENT]},
    "line": chp_line(TIME),
}


def encoded(message):
    return (
        message
        if isinstance(message, bytes)
        else message.encode()
        if isinstance(message, str)
        else json.encode(message)
    )


def events(feed, message, partition=0, sent=0):
    decoder = Decoder(feed, "topic", partition, ReadOptions())
    return [*decoder.decode(encoded(message), 7, sent), *decoder.drain()]


def decoded(feed, message):
    contents = Contents()
    for event in events(feed, message):
        contents.add(event)
    return contents


@pytest.mark.parametrize("form", READINGS)
def test_each_form_of_a_reading(form):
    contents = decoded("readings", READINGS[form])
    assert contents.of("flow") == {("400001", TIME): 235} and not contents.skips


@pytest.mark.parametrize("form", INCIDENTS)
def test_each_form_of_an_incident(form):
    assert decoded("incidents", INCIDENTS[form]).incidents == [(TIME, "1", "1183", "580", "E", 2.5, "")]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "is empty"),
        (b"{", "is not a message of the documented JSON"),
        (b"[" * 100_000, "is not a message of the documented JSON"),
        (b"\xff\x00", "has 1 fields"),
        (b"1" * (MESSAGE_BYTES + 1), "is over the limit of 8 MiB"),
        (RECORD | {"time": "soon"}, 'time "soon" is not a date and time'),
        (RECORD | {"time": "2022-01-13 07:01"}, "is not the start of a 5-minute slot"),
        (RECORD | {"flow": "many"}, 'flow "many" is not a number'),
        (INCIDENT, "station is missing"),
        (progress("2022-01-13"), "is a progress message for another feed"),
        (
            {"start": TIME, "stations": [1, 2], "values": {"flow": [[1]]}},
            "one array of equal length for each",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_message_is_one_skip_with_its_offset(message, cause):
    [skip] = decoded("readings", message).skips
    assert (skip.reason, skip.place) == ("bad_message", "topic partition 0 offset 7") and cause in skip.cause


def test_an_incident_keeps_its_point_and_its_roads_prefix_and_needs_no_postmile():
    point = {"time": TIME, "freeway": "US-101 N", "latitude": "37.5", "longitude": -122}
    [_, batch, _] = events("incidents", [point, INCIDENT | {"latitude": {"free": "text"}}])
    assert batch.rows[0][3:] == ("101", "N", None, "", 37.5, -122, "US") and batch.rows[1].latitude is None


@pytest.mark.parametrize("metric", [False, True])
def test_pems_lines_give_what_their_file_gives(tmp_path, metric):
    def rows(found):
        found = list(found)
        speeds = [
            event.values["speed"].tolist() for event in found if isinstance(event, Readings) and event.values
        ]
        return speeds, {row for event in found if isinstance(event, Incidents) for row in event.rows}

    options, day = ReadOptions(metric=metric), TIME[:10]
    for feed, text in (("readings", station_day(day, {400001: 9})), ("incidents", chp_day(day, "07:07"))):
        decoder = Decoder(feed, "topic", 0, options)
        of_message = rows([*decoder.decode(text.encode(), 0, 0), *decoder.drain()])
        assert any(of_message) and of_message == rows(file_events(written(tmp_path / feed, text), options))


def test_a_bad_record_leaves_the_rest_of_its_batch():
    contents = decoded("readings", [7, RECORD, RECORD | {"time": "2999-01-01 00:00"}])
    assert len(contents.of("flow")) == 1 and [skip.reason for skip in contents.skips] == ["bad_row", "future"]


def test_progress_into_the_future_covers_nothing():
    assert [skip.reason for skip in events("incidents", progress("2999-01-01"))] == ["future"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_later_message_replaces_an_earlier_one_and_a_file_whatever_is_read_first(tmp_path, order):
    monitor = Monitor(tmp_path).feed("chp", chp_day(TIME[:10]))
    for partition, flow in [(1, 300), (0, 20)][::order]:
        monitor.take(events("readings", RECORD | {"flow": flow}, partition, sent=2 - partition))
    assert monitor.feed("day", station_day(TIME[:10], {400001: 100})).state(TIME) == 20


SAMPLES = [
    *READINGS.values(),
    *INCIDENTS.values(),
    progress("2022-01-13") | {"file": {"name": "a", "version": 1}},
]
PIECES = st.sampled_from(
    [b"", b"null", b"[]", b"{}", b"-1", b"1e999", b'"', b",", b"\n", b"9" * 400, b"\xff"]
)


@pytest.mark.parametrize("feed", ["readings", "incidents"])
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 120), st.integers(0, 8), PIECES), max_size=3)
)
def test_a_damaged_message_gives_what_a_monitor_can_take(feed, sample, edits):
    value = encoded(sample)
    for at, length, piece in edits:
        value = value[:at] + piece + value[at + length :]
    found = [
        part
        for item in events(feed, value)
        for part in (item.events if isinstance(item, ProgressMessage) else [item])
    ]
    assert Monitor(None).take(found).input_counts.skipped.keys() <= {
        "bad_message",
        "bad_row",
        "future",
        "unplaced_incident",
    }
