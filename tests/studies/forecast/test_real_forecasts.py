"""The forecast on real roads, against the figures of a prototype that was written apart from it."""

import pytest

import monitor
from benchmarks import forecast_calibration


def test_in_taiwan_it_beats_speed_alone_and_its_list_holds_a_third_of_the_crashes(shared_data):
    days, layout = forecast_calibration.taiwan()
    learned = forecast_calibration.states(days)
    score, (full, uncongested) = learned[-1].score, learned[-1].congestion
    assert {one.model for one in learned[14:]} == {"full"} and learned[-1].full.lead == pytest.approx(
        423, rel=0.02
    )
    assert score.incidents == 831 and score.flagged() <= 0.09
    assert (
        score.captured() >= 0.55 > score.speed_alone()[1] > score.captured("ahead") > score.captured("plain")
    )
    assert score.observed_over_forecast == pytest.approx(0.99, abs=0.01)
    assert 1 - uncongested.sum() / full.sum() == pytest.approx(0.37, abs=0.01)
    listed = forecast_calibration.list_score(days, learned, layout)
    assert listed.held >= 1 / 3 and listed.spells_a_day <= 25


def test_in_orange_it_claims_no_gain(shared_data):
    files = ("tables/readings.parquet", "downloads/incident.xlsx", "downloads/stations.xlsx")
    [area] = monitor.replay([shared_data / "orange" / name for name in files]).to_dict()["areas"]
    score = area["forecast"]
    assert (score["model"], score["scored"]) == ("plain", 174) and "shown no gain" in area["forecast_summary"]
    assert score["captured"] == score["captured_by_place_and_hour"]
