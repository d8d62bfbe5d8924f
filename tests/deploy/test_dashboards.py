import itertools
import re

import pytest

from deploy.generate import generated
from tests.deploy.grafana import dashboards, targets
from tests.deploy.servers import DEPLOY, loaded
from tests.service.local import unused_publishers_metrics


def test_the_generated_files_equal_their_source():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert not stale, "run python -m deploy.generate"


def test_queries_and_rules_name_only_metrics_and_reasons_that_the_monitor_has():
    page = (DEPLOY.parent / "tests/reports/metrics.prom").read_text("utf-8")
    page += unused_publishers_metrics()
    rules = [rule["expr"] for group in loaded("prometheus/rules.yml")["groups"] for rule in group["rules"]]
    queries = "\n".join([*rules, *(target["expr"] for target in targets().values())])
    assert set(re.findall(r"(?<!\$\{)precursor_\w+", queries)) <= set(re.findall(r"# TYPE (\w+)", page))
    reasons = set(re.findall(r'reason="(\w+)"', page))
    patterns = re.findall(r'reason[=!]~?"([^"]+)"', queries)
    assert patterns
    for pattern in patterns:
        assert sum(bool(re.fullmatch(pattern, reason)) for reason in reasons) == pattern.count("|") + 1


@pytest.mark.parametrize("name", dashboards())
def test_panels_lie_inside_the_grid_and_never_overlap(name):
    cells = [
        cell
        for box in (panel["gridPos"] for panel in dashboards()[name]["panels"])
        for cell in itertools.product(
            range(box["x"], box["x"] + box["w"]), range(box["y"], box["y"] + box["h"])
        )
    ]
    assert len(set(cells)) == len(cells) and max(cells)[0] == 23


def test_no_two_queries_share_a_panels_title_and_a_letter():
    panels = [panel for board in dashboards().values() for panel in board["panels"]]
    assert len(targets()) == sum(len(panel.get("targets", ())) for panel in panels)


def test_grafana_is_given_the_dashboards_and_the_stacks_prometheus():
    services = loaded("compose.yaml")["services"]
    mounts = {volume.split(":")[1]: volume.split(":")[0] for volume in services["grafana"]["volumes"]}
    (provider,) = loaded("grafana/provisioning/dashboards/precursor.yml")["providers"]
    (source,) = loaded("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert mounts[provider["options"]["path"]] == "./grafana/dashboards"
    assert mounts["/etc/grafana/provisioning"] == "./grafana/provisioning"
    assert source["url"] == f"http://prometheus:{services['prometheus']['ports'][0].split(':')[-1]}"
