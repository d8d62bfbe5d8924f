import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.stats import q_values
from tests.stats.literal import QUICK


@QUICK
@given(st.lists(st.sampled_from([0, 0.5, 7, 23, 61, 410, 1e300]), max_size=8), st.integers(0, 5))
def test_a_q_value_is_under_a_level_just_when_e_bh_selects_the_test(e_values, unseen):
    tests, ranked = len(e_values) + unseen, sorted(e_values, reverse=True)
    for level in (0.01, 0.05, 0.3):
        count = max((k for k, e in enumerate(ranked, 1) if e >= tests / (level * k)), default=0)
        selected = [count > 0 and e >= ranked[count - 1] for e in e_values]
        assert [q <= level for q in q_values(e_values, tests)] == selected


@pytest.mark.parametrize(("e_values", "tests"), [([math.nan], None), ([-1], None), ([1, 2], 1)])
def test_impossible_input_is_refused(e_values, tests):
    with pytest.raises(ValueError, match="must be"):
        q_values(e_values, tests)
