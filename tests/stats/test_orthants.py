import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.stats import MAX_DIMENSIONS, Gap, Trajectory, orthants
from monitor.stats.risk_sets import RiskSets
from tests.stats import literal
from tests.stats.literal import QUICK, fed, some_days

COMPONENT = st.sampled_from([0, 1, 2, 3] * 4 + [None])


def noise(count, dimensions, seed):
    random = np.random.default_rng(seed)
    return [Trajectory(random.normal(size=(4, dimensions)), random.integers(1, 5)) for _ in range(count)]


@pytest.mark.parametrize("dimensions", [2, 3])
@QUICK
@given(data=st.data(), mode=st.sampled_from(["drop", "keep"]))
def test_the_vector_gap_equals_brute_force_over_all_points(dimensions, data, mode):
    days = data.draw(some_days(st.tuples(*[COMPONENT] * dimensions), most=9))
    gap, cases = fed(Gap(1, mode), days), literal.cases_of(days, 1, mode)
    assert gap.get() == pytest.approx(literal.gap_of(cases), abs=1e-12)
    assert (gap.cases, gap.bound, gap.quartiles()) == (len(cases), 0.0, None)
    if cases:
        assert literal.distance_at(cases, gap.at()) == pytest.approx(gap.get(), abs=1e-12)
    backwards = fed(Gap(1, mode), reversed(days))
    assert (backwards.get(), backwards.at()) == (gap.get(), gap.at())


@pytest.mark.parametrize("seed", range(3))
def test_states_without_ties_equal_brute_force_too(seed):
    days = noise(9, 2, seed)
    assert fed(Gap(), days).get() == pytest.approx(literal.gap_of(literal.cases_of(days)), abs=1e-12)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("decimals", [0, 6])
@pytest.mark.parametrize("cells", [1, 100])
def test_small_slabs_and_the_layers_passed_over_change_nothing(monkeypatch, dimensions, decimals, cells):
    samples = (noise(40, dimensions, seed) for seed in range(15))
    rounded = ([Trajectory(d.states.round(decimals), d.first_event) for d in days] for days in samples)
    sets = [RiskSets.of(days, 1) for days in rounded]
    whole = list(map(orthants.vector_peak, sets))
    monkeypatch.setattr(orthants, "_SLAB_CELLS", cells)
    assert list(map(orthants.vector_peak, sets)) == whole


@pytest.mark.parametrize("seed", range(10))
def test_a_thinned_grid_bounds_the_exact_gap(seed):
    days = noise(60, 3, seed)
    sets = RiskSets.of(days, 1)
    exact, thinned = orthants.vector_peak(sets), orthants.vector_peak(sets, max_cells=21**3)
    assert exact.bound == 0 < thinned.bound <= 3 / 20
    assert thinned.gap <= exact.gap <= thinned.gap + thinned.bound
    assert literal.distance_at(literal.cases_of(days), thinned.at) == pytest.approx(thinned.gap, abs=1e-12)


def test_a_repeated_component_gives_the_scalar_gap_at_any_size():
    days = noise(1500, 1, seed=0)
    doubled = fed(Gap(), [Trajectory(np.column_stack([d.states, d.states]), d.first_event) for d in days])
    assert (doubled.get(), doubled.bound) == (fed(Gap(), days).get(), 0.0)


def test_the_most_dimensions_give_a_gap_a_bound_and_a_p_value():
    gap = fed(Gap(), noise(30, MAX_DIMENSIONS, seed=0))
    assert len(gap.at()) == MAX_DIMENSIONS
    assert 0 < gap.get() < gap.get() + gap.bound <= 1
    assert 0 < gap.null(0, draws=19).p_value <= 1
    with pytest.raises(ValueError, match="scalar"):
        gap.curves()
