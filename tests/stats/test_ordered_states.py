from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.stats import Gap, Trajectory
from monitor.stats.algorithm_1 import supremum
from monitor.stats.ordered_states import OrderedStates
from monitor.stats.risk_sets import Stacked
from tests.stats import literal
from tests.stats.literal import QUICK, VALUES, fed

DAYS = st.builds(
    Trajectory, st.lists(VALUES, min_size=5, max_size=5), st.none() | st.integers(2, 5), st.integers(0, 2)
)


def joined(groups, lag):
    return reduce(OrderedStates.joined, (OrderedStates.of(Stacked.of(days), lag) for days in groups))


def assert_same_digits(ordered, gap):
    curves = ordered.curves()
    peak = supremum(curves, ordered.cases)
    assert (peak.gap, repr(peak.at)) == (gap.get(), repr(gap.at()))
    assert curves.quartiles(ordered.cases) == gap.quartiles()
    assert [one.tolist() for one in (curves.x, *curves.shares())] == [one.tolist() for one in gap.curves()]


@QUICK
@given(st.lists(st.lists(DAYS, min_size=1, max_size=4), min_size=1, max_size=5), st.integers(0, 2))
def test_days_in_any_groups_give_the_definitions_gap_and_the_estimators_digits(groups, lag):
    days, ordered = [day for group in groups for day in group], joined(groups, lag)
    cases = literal.cases_of(days, lag, "keep")
    assert ordered.cases == len(cases)
    if cases:
        assert supremum(ordered.curves(), len(cases)).gap == pytest.approx(literal.gap_of(cases), abs=1e-12)
        assert_same_digits(ordered, fed(Gap(lag, "keep"), days))


@pytest.mark.parametrize("slots", [255, 256, 257, 300])
def test_a_window_may_have_more_slots_than_a_byte_counts(slots):
    draw = np.random.default_rng(slots)
    days = [Trajectory(draw.normal(size=slots).round(1), slots - back) for back in range(40)]
    assert_same_digits(joined([[day] for day in days], 1), fed(Gap(), days))
