"""The forecast through the pipeline."""

import numpy as np
import pytest

import monitor
from monitor.engine.values import encode
from stream_sources.records import DAY, Incidents, Metadata, Origin, Progress
from stream_sources.source import Begin, End
from tests.studies.forecast.road import FIRST, Fed


def state_of(fed):
    return encode(fed.results("forecast")[0].learned)


def test_the_pipeline_learns_what_the_bare_days_teach(road, days):
    *_, bare = road.states(days)
    [area] = Fed(road).history(days).results("forecast")
    assert area.learned.score.flags == bare.score.flags
    for model in ("plain", "full", "ahead"):
        assert getattr(area.learned, model).coefficients == pytest.approx(getattr(bare, model).coefficients)


def test_the_order_of_the_days_and_a_revised_day_change_no_digit(road, days):
    fed = Fed(road)
    for number in np.random.default_rng(0).permutation(len(days)).tolist():
        wrong = days[number]._replace(readings=days[number - 1].readings)
        state_of(fed.give(number, wrong if number in (2, 18) else days[number]))
    assert state_of(fed) != (expected := state_of(Fed(road).history(days)))
    assert state_of(fed.give(2, days[2]).give(18, days[18])) == expected


def test_a_late_incident_is_learned_and_scored(road, days):
    fed = Fed(road).history(days)
    scored = fed.forecast()["scored"]
    late = road.incidents(16, days[16])[0]._replace(id="late")
    off_the_road, other_way = late._replace(id="x", postmile=90.0), late._replace(id="y", direction="S")
    fed.take([Begin(Origin("late"), "late"), Incidents((late, off_the_road, other_way)), End()])
    assert fed.forecast()["scored"] == scored + 1


def test_a_link_counts_only_on_the_days_that_it_has_closed(road, days):
    def covering(link, first, end):
        claim = Progress("incidents", (FIRST + first) * DAY, (FIRST + end) * DAY, stated=True, link=link)
        return [Begin(Origin(f"{link} {first}"), ""), claim, End()]

    fed = Fed(road).history(days[:15])
    for number in range(15, 20):
        fed.give(number, days[number], covered=False)
        fed.take([Begin(Origin(str(number)), ""), Incidents(road.incidents(number, days[number])), End()])
    score = fed.take(covering("near", 15, 20)).results("forecast")[0].learned.score
    assert score.slots == 288 * (12 + 5 * 6)
    assert score.incidents == len(days[14].rows) + sum((day.rows < 6).sum() for day in days[15:])
    assert state_of(fed.take(covering("far", 15, 20))) == state_of(Fed(road).history(days))


def test_only_the_configured_kinds_count(road, days):
    assert Fed(road, incidents=["debris"]).history(days).forecast()["model"] == "learning"


def test_without_postmiles_it_says_why_until_metadata_brings_them(road, days):
    fed = Fed(road, places=False).history(days)
    [area] = fed.document()["areas"]
    assert area["forecast"] is None and "no station has a postmile" in area["forecast_summary"]
    assert "no station has a postmile" in fed.route(fed.time(20, 0))["no_list"][0]
    assert state_of(fed.take([Metadata(road.stations)])) == state_of(Fed(road).history(days))


def test_it_can_be_switched_off_and_moves_no_verdict(road, days):
    off, on = (Fed(road, forecast={"enabled": enabled}).history(days) for enabled in (False, True))
    [without], [area] = off.document()["areas"], on.document()["areas"]
    assert area["forecast"]["model"] == "full" and without["forecast"] is None
    # Hot spots take their part that goes with congestion from the forecast.
    assert {key for key in area if area[key] != without[key]} == {"forecast", "forecast_summary", "hot_spots"}
    assert off.route(off.time(20, 0))["no_list"] == ["The config switches the forecast off."]


@pytest.mark.parametrize("watch", [0, 101, 2.5, "many", True])
def test_a_list_of_an_impossible_length_is_refused(road, days, watch):
    with pytest.raises(monitor.PrecursorError, match=r"forecast\.watch"):
        monitor.replay(*road.frames(days[:1]), config={"forecast": {"watch": watch}})


def test_the_report_has_the_score_beside_its_peers_with_the_curves_and_the_calibration(road, days, tmp_path):
    result = monitor.replay(*road.frames(days), config=road.config())
    result.report(tmp_path / "report.html")
    page = (
        (tmp_path / "report.html")
        .read_text()
        .partition('<div class="forecast">')[2]
        .partition("</details>")[0]
    )
    score = result.to_dict()["areas"][0]["forecast"]
    for key in ("captured", "captured_by_speed", "captured_by_place_and_hour", "captured_an_hour_ahead"):
        assert f"{score[key]:.1%}".replace(".0%", "%") in page
    for title in ("Risk by speed", "Risk by change of speed", "Risk by flow", "Risk by hour", "Calibration"):
        assert f"<h3>{title}</h3>" in page
    assert "no evidence" in page and result.to_dict()["areas"][0]["forecast_summary"] in repr(result)
