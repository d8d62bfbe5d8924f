import numpy as np
import pytest

from monitor.stats import Evidence, Trajectory
from monitor.studies.link.plots.rates import rates
from stream_sources.simulators.road import WINDOW, simulate


def fitted(days, **settings):
    evidence = Evidence(**settings)
    for day in days:
        evidence.update(day)
    return rates(evidence)


def pairs(*kinds):
    """Blocks of two days. A kind is the state of the case, that of the other day, and how many blocks."""
    days = []
    for case, other, count in kinds:
        days += [Trajectory([case, 0], first_event=1), Trajectory([other, 0])] * count
    return fitted(days, lag=1, matched_days=2)


def road(scenario, count, seed):
    made, lead = simulate(scenario, count, seed), 3
    days = []
    for day, (flow, incidents) in enumerate(zip(made.flow, made.incidents[:, WINDOW], strict=True)):
        first = lead + int(incidents.argmax()) if incidents.any() else None
        days.append(Trajectory(flow[WINDOW.start - lead : WINDOW.stop], first, lead, day, int(day % 7 >= 5)))
    return fitted(days)


def test_matched_pairs_give_the_ratio_of_those_that_differ_and_its_textbook_interval():
    fit = pairs((1, 0, 90), (0, 1, 30), (0, 0, 200), (1, 1, 200))
    reach = np.exp(1.96 * np.sqrt(1 / 90 + 1 / 30))
    assert (fit.cases, fit.reference) == ([230, 290], 0)
    assert [fit.low[1], fit.ratios[1], fit.high[1]] == pytest.approx([3 / reach, 3, 3 * reach], rel=0.01)


def test_ranges_that_never_meet_in_a_risk_set_get_a_very_wide_interval():
    fit = pairs((0, 0, 20), (1, 1, 20))
    assert fit.low[1] < 0.01 < 100 < fit.high[1]


def test_a_range_with_no_case_has_a_finite_ratio():
    fit = pairs((1, 0, 30))
    assert 1 < fit.low[1] < fit.ratios[1] < fit.high[1] < np.inf


def test_one_state_has_no_ranges_to_compare():
    assert pairs((5, 5, 30)) is None


def test_a_simulated_threefold_risk_above_a_flow_is_found_in_full():
    fit = road("high3", 8000, seed=1)
    assert fit.edges[2] < 377 < fit.edges[3]
    assert fit.ratios[3:].mean() / fit.ratios[:2].mean() == pytest.approx(3, rel=0.15)


def test_with_no_dependence_about_19_intervals_in_20_hold_1():
    fits = [road("null", 180, seed) for seed in range(50)]
    held = np.concatenate([np.delete((fit.low < 1) & (fit.high > 1), fit.reference) for fit in fits])
    assert 0.9 <= held.mean() < 0.99
