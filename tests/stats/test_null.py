import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.road_days import road_days
from monitor.stats import Gap, Trajectory
from tests.stats import literal
from tests.stats.literal import fed


def vector_days(seed, count=40, tilt=0.0):
    random = np.random.default_rng(seed)
    states = random.normal(size=(count, 96, 2))
    events = random.random((count, 96)) < 0.01 * np.exp(tilt * states[:, :, 1])
    return [Trajectory(x, e.argmax() + 1 if e.any() else None) for x, e in zip(states, events, strict=True)]


@pytest.mark.parametrize("shape", [(2,), (2, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_the_p_value_approaches_that_of_all_possible_draws(seed, shape):
    random = np.random.default_rng(seed)
    days = [Trajectory(random.integers(0, 4, shape), event) for event in (1, 1, 2, 2, 2)]
    cases = literal.cases_of(days)
    sets, seen = [others for _, others in cases], literal.gap_of(cases)
    gaps = [literal.gap_of(list(zip(drawn, sets, strict=True))) for drawn in itertools.product(*sets)]
    null = fed(Gap(), days).null(seed, draws=19999)
    assert null.p_value == pytest.approx(np.mean(np.array(gaps) >= seen), abs=0.012)
    assert np.quantile(gaps, 0.94) - 1e-6 <= null.limit <= np.quantile(gaps, 0.96) + 1e-6


@pytest.mark.parametrize("shape", [(2,), (2, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_by_group_it_approaches_that_of_all_draws_within_the_type_against_the_pooled_b2(seed, shape):
    random = np.random.default_rng(seed)
    kinds = [(1, "a"), (1, "b"), (2, "a"), (2, "a"), (2, "b"), (2, "b")]
    days = [
        Trajectory(random.integers(0, 4, shape) + (group == "b"), slot, group=group) for slot, group in kinds
    ]
    cases = literal.cases_of(days)
    urns = [
        [literal.state_at(day, slot, 1) for day in days if day.group == group and day.first_event >= slot]
        for slot, group in kinds
    ]
    sets, seen = [others for _, others in cases], literal.gap_of(cases)
    gaps = np.array(
        [literal.gap_of(list(zip(drawn, sets, strict=True))) for drawn in itertools.product(*urns)]
    )
    null = fed(Gap(), days).null(seed, draws=19999, by_group=True)
    assert null.p_value == pytest.approx(np.mean(gaps >= seen), abs=0.012)
    low, high = np.quantile(gaps, [0.94, 0.96], method="inverted_cdf")
    assert low - 1e-6 <= null.limit <= high + 1e-6


def test_quiet_weekends_with_later_incidents_fool_only_the_pooled_draws():
    def gap_of(seed):
        random, weekends = np.random.default_rng(seed), np.arange(100) % 7 >= 5
        return fed(
            Gap(),
            (
                Trajectory(
                    random.normal(-3 * weekend, 1, 20), random.integers(1, 11) + 10 * weekend, group=weekend
                )
                for weekend in weekends
            ),
        )

    small = [[gap_of(seed).null(seed, 99, by).p_value <= 0.05 for by in (False, True)] for seed in range(100)]
    pooled, by_group = np.mean(small, axis=0)
    assert by_group <= 0.08 and pooled > 0.5


def test_by_group_the_draws_depend_on_neither_the_order_nor_the_names_of_the_groups():
    days = [replace(day, day=None) for day in road_days("null", 300, seed=0)]
    null = fed(Gap(), days).null(1, by_group=True)
    renamed = [replace(day, group=("x", None)[day.group]) for day in sorted(days, key=lambda day: -day.group)]
    assert fed(Gap(), renamed).null(1, by_group=True) == null != fed(Gap(), days).null(1)
    alike = fed(Gap(), [replace(day, group=0) for day in days])
    assert alike.null(1, by_group=True) == alike.null(1) == fed(Gap(), days).null(1)


@pytest.mark.parametrize("by_group", [False, True])
def test_the_gap_leaves_the_band_just_when_the_p_value_is_small(by_group):
    outcomes = set()
    for seed in range(20):
        gap = fed(Gap(3), road_days("high3", 200, seed))
        null, (x, _, b2) = gap.null(seed, by_group=by_group), gap.curves()
        assert (gap.get() > null.limit) == (null.p_value <= 0.05)
        assert 100 < len(null.x) <= 200
        middle = b2[x.searchsorted(null.x)]
        np.testing.assert_allclose(
            [null.low, null.high], np.clip([middle - null.limit, middle + null.limit], 0, 1)
        )
        outcomes.add(null.p_value <= 0.05)
    assert outcomes == {True, False}


def test_constant_states_are_no_surprise():
    for states in ([3.0] * 3, [[3.0, 1.0]] * 3):
        null = fed(Gap(), [Trajectory(states, 1 + day % 3) for day in range(10)]).null(0)
        assert (null.p_value, null.limit) == (1.0, 0.0)


def test_draws_follow_the_seed_and_not_the_order_of_unnumbered_days():
    for days in (vector_days(0), [Trajectory(d.states[:, 0], d.first_event) for d in vector_days(0)]):
        null = fed(Gap(), days).null(2**63 + 1)
        assert null == fed(Gap(), reversed(days)).null(2**63 + 1)
        assert null != fed(Gap(), days).null(2)


def test_the_vector_p_value_is_fair_and_finds_a_dependence():
    gaps = [fed(Gap(), vector_days(seed)) for seed in range(200)]
    nulls = [gap.null(seed, draws=39) for seed, gap in enumerate(gaps)]
    assert 0.01 <= np.mean([null.p_value <= 0.05 for null in nulls]) <= 0.09
    assert 0.44 <= np.mean([null.p_value for null in nulls]) <= 0.6
    assert all((gap.get() > n.limit) == (n.p_value <= 0.05) for gap, n in zip(gaps, nulls, strict=True))
    assert fed(Gap(), vector_days(0, 150, tilt=1.0)).null(0).p_value == 0.001
    assert nulls[0].x.size == nulls[0].low.size == nulls[0].high.size == 0
