import pickle
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.gap_speed import batch_gap
from benchmarks.road_days import LEAD, road_days
from monitor.stats import Case, Gap, Trajectory, gap_cache
from tests.stats import literal
from tests.stats.literal import QUICK, fed, some_days

OPTIONS = st.fixed_dictionaries(
    {
        "lag": st.integers(0, 2),
        "incident_free_days": st.sampled_from(["drop", "keep"]),
        "history_days": st.sampled_from([None, None, 1, 15]),
    }
)


def incremental():
    """Keeps running counts from the first day on, as a long history does."""
    return mock.patch.object(gap_cache, "RUNNING_FROM_DAYS", 1)


def readings(gap):
    return gap.get(), gap.cases, gap.quartiles(), repr(gap.at()), gap.bound


def everything(gap):
    return *readings(gap), gap.list_cases(), [curve.tolist() for curve in gap.curves()], gap.null(1, draws=39)


@QUICK
@given(
    st.lists(st.tuples(st.lists(st.integers(0, 9), min_size=4, max_size=4), st.integers(1, 4)), max_size=12)
)
def test_the_running_gap_is_algorithm_1_at_every_prefix(rows):
    gap = Gap()
    with incremental():
        for count, (states, event) in enumerate(rows, 1):
            gap.update(Trajectory(states, event))
            assert gap.get() == pytest.approx(
                literal.algorithm_1(*zip(*rows[:count], strict=True)), abs=1e-12
            )


@QUICK
@given(some_days(), OPTIONS)
def test_the_running_gap_follows_the_definition_with_ties_and_missing_states(days, options):
    gap = Gap(**options)
    with incremental():
        for count, day in enumerate(days, 1):
            gap.update(day)
            cases = literal.cases_of(days[:count], **options)
            assert gap.cases == len(cases)
            assert gap.get() == pytest.approx(literal.gap_of(cases), abs=1e-12)
            if cases:
                assert literal.distance_at(cases, gap.at()) == pytest.approx(gap.get(), abs=1e-12)


@QUICK
@given(some_days(), OPTIONS)
def test_curves_and_quartiles_follow_the_definition(days, options):
    gap, cases = fed(Gap(**options), days), literal.cases_of(days, **options)
    x, b1, b2 = gap.curves()
    assert x.tolist() == sorted({state for _, others in cases for (state,) in others})
    if not cases:
        assert gap.get() is gap.at() is gap.quartiles() is gap.null(0) is None
        return
    exact = list(zip(*(literal.curves_at(cases, (value,)) for value in x), strict=True))
    np.testing.assert_allclose([b1, b2], np.array(exact, dtype=float), atol=1e-12)
    for quartiles, curve in zip(gap.quartiles(), exact, strict=True):
        assert quartiles == tuple(x[np.array(curve) >= level][0] for level in (0.25, 0.5, 0.75))


@QUICK
@given(some_days(), OPTIONS)
def test_revert_undoes_update_to_the_digit(days, options):
    gap, before = Gap(**options), []
    with incremental():
        for day in days:
            before.append(readings(gap))
            gap.update(day)
        for day in reversed(days):
            gap.revert(Trajectory(day.states.tolist(), day.first_event, day.start, day.day, day.group))
            assert readings(gap) == before.pop()


@QUICK
@given(some_days(), OPTIONS, st.randoms(use_true_random=False))
def test_order_detours_and_readings_on_the_way_change_no_digit(days, options, random):
    kept = random.sample(days, len(days) * 2 // 3)
    gap = Gap(**options)
    with incremental():
        for step, day in [
            *((gap.update, d) for d in days),
            *((gap.revert, d) for d in days if d not in kept),
        ]:
            step(day)
            if random.random() < 0.6:
                gap.get()
        assert everything(gap) == everything(fed(Gap(**options), kept))


@pytest.mark.parametrize("decimals", [6, -1])
@pytest.mark.parametrize("options", [{}, {"incident_free_days": "keep", "history_days": 600}])
def test_years_of_daily_readings_and_revisions_match_a_fresh_start(options, decimals):
    days = [
        Trajectory(day.states.round(decimals), day.first_event, day.start, day.day)
        for day in road_days("null", 2100, seed=1)
    ]
    gap = fed(Gap(**options), days[:1400])
    for day in days[1400:]:
        gap.update(day)
        if day.day % 9 == 0:
            gap.revert(days[day.day - 100])
            gap.get()
            gap.update(days[day.day - 100])
        gap.get()
        if day.day % 20 == 0:
            assert readings(gap) == readings(fed(Gap(**options), days[: day.day + 1]))
    counted = days[-600:] if options else [day for day in days if day.first_event is not None]
    states = np.array([day.states[LEAD - 1 : -1] for day in counted])
    firsts = np.array([(day.first_event or len(day.states)) - LEAD for day in counted])
    assert gap.get() == pytest.approx(batch_gap(states, firsts), abs=1e-10)


def test_the_supremum_just_below_a_case_is_found():
    days = [Trajectory([9], 1), Trajectory([1, 0]), Trajectory([2, 0]), Trajectory([3, 0])]
    gap = fed(Gap(incident_free_days="keep"), days)
    assert (gap.get(), gap.at()) == (0.75, (3.0,))


def test_constant_states_have_no_gap():
    assert fed(Gap(), [Trajectory([0.1] * 7, 1 + day % 7) for day in range(50)]).get() == 0.0


def test_cases_are_listed_by_day_with_their_risk_sets():
    days = [Trajectory([5, 6], 2, day=9), Trajectory([1, 2], 1, day=4), Trajectory([3, None], 2, day=7)]
    assert fed(Gap(), days).list_cases() == [Case(4, 1, (1.0,), 3), Case(9, 2, (6.0,), 1)]


def test_unnumbered_days_age_by_arrival_and_may_repeat():
    gap = fed(Gap(history_days=2), [Trajectory([1], 1), Trajectory([1], 1), Trajectory([5, 5])])
    assert [case.day for case in gap.list_cases()] == [1]
    gap.revert(Trajectory([5, 5]))
    assert [case.day for case in gap.list_cases()] == [0, 1]


def test_days_without_states_are_harmless():
    with incremental():
        gap = Gap(incident_free_days="keep")
        for day in (Trajectory([]), Trajectory([], 0), Trajectory([None], 1)):
            gap.update(day)
            assert gap.get() is None


def test_a_pickle_carries_on_and_a_clone_starts_afresh():
    days = road_days("null", 620, seed=2)
    gap = fed(Gap(2, "keep", 590), days[:600])
    for day in days[600:610]:
        gap.update(day)
        gap.get()
    restored = fed(pickle.loads(pickle.dumps(gap)), days[610:])
    assert readings(restored) == readings(fed(gap, days[610:]))
    clone = gap.clone()
    assert (clone.lag, clone.incident_free_days, clone.history_days, clone.cases) == (2, "keep", 590, 0)


def test_the_estimator_holds_far_less_than_its_days():
    days = road_days("null", 3650, seed=3)
    fed(Gap(), days[:20]).get()
    tracemalloc.start()
    gap = fed(Gap(), days[:-20])
    for day in days[-20:]:
        gap.update(day)
        gap.get()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < sum(day.states.nbytes for day in days) / 3
