"""Small seeded versions of `make calibration`, and the real data with known answers."""

import numpy as np
import pytest

from benchmarks import alert_rules, calibration, dodgers, placebos, random_shapes
from benchmarks.road_days import road_days
from benchmarks.scenarios import FOUR_SHAPES, SCENARIOS, SIX_SHAPES
from monitor.stats import Gap
from stream_sources.simulators import road
from tests.stats.literal import fed

needs_dodgers = pytest.mark.skipif(not dodgers.FOLDER.is_dir(), reason=f"{dodgers.FOLDER} is absent")


def alerts(names, years, method=2):
    return calibration.share(
        alert_rules.evidence_of(SCENARIOS[name].year(seed), 3, method, SCENARIOS[name].direction).first_alert
        is not None
        for name in names
        for seed in range(years)
    )


def test_false_alerts_are_rare():
    assert alerts(["null", "season", "weekday"], 50) <= 0.05


def test_late_reports_raise_alerts_only_under_the_first_method():
    names = ["late_reports", "occupancy_late_reports", "late_8_3_25"]
    assert alerts(names, 30) <= 0.05 < 0.15 < alerts(names, 30, method=1)


def test_a_dependence_is_mostly_found_within_a_year():
    # The promises, less about two standard errors for so few years.
    assert alerts(FOUR_SHAPES, 25) >= 0.82
    assert alerts(SIX_SHAPES, 17) >= 0.59


@pytest.mark.parametrize("seed", range(5))
def test_a_random_shape_gives_a_case_the_stated_information(seed):
    def factor(traffic):
        drawn = random_shapes.random_factor(traffic, np.random.default_rng(seed))
        cells = [column for like in (0, 1) for column in drawn[traffic.weekend[:, 0] == like].T]
        nats = sum((cell * np.log(cell / cell.mean())).sum() for cell in cells) / drawn.sum()
        assert nats == pytest.approx(0.11, abs=0.004)
        return drawn

    assert 130 < road.draw(factor, 365, seed).incidents.sum() < 240


def test_the_p_value_has_about_its_nominal_size():
    small = (alert_rules.final_p_value(road_days("null", 150, seed), seed) for seed in range(400))
    assert 0.02 <= calibration.share(small) <= 0.08


def test_the_interval_covers_the_true_ratio_at_the_first_alert():
    effects = [calibration.one_year("high3", run).first_effect for run in range(40)]
    named = [effect for effect in effects if effect and effect.pattern == "above"]
    assert len(named) >= 20
    assert calibration.share(map(calibration.covers, named)) >= 0.9


@needs_dodgers
def test_made_up_incidents_over_real_flow_rarely_alert():
    assert alerts(["dodgers"], 100) <= 0.05


@needs_dodgers
@pytest.mark.parametrize(
    ("events", "cases", "expected", "depends"),
    [("game_ends", 78, 0.207618761, True), ("game_starts", 79, 0.035177134, False)],
)
@pytest.mark.parametrize("method", [1, 2])
def test_the_ends_of_games_follow_the_ramps_flow_and_their_starts_do_not(
    events, cases, expected, depends, method
):
    days = dodgers.game_days(events)
    gap, evidence = fed(Gap(), days), alert_rules.evidence_of(days, method=method)
    assert (gap.cases, gap.get()) == (cases, pytest.approx(expected, abs=1e-9))
    assert alert_rules.significant(gap, 0) == evidence.alert == (evidence.first_alert is not None) == depends


def test_a_placebo_keeps_each_days_states_and_each_events_weekday_and_slot():
    days = road_days("null", 60, seed=0)
    moved = list(placebos.moved(days))

    def events(days):
        return sorted((day.day % 7, day.first_event or 0) for day in days)

    assert len({tuple(day.first_event for day in placebo) for placebo in (days[:56], *moved)}) == 8
    for placebo in moved:
        assert events(placebo) == events(days[:56])
        assert all(new.states is old.states for new, old in zip(placebo, days, strict=False))


@pytest.mark.skipif(not placebos.FOLDER.is_dir(), reason=f"{placebos.FOLDER} is absent")
def test_the_p_value_keeps_its_size_on_taiwans_placebos():
    for found in placebos.measure("00:00-24:00", 25):
        assert found.tests > 200 and found.alerts <= 0.05
        assert found.by_type <= 0.065 < found.pooled
