import numpy as np
import pytest

from stream_sources.simulators.road import SCENARIOS, WINDOW, Lateness, draw, simulate


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_scenario_gives_whole_days_with_about_as_many_incidents(scenario):
    days = simulate(scenario, 1095, seed=0)
    assert days.flow.shape == days.incidents.shape == (1095, 288)
    assert (days.flow >= 0).all()
    assert days.incidents.sum() == days.incidents[:, WINDOW].sum()
    assert 0.4 < days.incidents.sum() / 1095 < 0.65


def test_the_seed_fixes_the_days():
    assert np.array_equal(simulate("u", 9, 1).flow, simulate("u", 9, 1).flow)
    assert not np.array_equal(simulate("u", 9, 1).flow, simulate("u", 9, 2).flow)


def test_flow_has_the_stated_profile_and_noise():
    flow = simulate("null", 7000, seed=0, first_day=5).flow
    weekend = np.arange(7000) % 7 < 2
    assert flow[~weekend, 72 + 20].mean() == pytest.approx(330 + 90 + 20 * 20 / 96, rel=0.005)
    assert flow[weekend, 72 + 42].mean() == pytest.approx(150 + 230 / 2, rel=0.005)
    excess = flow[~weekend] / flow[~weekend].mean(axis=0) - 1
    np.testing.assert_allclose(excess.std(axis=0), 0.07, rtol=0.05)
    assert np.quantile(flow[:, WINDOW], 0.75) == pytest.approx(377, abs=2)


def test_high3_triples_the_rate_three_slots_after_a_high_flow():
    days = simulate("high3", 20000, seed=0)
    incidents, high = days.incidents[:, 108:168], days.flow[:, 105:165] > 377
    assert incidents[high].mean() / incidents[~high].mean() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(("gradual", "sizes"), [(False, [0.4] * 8), (True, [0.1, 0.2, 0.3] + [0.4] * 5)])
def test_a_late_report_follows_its_own_queue(gradual, sizes):
    timely = simulate("null", 40, seed=0)
    late = draw(lambda _: 1.0, 40, 0, lateness=Lateness(1, 5, 0.4, gradual))
    assert np.array_equal(late.incidents, timely.incidents)
    day = np.flatnonzero(late.incidents.sum(axis=1) == 1)[0]
    expected = np.zeros(288)
    expected[np.arange(-5, 3) + late.incidents[day].argmax()] = sizes
    np.testing.assert_allclose(late.flow[day] / timely.flow[day], 1 - expected)
    np.testing.assert_allclose(late.occupancy[day] / timely.occupancy[day], 1 + expected)


def test_a_wrong_call_says_what_is_allowed():
    with pytest.raises(ValueError, match="choose from null"):
        simulate("fog", 1, 0)
    with pytest.raises(ValueError, match="days must be from 0"):
        simulate("null", -1, 0)
