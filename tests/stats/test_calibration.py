"""Small seeded versions of `make calibration`, and the real data with known answers."""

import pytest

from benchmarks import alert_rules, calibration, dodgers
from benchmarks.road_days import road_days
from monitor.stats import Gap
from tests.stats.literal import fed

needs_dodgers = pytest.mark.skipif(not dodgers.FOLDER.is_dir(), reason=f"{dodgers.FOLDER} is absent")


def alerts(years):
    return calibration.share(alert_rules.evidence_of(days).first_alert is not None for days in years)


@pytest.mark.parametrize("scenario", ["null", "season", "weekday"])
def test_false_alerts_are_rare(scenario):
    assert alerts(road_days(scenario, 365, seed) for seed in range(100)) <= 0.05


def test_a_dependence_is_mostly_found_within_a_year():
    assert (
        alerts(road_days(name, 365, seed) for name in calibration.ALTERNATIVES for seed in range(40)) >= 0.85
    )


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
    assert alerts(dodgers.made_up_days(365, seed) for seed in range(100)) <= 0.05


@needs_dodgers
@pytest.mark.parametrize(
    ("events", "cases", "expected", "depends"),
    [("game_ends", 78, 0.207618761, True), ("game_starts", 79, 0.035177134, False)],
)
def test_the_ends_of_games_follow_the_ramps_flow_and_their_starts_do_not(events, cases, expected, depends):
    days = dodgers.game_days(events)
    gap, evidence = fed(Gap(), days), alert_rules.evidence_of(days)
    assert (gap.cases, gap.get()) == (cases, pytest.approx(expected, abs=1e-9))
    assert (gap.null(0).p_value <= 0.05) == evidence.alert == (evidence.first_alert is not None) == depends
