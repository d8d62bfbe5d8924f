import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.road_days import road_days
from monitor.stats import Evidence, Trajectory
from monitor.stats.bets import Bets
from monitor.stats.experts import METHODS
from monitor.stats.matching import Blocks, match
from tests.stats.literal import QUICK, fed, some_days


def readings(evidence):
    return evidence.get(), evidence.e_value, evidence.alert, evidence.first_alert, evidence.scored_cases


def everything(evidence):
    return *readings(evidence), evidence.path(), evidence.rate_by_state(), evidence.effect()


def test_the_wealth_follows_a_literal_day_by_day_account():
    days = road_days("slow4", 450, seed=1) + road_days("null", 650, seed=2, first_day=450)
    prior = np.array([expert.prior for expert in METHODS[1].experts])
    capped, uncapped, paid, alert = prior / 2, prior / 2, 0.5, False
    filling, blocks, expected = {0: [], 1: []}, [], []
    for day in days:
        capped, uncapped, paid = capped + prior / 730.5, uncapped + prior / 730.5, paid + 1 / 730.5
        filling[day.group].append(day)
        if len(filling[day.group]) == 10:
            blocks.append(tuple(filling[day.group]))
            filling[day.group] = []
            sets = match(Blocks.of(blocks, 10), 3)
            earned = Bets(1, 0, 3, 10).log_factors(sets)
            factors = np.exp(earned[:, sets.block == len(blocks) - 1].sum(axis=1))
            capped, uncapped = capped * factors * min(1, 400 / (capped * factors).sum()), uncapped * factors
        level = min(capped.sum(), 400)
        alert = level >= 20 or (alert and level >= 10)
        expected.append((day.day, pytest.approx(level, rel=1e-9), alert))

    evidence = fed(Evidence(), days)
    assert evidence.path() == expected
    assert evidence.e_value == pytest.approx(uncapped.sum() / paid, rel=1e-9)
    assert evidence.first_alert == next(day for day, _, alert in expected if alert)
    assert max(level for _, level, _ in evidence.path()) == 400
    assert any(alert and level < 20 for _, level, alert in evidence.path())
    assert not evidence.alert, "the alert must end after the dependence does"


@QUICK
@given(some_days(most=24), st.integers(0, 2), st.integers(2, 3), st.randoms(use_true_random=False))
def test_order_detours_and_readings_on_the_way_change_no_digit(days, lag, size, random):
    kept = random.sample(days, len(days) * 3 // 4)
    evidence = Evidence(lag, 1, size)
    steps = [(evidence.update, day) for day in days] + [(evidence.revert, d) for d in days if d not in kept]
    for step, day in steps:
        step(day)
        if random.random() < 0.5:
            evidence.get()
    assert everything(evidence) == everything(fed(evidence.clone(), kept))


def test_a_revised_or_late_day_gives_what_it_would_have_from_the_start():
    days = road_days("linear", 900, seed=3)
    wrong = Trajectory(days[700].states, 20, days[700].start, 700, days[700].group)
    evidence, seen = Evidence(), []
    for day in days:
        if day.day != 40:
            evidence.update(wrong if day.day == 700 else day)
        seen.append((day.day, evidence.get(), evidence.alert))
    assert evidence.path() == seen[:40] + seen[41:]
    before = everything(evidence)
    evidence.update(days[40])
    evidence.get()
    evidence.revert(wrong)
    evidence.update(days[700])
    assert everything(evidence) == everything(fed(Evidence(), days)) != before


def test_days_in_a_block_that_is_not_full_are_not_read():
    days = road_days("linear", 60, seed=4)
    odd = [Trajectory(day.states * 9, 20, day.start, day.day, group=2) for day in days[::7]]
    other = [Trajectory(day.states, None, day.start, day.day, group=2) for day in days[::7]]
    rest = [day for day in days if day.day % 7]
    assert everything(fed(Evidence(), rest + odd)) == everything(fed(Evidence(), rest + other))


@pytest.mark.parametrize(
    "day_of",
    [
        pytest.param(lambda day: Trajectory([0.1] * 6, 3 + day % 3 if day % 2 else None), id="constant"),
        pytest.param(lambda day: Trajectory([None] * 6, 4), id="all missing"),
        pytest.param(lambda day: Trajectory([day % 7] * 6, 4), id="all are cases"),
        pytest.param(lambda day: Trajectory([day % 7] * 6), id="no incident"),
        pytest.param(lambda day: Trajectory([]), id="no slots"),
    ],
)
@pytest.mark.parametrize("method", [1, 2])
def test_days_that_say_nothing_leave_only_what_was_paid_in_and_that_raises_no_alert(day_of, method):
    evidence = fed(Evidence(3, 0.9, method=method, direction=-1), map(day_of, range(500)))
    assert evidence.get() == pytest.approx(0.5 + 500 / 730.5)
    assert evidence.get() > evidence.threshold
    assert evidence.e_value == pytest.approx(1)
    assert (evidence.first_alert, evidence.effect()) == (None, None)


def test_after_quiet_years_one_lucky_case_raises_no_alert_but_a_dependence_does():
    def days(numbers, event):
        return [Trajectory([day % 10, 0], event if day % 10 == 9 else None) for day in numbers]

    evidence = fed(Evidence(1, 0.5), days(range(1200), None) + days(range(10), 1))
    assert 1 < evidence.e_value < 2 < evidence.get()
    assert not evidence.alert
    assert fed(evidence, days(range(40), 1)).alert


def test_overwhelming_evidence_and_huge_states_stay_finite():
    days = [Trajectory([1e300 * (day % 10 - 4), 0], 1 if day % 10 > 7 else None) for day in range(12000)]
    evidence = fed(Evidence(lag=1), days)
    assert evidence.get() == 400
    assert 1e290 < evidence.e_value < math.inf


def test_there_is_too_little_data_until_twenty_cases_lie_in_full_blocks():
    evidence = Evidence(lag=1)
    assert readings(evidence) == (0.5, 1.0, False, None, 0)
    fed(evidence, [Trajectory([1, 2], 1 + day % 2) for day in range(19)])
    assert (evidence.scored_cases, evidence.enough_data) == (10, False)
    evidence.update(Trajectory([1, 2], 1))
    assert (evidence.scored_cases, evidence.enough_data) == (20, True)


def test_a_pickle_carries_on_and_a_clone_starts_afresh():
    days = road_days("u", 200, seed=5)
    evidence = fed(Evidence(3, 0.1, 8), days[:105])
    evidence.get()
    restored = fed(pickle.loads(pickle.dumps(evidence)), days[105:])
    assert everything(restored) == everything(fed(evidence, days[105:]))
    assert (evidence.clone().threshold, evidence.clone().matched_days, evidence.clone().path()) == (10, 8, [])
