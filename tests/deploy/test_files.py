"""The static checks of the deployment files. None of them starts a container or a unit."""

import json
import os
import re
import subprocess
import sys

import pytest
import yaml

from monitor.config.shard import Shard
from tests.deploy.servers import DEPLOY, loaded, passes
from tests.programs import tool

COMPOSE = ("-f", DEPLOY / "compose.yaml", "--env-file", os.devnull, "config")


def kustomized(overlay):
    # With no kubeconfig, so that no test can reach the developer's cluster.
    env = os.environ | {"KUBECONFIG": os.devnull}
    return passes("kubectl", "kustomize", DEPLOY / "kubernetes" / overlay, env=env)


def stateful_set(manifests):
    (found,) = (item for item in yaml.safe_load_all(manifests) if item["kind"] == "StatefulSet")
    return found["spec"]


def test_hadolint_passes_the_dockerfile():
    passes("hadolint", DEPLOY / "Dockerfile")


def test_the_image_is_not_root_and_copies_only_what_the_build_is_sent():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert re.findall(r"(?m)^USER (.*)", dockerfile) == ["10001:10001"]
    copied = {
        path for line in re.findall(r"(?m)^COPY (?!--from)(.*)", dockerfile) for path in line.split()[:-1]
    }
    assert copied == set(re.findall(r"(?m)^!(.*)", (DEPLOY.parent / ".dockerignore").read_text()))
    assert all((DEPLOY.parent / path).exists() for path in copied)


def test_compose_accepts_the_stack_whose_ports_are_all_on_loopback():
    env = os.environ | {"GRAFANA_ADMIN_PASSWORD": "made-up"}
    services = json.loads(passes("docker-compose", *COMPOSE, "--format", "json", env=env))[
        "services"
    ].values()
    assert {port["host_ip"] for service in services for port in service.get("ports", ())} == {"127.0.0.1"}
    binds = [mount for service in services for mount in service["volumes"] if mount["type"] == "bind"]
    assert binds and all(mount["read_only"] and (DEPLOY / mount["source"]).is_dir() for mount in binds)


def test_compose_refuses_to_start_without_a_password():
    env = {name: value for name, value in os.environ.items() if name != "GRAFANA_ADMIN_PASSWORD"}
    done = subprocess.run([tool("docker-compose"), *COMPOSE], env=env, capture_output=True, text=True)
    assert done.returncode and "choose a password" in done.stderr


@pytest.mark.parametrize("given", ["/srv/pems", "pems", "./pems", "../pems"])
def test_the_stack_for_real_data_mounts_the_given_folder_and_shares_no_volume(given):
    env = os.environ | {"GRAFANA_ADMIN_PASSWORD": "made-up", "DATA_DIR": given}
    folder = os.path.normpath(DEPLOY.parent / given)
    args = (*COMPOSE[:2], "-f", DEPLOY / "compose.real.yaml", *COMPOSE[2:], "--format", "json")
    stack = json.loads(passes("docker-compose", *args, env=env, cwd=DEPLOY.parent))
    assert stack["name"] != loaded("compose.yaml")["name"] and "simulator" not in stack["services"]
    sources = {
        name: {mount["target"]: mount["source"] for mount in stack["services"][name]["volumes"]}
        for name in ("publisher", "monitor")
    }
    assert sources["publisher"] == {"/data": folder, "/var/lib/precursor": "sent"}
    assert sources["monitor"] == {"/data": folder, "/var/lib/precursor": "state"}


def test_the_stack_for_real_data_includes_no_file_since_compose_2_cannot_merge_an_included_service():
    assert not re.search(r"(?m)^include:", (DEPLOY / "compose.real.yaml").read_text())


@pytest.mark.parametrize(("overlay", "pods"), [("base", 1), ("replicas", 2), ("shards", 3)])
def test_kubernetes_manifests_are_valid_and_give_each_pod_a_volume(overlay, pods, tmp_path):
    manifests = kustomized(overlay)
    (tmp_path / "all.yaml").write_text(manifests)
    passes("kubernetes-validate", "--strict", tmp_path / "all.yaml")
    spec = stateful_set(manifests)
    (claim,), (container,) = spec["volumeClaimTemplates"], spec["template"]["spec"]["containers"]
    (state,) = (mount for mount in container["volumeMounts"] if mount["name"] == claim["metadata"]["name"])
    assert f"PRECURSOR_STATE={state['mountPath']}\n" in (DEPLOY / "Dockerfile").read_text()
    assert spec["replicas"] == pods


def test_the_shards_ordinals_take_each_share_once():
    spec = stateful_set(kustomized("shards"))
    (container,) = spec["template"]["spec"]["containers"]
    (variable,), args = container["env"], container["args"]
    share, pods = args[args.index("--shard") + 1], spec["replicas"]
    shards = {Shard.parse(share.replace(f"$({variable['name']})", str(pod))) for pod in range(pods)}
    assert shards == {Shard(index, pods) for index in range(pods)}


def test_systemd_accepts_the_unit_and_rates_it_as_confined(tmp_path):
    # The check wants the program to exist.
    text = (DEPLOY / "systemd/precursor.service").read_text()
    unit = tmp_path / "precursor.service"
    unit.write_text(text.replace("/opt/precursor/bin/precursor", sys.executable))
    passes("systemd-analyze", "verify", "--recursive-errors=no", unit)
    # An exposure of at most 2.0 out of 10.
    passes("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_promtool_and_amtool_accept_the_configs(tmp_path):
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes("amtool", "check-config", DEPLOY / "alertmanager/alertmanager.yml")
    # Debian builds Prometheus without Kubernetes discovery, so that part goes unchecked.
    config = loaded("prometheus/kubernetes.yml")
    del config["scrape_configs"][0]["kubernetes_sd_configs"]
    (tmp_path / "pods.yml").write_text(yaml.safe_dump(config))
    passes("promtool", "check", "config", tmp_path / "pods.yml")
