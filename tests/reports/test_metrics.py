import re
import subprocess
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.utils import floatToGoString

from monitor import __version__
from monitor.reports import metrics
from tests.deploy import risky_road
from tests.deploy.risky_road import ODD_NAME
from tests.monitors import OTHER_LINK, Monitor
from tests.outputs import metrics_of, samples, with_feeds
from tests.programs import tool

GOLDEN = Path(__file__).with_name("metrics.prom")
MANUAL = Path(__file__).parents[2] / "docs" / "metrics.md"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """105 days, of which one has no readings, two lie in a hole and three are pending. Link B has no data."""
    monitor = Monitor(tmp_path_factory.mktemp("road"), risky_road.config(ODD_NAME) + OTHER_LINK)
    for number in range(105):
        readings, incidents = risky_road.files(number)
        if number != 10:
            monitor.feed(*readings)
        if number not in (20, 30, 102, 103, 104):
            monitor.feed(*incidents)
    snapshot = monitor.feed("empty.txt", "").snapshot(now=datetime(2023, 1, 1).timestamp())
    monitor.close()
    return metrics_of(with_feeds(snapshot, source_up=True, lag=7))


def values(page, **labels):
    found = (sample for sample in samples(page) if sample.labels == labels)
    return {sample.name.removeprefix("precursor_"): sample.value for sample in found}


def test_the_page_equals_the_golden_one(page, tmp_path):
    # The last digits of the evidence may differ between processors.
    rounded = re.sub(r"(?m) (\d+\.\d{9,})$", lambda found: f" {float(found[1]):.6g}", page)
    made = tmp_path / GOLDEN.name
    made.write_text(rounded.replace(f'version="{__version__}"', 'version="VERSION"'), "utf-8")
    assert made.read_text("utf-8") == GOLDEN.read_text("utf-8"), f"if the change is meant, copy {made}"


def test_the_figures_are_those_that_the_input_was_made_to_have(page):
    assert values(page, link=ODD_NAME) == {
        "trajectories": 99,
        "incident_trajectories": 20,
        "pending_trajectories": 3,
        "uncovered_trajectories": 2,
        "missing_trajectories": 1,
        "silent_stations": 0,
        "coverage_ratio": 1,
        "observed_ratio": pytest.approx((4 * 1 + 3 * 0.5) / 7, abs=1e-6),
        "last_closed_day_timestamp_seconds": datetime.fromisoformat("2022-04-14 07:00-07:00").timestamp(),
    }
    test = values(page, link=ODD_NAME, variable="flow")
    # Half of the cases have the flow 180, as have half of the days at risk at 06:15 and all at 06:40.
    assert (test["cases"], test["gap"], test["alert"]) == (20, 0.75 - 0.5, 1)
    assert test["evidence"] >= values(page)["evidence_threshold"] == 20
    assert values(page, feed="readings")["records_total"] == 104 * 24
    assert values(page, reason="empty_file") == {"skipped_total": 1}


def test_a_link_with_no_data_has_counts_and_no_other_figure(page):
    assert {sample.value for sample in samples(page) if sample.labels.get("link") == "B"} == {0}
    assert values(page, link="B", variable="flow").keys() == {"cases", "alert"}
    assert all(name.endswith("trajectories") for name in values(page, link="B"))


def test_a_name_with_markup_and_quotes_stays_that_text(page):
    assert {sample.labels["link"] for sample in samples(page) if "link" in sample.labels} == {ODD_NAME, "B"}


def test_promtool_passes_the_page(page):
    done = subprocess.run([tool("promtool"), "check", "metrics"], input=page.encode(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_manual_lists_every_metric_with_its_labels_and_every_reason(page):
    manual = MANUAL.read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(precursor_\w+)` \|([^|]*)\|", manual)
    assert {name: set(re.findall(r"\w+", labels)) for name, labels in rows} == {
        sample.name: set(sample.labels) for sample in samples(page)
    } | {
        # Its stations have no postmiles.
        "precursor_hot_spot_expected_per_year": {"area", "place"},
        "precursor_hot_spot_excess_per_year": {"area", "place"},
        "precursor_hot_spot_marked": {"area", "place"},
        # This road's readings are stale, and its one flow a day gives no ratio.
        "precursor_risk_ratio": {"link"},
        "precursor_risky_stations": {"link"},
        "precursor_area_rate_ratio": {"area", "condition"},
        # Its station has no postmile, so it has no forecast.
        "precursor_watch_spells": {"area"},
        "precursor_expected_incidents_per_hour": {"link"},
        "precursor_forecast_flagged_ratio": {"area"},
        "precursor_forecast_captured_ratio": {"area"},
        "precursor_forecast_peer_captured_ratio": {"area", "rule"},
    }
    reasons = [sample.labels["reason"] for sample in samples(page) if "reason" in sample.labels]
    table = manual.partition("## Reasons for a skip")[2]
    assert reasons and [reason for reason in reasons if f"`{reason}`" not in table] == []


def test_the_page_is_printed_as_prometheus_client_prints_it(tmp_path):
    names = (ODD_NAME, 'a {0}\\n\n"')
    monitor = Monitor(tmp_path, risky_road.config(*names))
    for number in range(12):
        for file in risky_road.files(number):
            monitor.feed(*file)
    page = metrics_of(monitor.snapshot())
    assert {sample.labels["link"] for sample in samples(page) if "link" in sample.labels} == set(names)
    collector = SimpleNamespace(collect=lambda: text_string_to_metric_families(page))
    assert page == generate_latest(collector).decode() and "quantile{" in page


@given(st.floats() | st.integers(0, 10**18) | st.floats(1e5, 1e17))
def test_a_number_is_spelled_as_prometheus_client_spells_it(value):
    assert metrics.number(value) == floatToGoString(value)
