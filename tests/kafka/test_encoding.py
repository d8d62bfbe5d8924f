"""A file's records come out of its messages as they went in."""

import dataclasses
from contextlib import closing
from typing import NamedTuple

from hypothesis import given
from hypothesis import strategies as st
from msgspec import Struct, json

from stream_sources.formats import kinds
from stream_sources.kafka.decoding import Decoder, ProgressMessage
from stream_sources.kafka.encoding import EncodedFile
from stream_sources.options import ReadOptions
from stream_sources.records import (
    DAY,
    Finished,
    Incident,
    Incidents,
    Metadata,
    Origin,
    Progress,
    Relation,
    Station,
)
from stream_sources.source import Begin, End

TIMES = st.integers(15_000 * DAY, 19_000 * DAY)
BY_TYPE = {
    "bool": st.booleans(),
    "int": TIMES,
    "int | None": st.none() | TIMES,
    "str": st.sampled_from(["", "a", 'é "b"', "I-35W", "1.0"]),
    "float | None": st.none() | st.floats(-90, 90),
}


def records(kind, /, **fixed):
    """With any value in each field that has a default, so that a new field is tried too."""
    if dataclasses.is_dataclass(kind):
        types = {field.name: field.type for field in dataclasses.fields(kind)}
    else:
        types = {name: hint.__forward_arg__ for name, hint in kind.__annotations__.items()}
    return st.builds(
        kind, **{name: fixed[name] if name in fixed else BY_TYPE[hint] for name, hint in types.items()}
    )


def sent(kind, originals):
    with closing(EncodedFile(Begin(Origin("file"), "file", kind))) as file:
        for record in originals:
            file.add(record)
        return file.feed, [
            *(message.value for message in file.messages()),
            *map(json.encode, file.for_every_partition()),
        ]


def received(kind, originals):
    feed, messages = sent(kind, originals)
    decoder = Decoder(feed, "topic", 0, ReadOptions())
    items = [item for message in messages for item in decoder.decode(message, 0, 0)]
    events = [
        event for item in items for event in (item.events if isinstance(item, ProgressMessage) else [item])
    ]
    return [event for event in events if not isinstance(event, Begin | End)]


ROAD = {"freeway": st.just("580"), "direction": st.sampled_from("EW"), "postmile": st.floats(0, 99)}
STATIONS = st.lists(records(Station, id=st.just("400001"), **ROAD), max_size=3).map(tuple)


@given(records(Metadata, stations=STATIONS))
def test_stations_keep_every_field(metadata):
    assert list(map(dataclasses.astuple, received(kinds.METADATA, [metadata]))) == [
        dataclasses.astuple(metadata)
    ]


def test_a_file_whose_name_is_no_valid_text_is_sent():
    assert received(kinds.METADATA, [Metadata((), file="caf\udce9")])[0].file == "caf?"


@given(records(Incident))
def test_an_incident_keeps_every_field(incident):
    assert received(kinds.CHP, [Incidents((incident,))]) == [Incidents((incident,))]


@given(
    st.lists(
        records(Progress, feed=st.just("incidents"), end=st.integers(19_001 * DAY, 20_000 * DAY)), max_size=4
    ),
    st.builds(Finished, TIMES, TIMES, st.sampled_from(Relation))
    | st.builds(Finished, relation=st.sampled_from(Relation)),
)
def test_coverage_and_the_end_of_a_file_keep_every_field(spans, finished):
    assert set(received(kinds.COVERAGE_TABLE, [*spans, finished])) == {*spans, finished}


def test_a_coverage_table_with_no_rows_comes_through():
    table = [Progress("incidents", 0, 0, stated=True), Finished()]
    assert received(kinds.COVERAGE_TABLE, table) == table


def test_a_long_coverage_table_that_reaches_into_the_future_takes_few_messages():
    spans = [
        Progress("incidents", day * DAY, (day + 1) * DAY, stated=True, link="a")
        for day in range(19_000, 40_000)
    ]
    table = [*spans, Finished(spans[0].start, spans[-1].end - 1)]
    assert (
        set(received(kinds.COVERAGE_TABLE, table)) == set(table)
        and len(sent(kinds.COVERAGE_TABLE, table)[1]) == 21
    )


class FirstStation(NamedTuple):
    id: str
    freeway: str
    direction: str
    postmile: float
    mainline: bool


class FirstMetadata(Struct):
    stations: list[FirstStation]


def test_a_reader_of_the_first_releases_messages_is_not_misled():
    station = Station("400001", "580", "E", 1.5, True, 37.7, -121.9, "Main St")
    [message] = sent(kinds.METADATA, [Metadata((station,))])[1]
    assert json.decode(json.encode(json.decode(message)["metadata"]), type=FirstMetadata).stations == [
        station[:5]
    ]
    [message] = sent(
        kinds.COVERAGE_TABLE, [Progress("incidents", 0, DAY, stated=True, link="a"), Finished(0, DAY)]
    )[1]
    assert json.decode(message)["from"] == json.decode(message)["to"]


def test_the_first_releases_metadata_is_read():
    message = b'{"metadata":{"stations":[["400001","580","E",1.5,true]],"day":19000,"district":"4"}}'
    events = Decoder("readings", "topic", 0, ReadOptions()).decode(message, 0, 0)
    assert events[1] == Metadata((Station("400001", "580", "E", 1.5, True),), 19000, "4")
