import operator
import pickle

from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.days.day_set import DaySet

day = st.integers(0, 80) | st.integers(19_000, 19_080)


@settings(derandomize=True, deadline=None)
@given(st.sets(day), st.sets(day), day, st.booleans())
def test_it_is_a_set(ours, theirs, one, present):
    days = DaySet.of(ours)
    assert list(days) == sorted(ours) and len(days) == len(ours) and (one in days) == (one in ours)
    assert days.last == max(ours, default=-1) and days.newest(3) == sorted(ours)[-3:]
    assert days.up_to(one) == DaySet.of(at for at in ours if at <= one)
    assert days.changed(one, present) == DaySet.of(ours | {one} if present else ours - {one})
    for apply in (operator.and_, operator.or_, operator.sub, operator.xor):
        assert apply(days, DaySet.of(theirs)) == DaySet.of(apply(ours, theirs))
    assert pickle.loads(pickle.dumps(days)) == days


def test_ranges_may_be_empty_or_without_end():
    assert list(DaySet.of_ranges([(-5, 1), (9, 8), (4, 5)])) == [0, 1, 4, 5]
    assert 40_000 in DaySet.of_ranges([(7, 2**62)])
