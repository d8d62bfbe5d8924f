import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.store.versions import (
    Cut,
    Scope,
    Version,
    cut_of,
    differences,
    keeps_rows,
    readings_left,
    succeed,
)
from stream_sources.records import DAY, SLOT, Finished, Readings, Relation

TIMES = st.integers(0, 40).map(lambda step: 10 * DAY + step * DAY // 4 + 60)
ROWS = st.lists(TIMES, max_size=6, unique=True)
ALL = Scope()


class File:
    """Rows as pairs of a delivery's number and a time."""

    def __init__(self, *versions, corrections=False):
        self.rows, self.version, self.corrections = set(), Version(), corrections
        for times in versions:
            self.read(times)

    def read(self, times, relation=Relation.NEW):
        number = self.version.number + 1
        self.rows |= {(number, time) for time in times}
        finished = Finished(min(times, default=None), max(times, default=None), relation)
        self.version, deletions = succeed(self.version, number, finished, ALL, self.corrections)
        for cut, low, high in deletions:
            self.rows = {row for row in self.rows if not (low <= row[0] < high and holds(cut, row[1]))}
        return self

    def times(self):
        cut = cut_of(self.version, self.corrections)
        return {time for number, time in self.rows if number >= self.version.since or not holds(cut, time)}


def holds(cut, time):
    return cut is not None and cut.start <= time < cut.end


@given(st.lists(ROWS, max_size=4), ROWS)
def test_a_version_stands_whole_and_alone_between_its_ends_and_earlier_rows_stay(past, new):
    before, after = File(*past).times(), File(*past, new).times()
    assert set(new) <= after <= before | set(new)
    assert {time for time in before if not new or time < min(new)} <= after
    assert not new or {time for time in after if min(new) <= time <= max(new)} == set(new)


@given(st.lists(ROWS, max_size=4), ROWS)
def test_under_the_setting_a_version_replaces_everything(past, new):
    assert File(*past, new, corrections=True).times() == set(new)


@given(st.lists(TIMES, unique=True), st.lists(st.tuples(TIMES, TIMES), max_size=6))
def test_exports_of_a_truth_that_does_not_change_lose_none_of_it(truth, windows):
    # In the order of time, as a rolling export comes.
    ends = zip(sorted(map(min, windows)), sorted(map(max, windows)), strict=True)
    exports = [[time for time in truth if first <= time <= last] for first, last in ends]
    assert File(*exports).times() == set().union(*exports)


@given(st.lists(ROWS, max_size=3), ROWS, st.integers(0, 6), st.lists(TIMES, max_size=1), st.booleans())
def test_a_half_written_version_leaves_no_trace_once_it_is_whole(past, new, done, garbled, corrections):
    whole = File(*past, new, corrections=corrections).times()
    assert (
        File(*past, new[:done], corrections=corrections).read(new[done:], Relation.APPENDED).times() == whole
    )
    half = File(*past, new[:done] + garbled, corrections=corrections)
    assert half.read(new, Relation.COMPLETED).times() == whole


@given(st.lists(ROWS, max_size=3), ROWS, ROWS)
def test_reading_again_under_other_settings_leaves_no_misread_row(past, misread, right):
    earlier = File(*past, misread).times() - set(misread)
    assert set(right) <= File(*past, misread).read(right, Relation.REREAD).times() <= earlier | set(right)


@given(ROWS, ROWS)
def test_keeping_a_row_that_the_file_has_lost_is_always_reported(old, new):
    file = File(old, new)
    assert keeps_rows(file.version, False) == bool(file.times() - set(new))


CUTS = st.none() | st.tuples(TIMES, TIMES).map(lambda ends: Cut(ALL, *sorted(ends)))


@given(CUTS, CUTS, TIMES)
def test_differences_hold_every_time_that_only_one_cut_hides(one, other, time):
    found = any(start <= time < end for start, end in differences(one, other))
    assert found or holds(one, time) == holds(other, time)


def cells(parts):
    return {
        (station, name, part.first_slot + slot): (value, part.observed[row, slot])
        for part in parts
        for name, plane in part.values.items()
        for row, station in enumerate(part.stations)
        for slot, value in enumerate(plane[row])
    }


@given(
    st.none() | st.frozensets(st.sampled_from("abc")),
    st.none() | st.frozensets(st.sampled_from(["flow", "speed"])),
    st.lists(st.integers(-900, 6000), min_size=2, max_size=2).map(sorted),
)
def test_a_cut_takes_just_its_times_stations_and_variables_out_of_readings(stations, variables, ends):
    flow, speed, observed = np.arange(60.0).reshape(3, 2, 10)
    readings = Readings(3, 4, ("a", "b"), {"flow": flow, "speed": speed}, observed)
    cut = Cut(Scope(stations, variables), *(3 * DAY + end for end in ends))
    assert cells(readings_left(readings, cut)) == {
        (station, name, slot): value
        for (station, name, slot), value in cells([readings]).items()
        if not (
            holds(cut, 3 * DAY + slot * SLOT)
            and (stations is None or station in stations)
            and (variables is None or name in variables)
        )
    }
