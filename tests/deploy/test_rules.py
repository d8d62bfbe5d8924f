import re

import pytest

from tests.deploy.servers import DEPLOY, alertmanager, loaded, passes, prometheus
from tests.programs import eventually, fetch

RULES = {rule["alert"]: rule for group in loaded("prometheus/rules.yml")["groups"] for rule in group["rules"]}
UNIT_TESTS = sorted(DEPLOY.glob("prometheus/tests/*.yml"))


def test_promtool_passes_the_rules_and_their_unit_tests():
    passes("promtool", "check", "rules", "--lint-fatal", DEPLOY / "prometheus/rules.yml")
    passes("promtool", "test", "rules", *UNIT_TESTS)


def test_each_rule_has_a_unit_test_in_which_it_fires_and_one_in_which_it_does_not():
    cases = [
        case for path in UNIT_TESTS for test in loaded(path)["tests"] for case in test["alert_rule_test"]
    ]
    tested = {(case["alertname"], bool(case.get("exp_alerts"))) for case in cases}
    assert tested == {(name, fires) for name in RULES for fires in (True, False)}


def test_each_rule_has_a_summary_a_description_and_a_section_of_the_runbook():
    runbook = (DEPLOY.parent / "docs/runbook.md").read_text("utf-8")
    sections = dict(re.findall(r"(?m)^### (\w+)\n\n\*\*(\w+)", runbook))
    assert sections == {name: rule["labels"]["severity"].capitalize() for name, rule in RULES.items()}
    for name, rule in RULES.items():
        assert rule["annotations"]["summary"] and rule["annotations"]["description"]
        assert rule["annotations"]["runbook_url"].endswith(f"#{name.lower()}")


def test_an_alerts_runbook_url_opens_its_section(tmp_path):
    config = {
        "global": {"evaluation_interval": "100ms"},
        "rule_files": [str(DEPLOY / "prometheus/rules.yml")],
    }
    with prometheus(tmp_path, config) as server:
        [absent] = eventually(lambda: server.ask("v1/alerts")["data"]["alerts"])
        address, _, anchor = absent["annotations"]["runbook_url"].partition("#")
        assert address.startswith(server.url) and anchor == "precursorabsent"
        status, page = fetch(address)
    assert status == 200 and set(re.findall(r'<h3 id="(\w+)"', page)) == set(map(str.lower, RULES))
    service = loaded("compose.yaml")["services"]["prometheus"]
    assert "--web.user-assets=/etc/prometheus/pages" in service["command"]
    assert "./prometheus:/etc/prometheus:ro" in service["volumes"]
    assert all(link.startswith("#") for link in re.findall(r'href="([^"]*)"', page))


@pytest.mark.parametrize(
    ("labels", "receiver"),
    [
        ("alertname=PrecursorDependence severity=warning simulated=false", "warnings"),
        ("alertname=PrecursorOffsetsLost severity=critical simulated=false", "operators"),
        ("alertname=PrecursorDown severity=critical", "operators"),
        ("alertname=PrecursorSourceDown severity=critical simulated=true", "simulated"),
    ],
)
def test_alertmanager_sends_only_real_faults_to_the_operators(labels, receiver):
    config = f"--config.file={DEPLOY / 'alertmanager/alertmanager.yml'}"
    assert passes("amtool", "config", "routes", "test", config, *labels.split()).strip() == receiver


def test_a_fault_silences_the_alerts_that_follow_from_it_in_its_own_job(tmp_path):
    raised = {
        "first": ["SourceDown", "FeedStale", "NoDayClosed", "Dependence"],
        "second": ["FeedStale", "DaysPending", "LinksGone"],
        "third": ["Down", "LinksGone", "NoDayYet"],
    }
    with alertmanager(tmp_path) as server:
        for job, names in raised.items():
            for name in names:
                assert f"Precursor{name}" in RULES
                labels = (f"alertname=Precursor{name}", f"job={job}")
                passes("amtool", f"--alertmanager.url={server.url}", "alert", "add", *labels)
        expected = {
            *(("first", "SourceDown"), ("first", "Dependence"), ("second", "FeedStale")),
            *(("second", "LinksGone"), ("third", "Down"), ("third", "NoDayYet")),
        }

        def heard():
            labels = [alert["labels"] for alert in server.ask("v2/alerts", inhibited="false")]
            return {(one["job"], one["alertname"].removeprefix("Precursor")) for one in labels}

        eventually(lambda: heard() == expected)


def test_a_confirmed_finding_stands_for_its_own_areas_alerts_about_slow_traffic(tmp_path):
    raised = [("Confirmed", "a", ""), *(("Dependence", *at) for at in (("a", "heavy"), ("b", "slow")))]
    with alertmanager(tmp_path) as server:
        for name, area, condition in (("Dependence", "a", "slow"), *raised):
            labels = (f"alertname=PrecursorArea{name}", "job=j", f"area={area}", f'condition="{condition}"')
            passes("amtool", f"--alertmanager.url={server.url}", "alert", "add", *labels)

        def heard():
            labels = [alert["labels"] for alert in server.ask("v2/alerts", inhibited="false")]
            return {(one["area"], one.get("condition", "")) for one in labels}

        eventually(lambda: heard() == {one[1:] for one in raised})
