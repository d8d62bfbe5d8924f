"""The deployment files' own commands, as plain processes. Only paths and addresses are replaced."""

import json
import os
import re
import shlex
import shutil
from contextlib import ExitStack

import pytest

from tests.broker import Topics, own_broker
from tests.deploy.servers import DEPLOY, loaded, passes
from tests.programs import eventually, fetch, started


def command(args, paths, **variables):
    """With the image's variables for the address and the store."""

    def local(text):
        return re.sub("|".join(paths), lambda found: str(paths[found[0]]), text)

    image = dict(re.findall(r"(PRECURSOR_\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))
    env = {name: local(value) for name, value in (image | variables).items()}
    return started(*map(local, args), env=os.environ | env | {"PRECURSOR_LISTEN": "127.0.0.1:0"})


@pytest.mark.kafka
def test_the_compose_stacks_days_go_from_the_simulator_through_kafka_to_the_monitor(tmp_path):
    services = loaded("compose.yaml")["services"]
    with own_broker() as broker, ExitStack() as stack:
        paths = {"/data": tmp_path / "data", "/var/lib/precursor": tmp_path / "state"}
        paths["kafka:9092"] = broker.hosts
        paths[":16596"] = "127.0.0.1:0"

        def up(name, *more):
            args, variables = services[name]["command"], services[name].get("environment", {})
            return stack.enter_context(command([*args, *more], paths, **variables))

        # Ten days at once and then one a second, in place of a year and one every ten.
        up("simulator", "--days", "10", "--every", "1")
        config = tmp_path / services["simulator"]["healthcheck"]["test"][-1].lstrip("/")
        eventually(lambda: config.exists() and config.stat().st_size)
        monitor = up("monitor")
        publisher = up("publisher")
        status = monitor.wait(lambda now: min(link["days"] for link in now["links"]) > 10)
        assert len(status["links"]) == 6 and all(link["incident_days"] for link in status["links"])
        assert not status["skipped"]
        metrics = monitor.metrics()
        assert metrics["precursor_source_up",] == 1 and ("precursor_consumer_lag_messages",) in metrics
        assert any(key[:2] == ("precursor_build_info", "true") for key in metrics)
        sent = publisher.metrics()
        assert sent["precursor_publisher_up",] == 1 and sent["precursor_publisher_files_total",] >= 20
        assert publisher.get("/-/healthy") and fetch(publisher.url + "/api/status")[0] == 404
        passes("promtool", "check", "metrics", input=publisher.get("/metrics"))
        assert Topics(broker.hosts).settings("precursor.incidents")["retention.ms"] == "-1"
    assert services["kafka"]["environment"]["KAFKA_LOG_RETENTION_MS"] == -1
    assert (tmp_path / "state/store.sqlite").exists() and (tmp_path / "state/publish/store.sqlite").exists()


def test_a_pod_serves_its_config_and_logs_json(tmp_path):
    (container,) = loaded("kubernetes/base/statefulset.yaml")["spec"]["template"]["spec"]["containers"]
    paths = {"/etc/precursor": DEPLOY / "kubernetes/base", "/var/lib/precursor": tmp_path}
    with own_broker() as broker, command(container["args"], paths, PRECURSOR_KAFKA=broker.hosts) as pod:
        assert len(pod.wait(bool)["links"]) == 2
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            pod.get(container[probe]["httpGet"]["path"])
        assert json.loads(pod.log.splitlines()[0])["level"] == "info"


def test_the_units_command_follows_a_folder_and_stops_cleanly(tmp_path):
    line = re.search(r"(?m)^ExecStart=(.*)", (DEPLOY / "systemd/precursor.service").read_text())[1]
    (tmp_path / "files").mkdir()
    shutil.copy(DEPLOY / "kubernetes/base/config.toml", tmp_path)
    paths = {"/etc/precursor": tmp_path, "/var/lib/precursor": tmp_path / "state"}
    with command(shlex.split(line)[1:], paths, PRECURSOR_FOLLOW=str(tmp_path / "files")) as service:
        service.wait(bool)
        assert service.metrics()["precursor_source_up",] == 1
    assert service.process.returncode == 0
    assert (tmp_path / "state/store.sqlite").exists()
