"""The collectors' deployment files. None of these starts a container or a unit."""

import json
import os
import re
import shlex
import sys

import pytest
import yaml

from tests.collectors.feeds import ACCOUNT, METADATA, ftp_site, web_site
from tests.deploy.servers import DEPLOY, loaded, passes
from tests.pems import written
from tests.programs import eventually, started

UNIT = (DEPLOY / "systemd/precursor-collect@.service").read_text()


@pytest.fixture(scope="module")
def stack():
    variables = {"GRAFANA_ADMIN_PASSWORD": "made-up", "DATA_DIR": "/srv/x", "PRECURSOR_PEMS_DISTRICT": "4"}
    args = ("-f", DEPLOY / "compose.live.yaml", "--env-file", os.devnull, "config", "--format", "json")
    return json.loads(passes("docker-compose", *args, env=os.environ | ACCOUNT | variables))["services"]


def test_the_stack_is_on_loopback_and_each_service_gets_only_what_it_needs(stack):
    assert {port["host_ip"] for service in stack.values() for port in service.get("ports", ())} == {
        "127.0.0.1"
    }
    writable = {
        (name, mount["source"])
        for name, service in stack.items()
        for mount in service["volumes"]
        if mount["type"] == "bind" and not mount.get("read_only")
    }
    assert writable == {("chp", "/srv/x/live"), ("pems", "/srv/x/live")}
    assert [name for name, service in stack.items() if "PEMS_PASSWORD" in json.dumps(service)] == ["pems"]


def test_prometheus_scrapes_all_three_and_is_otherwise_set_up_as_in_the_other_stack(stack):
    passes("promtool", "check", "config", DEPLOY / "prometheus/live.yml")
    live, usual = loaded("prometheus/live.yml"), loaded("prometheus/prometheus.yml")
    targets = {target for job in live["scrape_configs"] for target in job["static_configs"][0]["targets"]}
    assert targets == {f"{name}:16596" for name, service in stack.items() if "build" in service}
    live["rule_files"].remove("collectors.yml")
    assert live | {"scrape_configs": []} == usual | {"scrape_configs": []}
    mounts = {mount["target"]: mount["source"] for mount in stack["prometheus"]["volumes"]}
    assert "--config.file=/etc/prometheus/prometheus.yml" in stack["prometheus"]["command"]
    assert mounts["/etc/prometheus/prometheus.yml"] == str(DEPLOY / "prometheus/live.yml")
    assert mounts["/etc/prometheus"] == str(DEPLOY / "prometheus")


def test_each_rule_fires_once_its_feed_has_failed_for_long_enough(tmp_path):
    series = [
        {"series": f'precursor_collector_up{{feed="{feed}"}}', "values": values}
        for feed, values in {"chp": "1 0x29 1x9", "pems-d04": "1 0x29 1x9", "pems-d07": "1x40"}.items()
    ]
    chp, pems = (
        '{alertname="PrecursorIncidentsUnseen", feed="chp"}',
        '{alertname="PrecursorReadingsUnfetched", feed="pems-d04"}',
    )
    checks = [
        {
            "expr": 'count by (alertname, feed) (ALERTS{alertstate="firing"})',
            "eval_time": f"{minute}m",
            "exp_samples": [{"labels": labels, "value": 1} for labels in firing],
        }
        for minute, firing in {8: [], 10: [chp], 22: [chp, pems], 33: []}.items()
    ]
    tests = [{"interval": "1m", "input_series": series, "promql_expr_test": checks}]
    unit = {"rule_files": [str(DEPLOY / "prometheus/collectors.yml")], "tests": tests}
    passes("promtool", "test", "rules", written(tmp_path / "unit.yml", yaml.safe_dump(unit)))


def test_systemd_accepts_the_unit_and_rates_it_as_confined(tmp_path):
    # The check wants the program to exist.
    text = UNIT.replace("/opt/precursor/bin/precursor", sys.executable)
    unit = written(tmp_path / "precursor-collect@chp.service", text)
    passes("systemd-analyze", "verify", "--recursive-errors=no", unit)
    passes("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


@pytest.mark.parametrize("files", ["compose", "systemd"])
def test_the_files_commands_collect_into_one_folder_and_stop_cleanly(files, stack, tmp_path):
    def collector(name, *address):
        if files == "compose":
            args, variables = stack[name]["command"], stack[name]["environment"]
        else:
            args = shlex.split(re.search(r"(?m)^ExecStart=(.*)", UNIT)[1].replace("%i", name))[1:]
            variables = dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", UNIT))
            variables |= ACCOUNT | {"PRECURSOR_PEMS_DISTRICT": "4"}
        local = re.compile("^/data|^/srv/precursor")
        env = os.environ | {key: local.sub(str(tmp_path), value) for key, value in variables.items()}
        return started(*(local.sub(str(tmp_path), arg) for arg in args), *address, env=env)

    written(tmp_path / "metadata/d04.txt", METADATA)
    with web_site() as web, ftp_site(tmp_path / "server") as ftp:
        ftp.slot("2026-07-07 08:00")
        with (
            collector("chp", "--url", web.url) as chp,
            collector("pems", "--host", f"127.0.0.1:{ftp.port}") as pems,
        ):
            eventually(lambda: web.requests and len(list(tmp_path.glob("live/[cd]*"))) == 2)
    assert chp.process.returncode == pems.process.returncode == 0
