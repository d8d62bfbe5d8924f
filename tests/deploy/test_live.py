"""The demo, scraped by Prometheus with the shipped rules, which sends its alerts to Alertmanager."""

import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.deploy.grafana import Viewer, empty
from tests.deploy.servers import DEPLOY, alertmanager, loaded, passes, prometheus
from tests.programs import eventually, free_port, serving

RIGHTLY_EMPTY = {
    ("overview", "Silent stations", "A"): "all of the demo's stations report",
    ("overview", "Skipped", "A"): "the demo skips nothing",
    ("overview", "Kafka lag", "A"): "the demo does not read Kafka",
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    # No day is added after the first year, so the answers stand still.
    with alertmanager(folder) as alerts, serving("demo", "--every", 86_400) as demo:
        status = demo.wait(lambda now: all(link["tests"][0]["p_value"] for link in now["links"]))
        config = loaded("prometheus/prometheus.yml")
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alerts.address]}]
        # Replicas give the same page, so one process under two names stands for them.
        config["scrape_configs"][0]["static_configs"] = [
            {"targets": [demo.url.removeprefix("http://")], "labels": {"instance": name}} for name in "ab"
        ]
        with prometheus(folder, config) as server:
            eventually(lambda: len(server.query("count_over_time(precursor_source_up[5m]) > 3")) == 2)
            eventually(lambda: server.query("count_over_time(ALERTS[5m]) > 2"))
            alerting = sorted(link["name"] for link in status["links"] if link["tests"][0]["alert"])
            assert 0 < len(alerting) < len(status["links"])
            conditions = [one["name"] for one in status["areas"][0]["conditions"] if one["alert"]]
            assert "slow" in conditions
            yield SimpleNamespace(
                conditions=conditions,
                demo=demo,
                links=status["links"],
                alerting=alerting,
                prometheus=server,
                alertmanager=alerts,
            )


def test_each_dependence_reaches_alertmanager_once_and_pages_nobody(stack):
    expected = [f"Incident risk on {link} depends on flow" for link in stack.alerting]
    expected += [f"Incident risk in the area all is higher in {name} traffic" for name in stack.conditions]
    expected.append("Confirmed: incident risk in the area all depends on slow traffic")
    alerts = eventually(lambda: len(got := stack.alertmanager.ask("v2/alerts")) >= len(expected) and got)
    summaries = [alert["annotations"]["summary"] for alert in alerts]
    assert sorted(summaries) == sorted(f"Simulated data: {text}" for text in expected)
    for alert in alerts:
        assert alert["labels"]["severity"] == "warning"
        assert alert["receivers"] == [{"name": "simulated"}]


def test_no_other_alert_is_even_pending_on_the_demos_old_dates(stack):
    assert len(stack.prometheus.query("time() - precursor_feed_timestamp_seconds > 365 * 86400")) == 4
    findings = {
        "PrecursorDependence",
        "PrecursorAreaDependence",
        "PrecursorAreaConfirmed",
        "PrecursorUnusualRisk",
    }
    assert {row["metric"]["alertname"] for row in stack.prometheus.query("ALERTS")} == findings
    groups = stack.prometheus.ask("v1/rules")["data"]["groups"]
    assert {rule["health"] for group in groups for rule in group["rules"]} == {"ok"}


def test_every_dashboard_query_returns_data_or_is_rightly_empty(stack):
    viewer = Viewer(stack.prometheus, 300, stack.alerting[0])
    assert empty(viewer.everything()) == RIGHTLY_EMPTY.keys()
    assert viewer.offered() == {"link": {link["name"] for link in stack.links}, "variable": {"flow"}}


def test_the_dashboards_show_the_monitors_figures_once_for_two_replicas(stack):
    seen = Viewer(stack.prometheus, 300, stack.alerting[0]).everything()

    def shown(board, panel, letter="A"):
        return [(labels.get("link"), values[max(values)]) for labels, values in seen[board, panel, letter]]

    assert shown("overview", "Data") == [(None, 1)]
    assert shown("overview", "Links") == [(None, len(stack.links))]
    assert shown("overview", "Links with a dependence") == [(None, len(stack.alerting))]
    assert shown("link", "Verdict") == [(stack.alerting[0], 1)]
    for letter, key in {"A": "cases", "C": "evidence", "E": "gap", "G": "p_value"}.items():
        expected = sorted((link["name"], pytest.approx(link["tests"][0][key])) for link in stack.links)
        assert sorted(shown("overview", "Links, by evidence", letter)) == expected


def test_promtool_passes_the_demos_metrics(stack):
    passes("promtool", "check", "metrics", input=stack.demo.get("/metrics"))


def test_the_images_health_check_tells_a_running_monitor_from_none(stack):
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    _, *args = json.loads(re.search(r"HEALTHCHECK .*\\\n +CMD (.*)", dockerfile)[1])

    def healthy(address):
        env = os.environ | {"PRECURSOR_LISTEN": address}
        return subprocess.run([sys.executable, *args], env=env, capture_output=True).returncode == 0

    assert healthy(stack.demo.url.removeprefix("http://"))
    assert not healthy(f"127.0.0.1:{free_port()}")
