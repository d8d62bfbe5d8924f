"""A real Prometheus and Alertmanager on loopback, set up from the files in deploy/."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import yaml

from tests.programs import eventually, fetch, free_port, started, tool

DEPLOY = Path(__file__).parents[2] / "deploy"


def loaded(name):
    return yaml.safe_load((DEPLOY / name).read_text("utf-8"))


def passes(name, *args, **options):
    """The output of a tool that must succeed."""
    done = subprocess.run([tool(name), *map(str, args)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Server:
    def __init__(self, address):
        self.address = address
        self.url = f"http://{address}"

    def ask(self, path, **parameters):
        status, text = fetch(f"{self.url}/api/{path}?{urlencode(parameters)}")
        assert status == 200, f"{parameters}: {text}"
        return json.loads(text)

    def query(self, query):
        return self.ask("v1/query", query=query)["data"]["result"]


@contextmanager
def _server(program, service, changed):
    """With the flags that the Compose file gives the service, but for the `changed` ones."""
    server = Server(f"127.0.0.1:{free_port()}")
    flags = dict(flag.split("=", 1) for flag in loaded("compose.yaml")["services"][service]["command"])
    flags |= {"--web.listen-address": server.address, "--web.external-url": server.url, **changed}
    with started(*(f"{name}={value}" for name, value in flags.items()), command=[program]) as running:

        def ready():
            assert running.process.poll() is None, running.log
            return fetch(f"{server.url}/-/ready")[0] == 200

        eventually(ready)
        yield server


def prometheus(folder, config):
    """Its database is `folder`/data."""
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = {
        "--config.file": folder / "prometheus.yml",
        "--storage.tsdb.path": folder / "data",
        "--web.user-assets": DEPLOY / "prometheus/pages",
        # An alert may fire before Alertmanager has been discovered.
        "--rules.alert.resend-delay": "1s",
    }
    return _server(tool("prometheus"), "prometheus", flags)


def alertmanager(folder):
    flags = {"--config.file": DEPLOY / "alertmanager/alertmanager.yml", "--storage.path": folder / "alerts"}
    return _server(tool("prometheus-alertmanager"), "alertmanager", flags)
