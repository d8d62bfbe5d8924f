"""Runs the command, and outside tools, as a user would."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

COMMAND = (sys.executable, "-m", "monitor")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def precursor(*args, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, args)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def replayed(*args):
    return json.loads(precursor("replay", *args, "--json").stdout)


def tool(name):
    path = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


def free_ports(count):
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def free_port():
    return free_ports(1)[0]


def listens(address):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) == 0


def eventually(attempt, seconds=90):
    """The first true result. The limit only keeps a broken run from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := attempt()):
        assert time.monotonic() < deadline, "what the test waits for never came"
        time.sleep(0.05)
    return result


def fetch(url, method="GET"):
    """The status and the text, or 0 where nothing listens."""
    try:
        with _DIRECT.open(urllib.request.Request(url, method=method), timeout=60) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Running:
    def __init__(self, process, log):
        self.process = process
        self._log = log

    @property
    def log(self):
        return self._log.read_text()

    @property
    def url(self):
        def announced():
            ended = self.process.poll() is not None
            found = re.search(r" at (http://[\d.:]+)", self.log)
            assert found or not ended, self.log
            return found

        return eventually(announced)[1]

    def get(self, path):
        status, text = fetch(self.url + path)
        assert status == 200, f"{path} gave {status}\n{self.log}"
        return text

    def status(self):
        return json.loads(self.get("/api/status"))

    def metrics(self):
        """Values by name and label values, the labels in alphabetical order."""
        return {
            (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
            for family in text_string_to_metric_families(self.get("/metrics"))
            for sample in family.samples
        }

    def wait(self, holds, seconds=90):
        """The first status of which this holds, once the service is ready."""
        try:
            return eventually(
                lambda: (status := self.status())["ready"] and holds(status) and status, seconds
            )
        except AssertionError as error:
            raise AssertionError(
                f"{error}\n{self.log}\n{fetch(self.url + '/api/status')[1][:3000]}"
            ) from None

    def wait_for_links(self, links):
        return self.wait(lambda status: status["links"] == links)


@contextmanager
def started(*args, command=COMMAND, **options):
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as stream:
        process = subprocess.Popen([*command, *map(str, args)], stdout=stream, stderr=stream, **options)
        try:
            yield Running(process, log)
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
        assert "Traceback" not in log.read_text(), log.read_text()


@contextmanager
def serving(*args, ready=True, **options):
    """`run` or `demo` on a free port, as a rule once it is ready."""
    with started(*args, "--listen", "127.0.0.1:0", **options) as running:
        if ready:
            running.wait(bool)
        yield running
