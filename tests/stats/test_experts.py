import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.stats import Evidence, Trajectory
from monitor.stats.bets import Bets
from monitor.stats.experts import METHODS, log_factors
from monitor.stats.matching import Blocks, match
from tests.stats.literal import QUICK, fed

# Two slots for five days, with ties, a missing state, and states far out on both sides.
BLOCK = [[0.0, 5.0], [0.0, -9.0], [9.0, None], [-9.0, 9.0], [1.0, 5.0]]


def past(blocks):
    states = np.random.default_rng(0).integers(-4, 5, (blocks, 5, 3))
    return [tuple(Trajectory(day) for day in block) for block in states]


def block_with(events):
    return tuple(Trajectory([*states, 0], event) for states, event in zip(BLOCK, events, strict=True))


def factors(history, events):
    """Each expert's factor in each slot that has a case."""
    sets = match(Blocks.of([*history, block_with(events)], 5), lag=1, first=len(history))
    return np.exp(Bets(1, 0, 1, 5).log_factors(sets))


@pytest.mark.parametrize("method", METHODS.values())
def test_the_prior_sums_to_one(method):
    assert math.fsum(expert.prior for expert in method.experts) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("blocks", [0, 4])
@pytest.mark.parametrize("cases", range(1, 6))
def test_each_factor_has_mean_one_over_all_choices_of_the_cases(cases, blocks):
    choices = itertools.combinations(range(5), cases)
    earned = np.array(
        [factors(past(blocks), [1 if d in chosen else None for d in range(5)]) for chosen in choices]
    )
    np.testing.assert_allclose(earned.mean(axis=0), 1, atol=1e-13)
    if blocks and cases < 5:
        assert (earned.std(axis=0) > 0.05).all(), "every expert must have placed a bet"


def test_a_whole_block_has_mean_one_over_every_way_that_it_can_turn_out():
    chances = {1: 0.3, 2: 0.7 * 0.6, None: 0.7 * 0.4}
    history = past(4)
    days = [day for block in history for day in block]
    means, e_value = np.zeros(len(METHODS[1].experts)), 0.0
    for events in itertools.product(chances, repeat=5):
        chance = math.prod(chances[event] for event in events)
        means += chance * factors(history, events).prod(axis=1)
        e_value += chance * fed(Evidence(1, matched_days=5), [*days, *block_with(events)]).e_value
    np.testing.assert_allclose([*means, e_value], 1, atol=1e-12)


@QUICK
@given(st.lists(st.tuples(st.sampled_from([0.2, 1, 3, 9]), st.sampled_from("-rc")), max_size=7))
def test_a_factor_is_the_cases_product_over_the_mean_product(days):
    days = [(1.5, "c"), *days]
    weights, roles = (np.array(column) for column in zip(*days, strict=True))
    products = [math.prod(s) for s in itertools.combinations(weights[roles != "-"], (roles == "c").sum())]
    earned = log_factors(np.log(weights)[None, None], (roles != "-")[None], (roles == "c")[None])
    assert math.exp(earned.item()) == pytest.approx(weights[roles == "c"].prod() / np.mean(products))


def test_z_compares_a_state_with_its_slot_on_like_days_only():
    history = [tuple(Trajectory([100 * group + day, 0], group=group) for day in range(4)) for group in (0, 1)]
    block = tuple(Trajectory([state, 0], 1 if state == 5 else None) for state in (5, 1, None, 2))
    sets, known = match(Blocks.of([*history, block], len(block)), lag=1), np.array([0, 1, 2, 3, 5, 1, 2])
    np.testing.assert_allclose(sets.z[0, [0, 1, 3]], (known[4:] - known.mean()) / known.std(ddof=1))
    assert sets.cuts.tolist() == [[0, 2, 100, 102, 103]]
