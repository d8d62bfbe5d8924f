from dataclasses import replace

import numpy as np
import pytest

from monitor.engine.values import encode
from monitor.studies.forecast.design import FullDesign
from monitor.studies.forecast.traffic import Inputs
from tests.studies.forecast import literal
from tests.studies.forecast.road import Road


def with_holes(days):
    """Single readings, whole hours and one station's whole days are missing."""
    draw, holed = np.random.default_rng(1), []
    for number, day in enumerate(days):
        gone = (draw.random((12, 288)) < 0.1) | (draw.random((12, 24)) < 0.05).repeat(12, axis=1)
        gone[3, 100 * (number % 3) :] = number % 2
        holed.append(
            day._replace(readings={name: np.where(gone, np.nan, own) for name, own in day.readings.items()})
        )
    return holed


@pytest.mark.parametrize("ratio", [1, 12])
def test_the_models_and_their_score_are_those_of_the_formulas_written_out(ratio):
    road = Road(ratio=ratio)
    days = with_holes([road.day(number) for number in range(18)])
    *_, ours = road.states(days)
    theirs = literal.run(days, road.km)
    for model, other in ((ours.plain, theirs.plain), (ours.full, theirs.full)):
        assert model.coefficients == pytest.approx(other.b, abs=1e-5)
        assert model.place == pytest.approx(other.place, rel=1e-5)
    assert ours.full.lead == pytest.approx(theirs.lead, abs=1e-3)
    assert ours.model == ("plain" if ratio == 1 else "full")
    assert ours.congestion.full.sum(axis=1) == pytest.approx(theirs.congested, rel=1e-5)
    assert ours.congestion.uncongested.sum(axis=1) == pytest.approx(theirs.uncongested, rel=1e-3)

    flags, counts, speeds = (np.ravel(own) for own in (theirs.flags, theirs.counts, theirs.speeds))
    score = ours.score
    assert (score.days, score.slots, score.incidents) == (4, len(flags), counts.sum())
    assert score.observed_over_forecast == pytest.approx(counts.sum() / theirs.expected, rel=1e-5)
    # The percentile is taken in steps of half a percent of the forecast.
    assert flags.mean() - 0.004 < score.flagged() <= flags.mean()
    assert score.flags["shown"].incidents == pytest.approx(counts[flags].sum(), abs=1)
    slowest = np.argsort(speeds)[: score.flags["shown"].slots]
    assert score.speed_alone() == pytest.approx(
        (speeds[slowest[-1]], counts[slowest].sum() / counts.sum()), abs=0.02
    )


def test_the_designs_sums_are_those_of_the_whole_matrix_within_and_beyond_the_knots():
    draw = np.random.default_rng(0)
    values = np.where(draw.random((3, 576)) < 0.1, np.nan, draw.uniform(-0.5, 1.5, (3, 576)).round(2))
    ours, whole = FullDesign(np.arange(576) % 288, Inputs(*values)), literal.design(values, 2)
    coefficients, weights = draw.normal(size=36), draw.random(576)
    assert ours.log_risk(coefficients) == pytest.approx(whole @ coefficients)
    assert ours.squared(weights) == pytest.approx(whole.T @ (weights[:, None] * whole), abs=1e-9)
    assert ours.total() == pytest.approx(whole.sum(axis=0))


def test_nothing_is_published_or_scored_before_the_fifteenth_day(road, days):
    states = list(road.states(days[:15]))
    assert [one.model for one in states] == ["learning"] * 13 + ["full"] * 2
    assert [(len(one.issues), one.score.days) for one in states[12:]] == [(0, 0), (1, 0), (2, 1)]


def test_a_days_incidents_change_nothing_that_was_forecast_for_it(road, days):
    *_, before, after = road.states(days)
    *_, same, other = road.states([*days[:-1], days[-1]._replace(rows=days[0].rows, slots=days[0].slots)])
    assert encode(before) == encode(same)
    assert after.score.flagged() == other.score.flagged()
    assert (after.score.calibration[:2] == other.score.calibration[:2]).all()
    assert after.score.incidents != other.score.incidents


def test_a_large_areas_sample_gives_nearly_what_all_its_slots_give():
    road = Road(size=100, a_day=40)
    days = [road.day(number) for number in range(18)]
    (*_, whole), (*_, sampled) = road.states(days), road.states(days, most_cells=100 * 288 // 6)
    assert sampled.score.slots == whole.score.slots and sampled.score.incidents == whole.score.incidents
    for figure in ("flagged", "captured"):
        assert getattr(sampled.score, figure)() == pytest.approx(getattr(whole.score, figure)(), rel=0.05)
    assert sampled.score.observed_over_forecast == pytest.approx(whole.score.observed_over_forecast, rel=0.02)
    parts = [
        1 - one.congestion.uncongested.sum(axis=1) / one.congestion.full.sum(axis=1)
        for one in (whole, sampled)
    ]
    assert parts[0].max() > 0.3 and abs(parts[0] - parts[1]).max() < 0.03


def test_without_speed_it_forecasts_from_flow_and_has_no_peer_by_speed(road, days):
    *_, state = road.states([day._replace(readings={"flow": day.readings["flow"]}) for day in days])
    assert state.model != "learning" and state.score.speed_alone() is None
    assert state.score.captured() > state.score.flagged() > 0


def test_with_no_incident_on_any_stretch_it_publishes_nothing(road):
    *_, state = road.states([replace(road, a_day=0).day(number) for number in range(16)])
    assert (state.model, state.issues, state.score.days) == ("learning", (), 0)
