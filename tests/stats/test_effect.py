import math

import numpy as np
import pytest

from benchmarks.road_days import road_days
from monitor.stats import Evidence, Trajectory
from tests.stats.literal import fed


def pairs(high_cases, low_cases):
    """Matched pairs of a high and a low state, in each of which one day is the case."""
    chosen = [0] * low_cases + [1] * high_cases
    days = [Trajectory([state, 0], 1 if state == case else None) for case in chosen for state in (0, 1)]
    return fed(Evidence(lag=1, matched_days=2), days)


def test_matched_pairs_give_the_textbook_ratio_and_interval():
    # The pooled quantiles are 0 or 1, so "above 0" is the high state.
    effect = pairs(high_cases=60, low_cases=20).effect()

    def likelihood(ratio):
        return 60 * math.log(ratio) - 80 * math.log(1 + ratio)

    assert (effect.pattern, effect.cut) == ("above", 0.0)
    assert effect.rate_ratio == 3
    assert effect.low < 3 < effect.high
    for end in (effect.low, effect.high):
        assert 2 * (likelihood(3) - likelihood(end)) == pytest.approx(3.841, abs=0.01)


def test_a_ratio_with_no_ceiling_is_given_by_its_lower_end():
    effect = pairs(high_cases=30, low_cases=0).effect()
    assert effect.high is None
    assert effect.rate_ratio == effect.low == pytest.approx(1 / (math.exp(1.9207 / 30) - 1), rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "sign", "pattern", "ratio"),
    [
        ("high3", 1, "above", 3),
        ("high3", -1, "below", 3),
        ("slow4", 1, "unusually_low", 4),
        ("slow4", -1, "unusually_high", 4),
        ("linear", 1, "rising", math.exp(0.4)),
        ("linear", -1, "falling", math.exp(0.4)),
        ("u", 1, "unusual", 3),
    ],
)
def test_years_of_data_name_the_true_pattern_and_ratio(scenario, sign, pattern, ratio):
    days = road_days(scenario, 2500, seed=6)
    days = [Trajectory(sign * day.states, day.first_event, day.start, day.day, day.group) for day in days]
    effect = fed(Evidence(), days).effect()
    assert effect.pattern == pattern
    # What is usual is only estimated, so some states fall on the wrong side and dilute the ratio.
    least = 0.7 if pattern.startswith("unusual") else 0.85
    assert least < effect.rate_ratio / ratio < 1.15
    assert effect.cut == (pytest.approx(sign * 377, abs=4) if scenario == "high3" else None)


def test_rates_by_state_share_out_all_cases_and_show_the_step():
    evidence = fed(Evidence(), road_days("high3", 2500, seed=7))
    lows, highs, cases, expected = np.array(evidence.rate_by_state()).T
    assert cases.sum() == evidence.scored_cases == pytest.approx(expected.sum())
    np.testing.assert_allclose(expected, evidence.scored_cases / 5, rtol=0.01)
    assert (highs[:-1] < lows[1:]).all()
    assert cases[1] / expected[1] < 0.9 < 1.1 < cases[-1] / expected[-1]


def test_tied_states_share_a_bin():
    assert pairs(high_cases=6, low_cases=2).rate_by_state() == [(0, 0, 2, 4), (1, 1, 6, 4)]
