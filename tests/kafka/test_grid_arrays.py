"""The quick way through a grid's JSON gives what the plain one does, faults and all."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stream_sources.kafka import grid_arrays
from stream_sources.kafka.decoding import Decoder
from stream_sources.options import ReadOptions
from stream_sources.records import Readings

with_simdjson = pytest.mark.skipif(not grid_arrays._HAS_SIMDJSON, reason="needs the extra simdjson")

NUMBERS = st.one_of(st.none(), st.integers(-5, 2**40 // 2), st.floats(-1e11, 1e11))
ODDITIES = st.sampled_from(
    ["null", "[]", "[7]", '"7"', "true", "{}", "1e300", "1E300", "1e13", "1e999", "9" * 30, "7,7", ""]
)
GRID = (
    '{"file":{"name":"NAME","version":1},"start":"2022-01-13 07:00","stations":[1,2],EXTRA'
    '"values":{"VARIABLE":[[1,FIRST],[3,4]],"speed":[[5,6],ROW]},"observed":[[100,0],[SHARE,50]]}'
)
USUAL = {"NAME": "a", "EXTRA": "", "VARIABLE": "flow", "FIRST": "2", "ROW": "[7,8]", "SHARE": "100"}


def outcome(text, quick):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid_arrays, "_WORTHWHILE_BYTES", 0)
        patch.setattr(grid_arrays, "_HAS_SIMDJSON", quick)
        events = Decoder("readings", "topic", 0, ReadOptions()).decode(text.encode(), 7, 0)
    return [
        (
            one.stations,
            repr({name: plane.tolist() for name, plane in [*one.values.items(), ("", one.observed)]}),
        )
        if isinstance(one, Readings)
        else one
        for one in events
    ]


def test_a_large_grid_is_read_without_simdjson():
    program = """if True:
        import sys
        sys.modules["simdjson"] = None
        from stream_sources.kafka.decoding import Decoder
        from stream_sources.options import ReadOptions
        from stream_sources.records import Readings
        events = Decoder("readings", "topic", 0, ReadOptions()).decode(sys.stdin.buffer.read(), 7, 0)
        print(*(one.values["flow"].tolist() for one in events if isinstance(one, Readings)))
    """
    table = [[None, *(station + slot / 7 for slot in range(99))] for station in range(3)]
    grid = json.dumps({"start": "2022-01-13 07:00", "stations": [1, 2, 3], "values": {"flow": table}})
    said = subprocess.check_output([sys.executable, "-c", program], input=grid, text=True)
    assert len(grid) > grid_arrays._WORTHWHILE_BYTES and said.strip() == str(np.array(table, float).tolist())


@with_simdjson
@given(st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=4), st.sampled_from([None, 1]))
def test_a_sound_grid_goes_the_quick_way_and_keeps_every_digit(table, indent):
    grid = {"start": "2022-01-13 07:00", "stations": list(range(len(table))), "values": {"flow": table}}
    parsed = grid_arrays._sound_grid(json.dumps(grid, indent=indent).encode())
    np.testing.assert_array_equal(parsed.values["flow"], np.array(table, float))
    assert (parsed.envelope.stations, parsed.observed) == (grid["stations"], None)


@with_simdjson
@given(
    st.fixed_dictionaries(
        {},
        optional={
            "NAME": st.sampled_from(["null", "[", "a\\null", "\\u005b", "1e300"]),
            "EXTRA": st.sampled_from(['"time":null,', '"values":{},', '"whole_day":7,', '"stations":[3,4],']),
            "VARIABLE": st.sampled_from(["null", "speed", "Speed", "["]),
            "FIRST": ODDITIES,
            "ROW": st.one_of(ODDITIES, st.sampled_from(["[7,[8]]", "[[],[7,8]]", "[null,null]", "[7,8,9]"])),
            "SHARE": ODDITIES,
        },
    )
)
@example({"NAME": "null", "FIRST": "1E300"})
@example({"VARIABLE": "null", "FIRST": "1E300"})
@example({"FIRST": "null", "SHARE": "1E300"})
@example({"NAME": "\\u005b", "ROW": "[7,[8]]"})
@example({"VARIABLE": "speed"})
def test_an_odd_grid_gives_the_same_either_way(changes):
    text = GRID
    for key, value in (USUAL | changes).items():
        text = text.replace(key, value)
    assert outcome(text, quick=True) == outcome(text, quick=False)
