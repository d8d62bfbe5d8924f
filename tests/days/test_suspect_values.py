import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.days.suspect_values import suspect


def sound(level=300):
    return level + np.arange(288.0) % 7


def flagged(variable, row, metric=False):
    return np.flatnonzero(suspect(variable, row[None], metric)).tolist()


@pytest.mark.parametrize(
    ("variable", "value", "slots"), [("flow", 250, 36), ("flow", 0, 144), ("flow", 1, 96), ("speed", 65, 96)]
)
def test_a_value_is_stuck_once_it_has_stood_for_long_enough(variable, value, slots):
    row = sound(50)
    row[100 : 100 + slots - 1] = value
    assert not flagged(variable, row)
    row[100 + slots - 1] = value
    assert flagged(variable, row) == list(range(100, 100 + slots))


def test_zero_is_a_fault_all_day_and_none_all_night():
    assert suspect("flow", np.zeros((1, 32)), False, first_slot=80).all()
    assert not suspect("flow", np.zeros((1, 80)), False).any()


@pytest.mark.parametrize(
    ("variable", "value", "metric", "expected"),
    [
        ("flow", 2400, False, [5]),
        ("speed", 160, False, [5]),
        ("speed", 160, True, []),
        ("rain", 1e6, False, []),
    ],
)
def test_impossible_values(variable, value, metric, expected):
    row = sound(50)
    row[5] = value
    assert flagged(variable, row, metric) == expected


def test_an_occupancy_may_be_a_fraction_or_in_percent():
    rows = np.array([sound(5) / 100, sound(5)])
    rows[:, 7], rows[:, 9] = 40, 255
    assert np.argwhere(suspect("occupancy", rows, False)).tolist() == [[0, 7], [0, 9], [1, 9]]


def literal(variable, row):
    known = [(slot, value) for slot, value in enumerate(row) if value >= 0]
    for value, run in itertools.groupby(known, lambda pair: pair[1]):
        slots, count = [slot for slot, _ in run], variable == "flow" and value > 2
        by_day = sum(72 <= slot < 264 for slot in slots)
        all_day = len(slots) == len(known) and by_day >= 24 and (count or value == 0)
        stuck_count = count and (len(slots) if value > 100 else by_day) >= 36
        if all_day or stuck_count or len(slots) >= (144 if value == 0 else 96):
            yield from slots


RUNS = st.lists(st.tuples(st.sampled_from([0, 1, 50, 110, -1, np.nan]), st.integers(1, 150)), max_size=8)


@given(st.sampled_from(["flow", "speed"]), st.lists(RUNS, min_size=1, max_size=4))
def test_each_row_is_judged_alone_as_a_literal_reading_of_the_rule_would(variable, stations):
    rows = [
        ([value for value, slots in runs for _ in range(slots)] + [np.nan] * 288)[:288] for runs in stations
    ]
    found = suspect(variable, np.array(rows, float), False)
    assert [np.flatnonzero(row).tolist() for row in found] == [list(literal(variable, row)) for row in rows]


@pytest.mark.parametrize(("variable", "value", "slots"), [("flow", 500, 36), ("speed", 50, 96)])
def test_the_shortest_run_is_found_wherever_it_lies_among_changing_values(variable, value, slots):
    starts = [*range(17), *range(288 - slots - 9, 288 - slots + 1)]
    inside = np.array([(np.arange(288) >= start) & (np.arange(288) < start + slots) for start in starts])
    assert (suspect(variable, np.where(inside, value, np.arange(288.0) % 2 + 7), False) == inside).all()
