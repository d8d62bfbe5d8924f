"""The service on a followed folder."""

import json
import os
import random
import shutil
import socket
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.monitors import LINK
from tests.pems import METADATA_HEADER, chp_day, live_feed, metadata_line, station_day, written
from tests.programs import eventually, fetch, precursor, replayed, serving

DAY = "2022-01-13"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def following(folder, config, *options):
    config = written(folder.parent / "c.toml", config) if isinstance(config, str) else config
    return serving("run", "--config", config, "--follow", folder, *options)


def test_orange_dropped_in_one_by_one_in_random_order_gives_the_same_as_a_replay(orange, folder):
    files = sorted(path for path in orange.folder.rglob("*") if path.is_file())
    random.Random(1).shuffle(files)
    with following(folder, orange.config) as service:
        for path in files:
            written(folder / path.relative_to(orange.folder), path.read_bytes())
            time.sleep(0.01)
        service.wait_for_links(orange.links)
        gaps = {key[1]: value for key, value in service.metrics().items() if key[0] == "precursor_gap"}
        assert gaps == {link["name"]: link["tests"][0]["gap"] for link in orange.links}
        # A simulated day on the first link.
        written(folder / "a", station_day("2022-01-29", dict.fromkeys((1205320, 1205330, 1205341), 999)))
        written(folder / "b", chp_day("2022-01-29", "07:07", road="5,N", postmile=107))
        service.wait(lambda status: status["links"][0]["days"] == 29)
        assert service.metrics()["precursor_gap", "I5-N", "flow"] != gaps["I5-N"]


def test_run_goes_on_from_a_replays_store_and_a_restart_needs_no_input(simulated, folder, tmp_path):
    state = tmp_path / "state"
    seeds = [path for path in simulated.files if "_01_1" in path.name or "_01_0" in path.name]
    assert replayed(*seeds, "--config", simulated.config, "--state", state)["links"] != simulated.links
    for path in simulated.files:
        if "_01_0" not in path.name:
            shutil.copy(path, folder)
    with following(folder, simulated.config, "--state", state) as service:
        assert service.wait_for_links(simulated.links)["skipped"] == {}
    assert service.process.returncode == 0
    with following(folder, simulated.config, "--state", state) as service:
        assert service.wait_for_links(simulated.links)["records"] == {"readings": 0, "incidents": 0}
    shutil.rmtree(folder)
    folder.mkdir()
    with following(folder, simulated.config, "--state", state) as service:
        service.wait_for_links(simulated.links)


def test_a_file_still_being_written_is_named_and_then_read_once_it_is_complete(folder):
    text = station_day(DAY, {400001: 1})
    written(folder / "chp", chp_day(DAY, "07:07"))
    written(folder / "day", text[:-60])
    with following(folder, LINK) as service:
        assert service.wait(lambda status: status["skipped"])["links"][0]["days"] == 0
        eventually(lambda: f"{folder / 'day'}: is cut off or still being written" in service.log)
        written(folder / "day", text)
        service.wait(lambda status: status["links"][0]["incident_days"] == 1)


def test_the_live_feed_is_followed_as_it_is_overwritten(folder):
    written(folder / "chp", chp_day(DAY, "06:12"))
    with following(folder, f'window.end = "06:15"\n{LINK}') as service:
        for count, clock in enumerate(("06:00", "06:05", "06:10"), 1):
            written(folder / "5minagg_latest.txt", live_feed(f"{DAY} {clock}", {400001: count}))
            service.wait(lambda status, count=count: status["records"]["readings"] == count)
        assert service.metrics()["precursor_state_quantile", "b1", "0.5", "A", "flow"] == 2


def test_metadata_that_comes_late_gives_a_link_its_stations_and_their_files_are_read_again(folder):
    written(folder / "chp", chp_day(DAY, "07:07"))
    written(folder / "day", station_day(DAY, {400001: 1}))
    with following(folder, LINK.replace("stations = [400001, 400002]", "")) as service:
        service.wait(lambda status: status["records"]["incidents"])
        written(folder / "meta", METADATA_HEADER + metadata_line(400001, 2))
        service.wait(lambda status: status["links"][0]["tests"][0]["cases"] == 1)


def test_the_service_reports_incidents_that_name_no_link(folder):
    written(folder / "table", f"time,link\n{DAY} 07:07,on-ramp\n")
    with following(folder, LINK) as service:
        eventually(lambda: 'count for none: "on-ramp"' in service.log)


def test_a_folder_that_goes_away_is_a_source_down_until_it_is_back(folder):
    with following(folder, LINK) as service:
        for change, up in ((folder.rmdir, 0), (folder.mkdir, 1)):
            change()
            eventually(lambda up=up: service.metrics()["precursor_source_up",] == up)
        assert "the followed folder cannot be read" in service.log


def test_the_routes_are_few_and_read_only_and_idle_connections_hold_none_up(folder):
    with following(folder, LINK) as service, ExitStack() as idle:
        address = urlsplit(service.url)
        for count in range(300):
            connection = idle.enter_context(socket.create_connection((address.hostname, address.port)))
            connection.sendall(b"GET /metrics HTTP/1.1\r\n" * (count % 2))
        paths = ("/metrics", "/api/status", "/-/healthy", "/-/ready", "/", "/metrics/", "/../c.toml", "/api")
        assert [fetch(service.url + path)[0] for path in paths] == [200] * 5 + [404] * 3
        assert fetch(service.url + "/metrics", "POST")[0] == 405
        taken = ("--follow", folder, "--listen", address.netloc)
        assert (
            "cannot listen on"
            in precursor("run", "--config", folder.parent / "c.toml", *taken, status=1).stderr
        )


def test_options_come_from_variables_and_the_config_too(folder, tmp_path):
    config = written(tmp_path / "c.toml", f'[run]\nfollow = "in"\nstate = "kept"\n{LINK}')
    variables = os.environ | {"PRECURSOR_CONFIG": str(config), "PRECURSOR_LOG_FORMAT": "json"}
    with serving("run", env=variables) as service:
        assert json.loads(service.log.splitlines()[0])["level"] == "info"
    assert (tmp_path / "kept/store.sqlite").exists()
    assert "give one source" in precursor("run", "--config", written(config, LINK), status=2).stderr
