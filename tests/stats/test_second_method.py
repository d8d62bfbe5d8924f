"""The onset guard and the learners."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from benchmarks.road_days import in_window, road_days
from monitor.stats import Evidence, Trajectory
from monitor.stats.bets import Bets
from monitor.stats.matching import Blocks
from stream_sources.simulators import road
from tests.stats import literal_evidence
from tests.stats.literal import QUICK, fed, some_days
from tests.stats.test_evidence import everything


def second(direction=-1, **options):
    return Evidence(method=2, direction=direction, **options)


def levels(evidence):
    return [point.evidence for point in evidence.path()]


def rough_days(count, seed):
    """Whole numbers with ties, holes and sudden jumps both ways, and incidents that often share a slot."""
    random = np.random.default_rng(seed)
    states = random.integers(20, 26, (count, 18)) + 15.0 * random.choice(
        [-1, 0, 1], (count, 18), p=[0.04, 0.92, 0.04]
    )
    events = random.random((count, 7)) < np.where(np.isin(states[:, 9:16], (22, 23)), 0.13, 0.07)
    states[random.random(states.shape) < 0.07] = np.nan
    return [
        Trajectory(x, 11 + e.argmax() if e.any() else None, 11, day, day % 7 >= 5)
        for day, (x, e) in enumerate(zip(states, events, strict=True))
    ]


@pytest.mark.parametrize(("direction", "size"), [(-1, 10), (1, 7), (0, 10)])
def test_the_evidence_follows_the_literal_method_for_longer_than_the_learners_remember(direction, size):
    days = rough_days(450, seed=size + direction)
    expected = literal_evidence.path(literal_evidence.score(days, 2, size, direction))
    assert levels(fed(second(direction, lag=2, matched_days=size), days)) == pytest.approx(expected, rel=1e-9)


@settings(QUICK, max_examples=40)
@given(
    some_days(st.sampled_from([0.0, 1.0, 2.0, 3.5, -40.0, None, math.inf]), 30),
    st.integers(0, 2),
    st.integers(-1, 1),
)
def test_it_does_so_on_days_of_any_length_and_lead_in(days, lag, direction):
    days = sorted(days, key=lambda day: day.day)
    expected = literal_evidence.path(literal_evidence.score(days, lag, 3, direction))
    assert levels(fed(second(direction, lag=lag, matched_days=3), days)) == pytest.approx(expected, rel=1e-9)


# Five days of four slots: a sudden drop, a sudden rise, a missing state and a missing change.
BLOCK = [[5, 5, -60, -60], [5, 4, 6, 70], [4, 7, None, 3], [6, None, 3, 9], [3, 6, 7, 4]]


def taught():
    """Earlier blocks whose cases have given all three learners something to bet on."""
    random = np.random.default_rng(0)
    states = random.integers(2, 9, (40, 4))
    return [Trajectory([*x, 0], 3 if x[2] > 6 else 4 if x[3] < 4 else None, 3) for x in states]


@pytest.mark.parametrize("direction", [-1, 1])
def test_every_factor_has_mean_one_over_every_way_that_a_block_can_turn_out(direction):
    past = taught()
    history = [tuple(past[at : at + 5]) for at in range(0, len(past), 5)]
    chances = {3: 0.3, 4: 0.7 * 0.6, None: 0.7 * 0.4}
    before, by_cases = fed(second(direction, lag=1, matched_days=5), past), {}
    paid = 0.5 + len(past) / 730.5
    means, e_value, guarded_cases = 0, 0, 0
    for events in itertools.product(chances, repeat=5):
        block = tuple(Trajectory([*x, 0], event, 3) for x, event in zip(BLOCK, events, strict=True))
        bets = Bets(2, direction, 1, 5)
        sets = bets.place(Blocks.of([*history, block], 5), len(history))
        factors, chance = np.exp(bets.log_factors(sets)), math.prod(chances[event] for event in events)
        means += chance * factors.prod(axis=1)
        guarded_cases += (sets.is_case & ~sets.guarded).sum()
        if 4 not in events and events[2] is None and 3 in events:
            by_cases.setdefault(events.count(3), []).append(factors[:, 0])
        e_value += chance * fed(before, block).e_value
        for day in reversed(block):
            before.revert(day)
    np.testing.assert_allclose(means, np.ones(10), atol=1e-12)
    assert e_value == pytest.approx((before.e_value * paid + 5 / 730.5) / (paid + 5 / 730.5), abs=1e-12)
    for factors in by_cases.values():
        np.testing.assert_allclose(np.mean(factors, axis=0), 1, atol=1e-13)
    assert guarded_cases and sorted(by_cases) == [1, 2, 3, 4]
    assert (np.std(by_cases[1], axis=0)[-3:] > 0.05).all(), "every learner must have placed a bet"


@settings(QUICK, max_examples=40)
@given(some_days(most=24), st.integers(0, 2), st.integers(2, 3), st.randoms(use_true_random=False))
def test_order_detours_and_readings_on_the_way_change_no_digit(days, lag, size, random):
    kept = random.sample(days, len(days) * 3 // 4)
    evidence = second(lag=lag, false_alerts_per_year=1, matched_days=size)
    for step, day in [(evidence.update, d) for d in days] + [
        (evidence.revert, d) for d in days if d not in kept
    ]:
        step(day)
        if random.random() < 0.5:
            evidence.get()
    assert everything(evidence) == everything(fed(evidence.clone(), kept))


def test_a_revised_day_gives_the_digits_that_it_would_have_from_the_start_however_old_it_is():
    days = road_days("middle", 900, seed=3)
    wrong = {
        at: replace(days[at], states=days[at].states * 0.9, first_event=20) for at in (5, 300, 700, 870, 899)
    }
    evidence, seen = second(), []
    for day in days:
        evidence.update(wrong.get(day.day, day))
        seen.append(evidence.get())
    held = [wrong.get(day.day, day) for day in days]
    assert seen == levels(fed(second(), held))
    for at in (870, 5, 700, 899, 300):
        before = evidence.e_value
        evidence.revert(held[at])
        evidence.update(days[at])
        held[at] = days[at]
        fresh = fed(second(), held)
        assert (evidence.path(), evidence.e_value) == (fresh.path(), fresh.e_value)
        assert evidence.e_value != before or at == 899
    assert everything(evidence) == everything(pickle.loads(pickle.dumps(fresh)))


@pytest.mark.parametrize(("variable", "direction"), [("flow", -1), ("occupancy", 1)])
def test_late_reports_fool_the_evidence_unless_the_guard_faces_their_way(variable, direction):
    days = in_window(road.draw(lambda _: 1.0, 365, 0, lateness=road.Lateness(0.3, 4, 0.4)), variable)
    guarded, *others = (fed(second(way), days) for way in (direction, 0, -direction))
    first = fed(Evidence(direction=direction), days)
    assert guarded.first_alert is None
    assert all(evidence.alert for evidence in (first, *others))
    assert guarded.scored_cases == first.scored_cases
    assert first.path() == fed(Evidence(), days).path()


@pytest.mark.parametrize(
    ("scenario", "pattern", "risky", "safe"),
    [
        ("band", "learned_level", 0.5, 0.9),
        ("middle", "learned_deviation", 0, 1.5),
        ("drop", "learned_change", -1.5, 0.5),
    ],
)
def test_a_learner_names_its_shape_and_draws_it(scenario, pattern, risky, safe):
    evidence = fed(second(), road_days(scenario, 1500, seed=6))
    effect, (x, weights) = evidence.effect(), evidence.learned_curve()
    assert (effect.pattern, effect.cut) == (pattern, None)
    assert 1 < effect.low < effect.rate_ratio < 4
    assert weights.shape == (5, len(x))
    at_risky, at_safe = np.interp([risky, safe], x, weights.mean(axis=0))
    assert at_risky > 1.5 * at_safe


def test_the_curve_turns_with_the_time_of_day_and_a_fixed_pattern_has_none():
    x, weights = fed(second(), road_days("crossed", 1500, seed=6)).learned_curve()
    high, low = weights[:, x.searchsorted(1)], weights[:, x.searchsorted(-1)]
    assert high[1] > low[1] and high[3] < low[3]
    evidence = fed(second(), road_days("high3", 1500, seed=6))
    assert (evidence.effect().pattern, evidence.learned_curve()) == ("above", None)


def test_a_learners_ratio_is_fitted_to_the_guarded_days_that_it_favoured_at_the_time():
    days = road_days("middle", 450, seed=6)
    effect = fed(second(), days).effect()
    scored = literal_evidence.score(days, 3, 10, -1)
    bets = [bet for _, placed in scored if placed for bet in placed[effect.pattern]]

    def loss(ratio):
        exposed = (
            replace(bet, weights=[ratio if weight > 1 else 1 for weight in bet.weights]) for bet in bets
        )
        return -sum(math.log(bet.factor()) for bet in exposed)

    assert effect.pattern == "learned_deviation"
    assert effect.rate_ratio == pytest.approx(minimize_scalar(loss, bounds=(1, 9)).x, abs=1e-3)


def test_huge_states_and_a_guard_that_leaves_no_day_stay_finite():
    days = [
        Trajectory([1.7e308, 1.7e308 * (day % 3 - 1), 0], 2 if day % 4 else None, 2) for day in range(100)
    ]
    assert math.isfinite(fed(second(lag=1), days).e_value)
    calm = [Trajectory([9, 9 + day % 2, 0], None, 2) for day in range(60)]
    evidence = fed(second(lag=1, matched_days=2), calm + [Trajectory([9, -50, 0], 2, 2)] * 2)
    assert (evidence.scored_cases, evidence.e_value, evidence.effect()) == (2, pytest.approx(1), None)
