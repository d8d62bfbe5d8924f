"""A service is ready once it has read the input that waited at its start."""

import json
import threading
from contextlib import closing

from stream_sources.folder.source import FolderSource
from stream_sources.options import ReadOptions
from stream_sources.source import Position
from tests.monitors import LINK
from tests.pems import chp_day, written
from tests.programs import eventually, fetch, free_port, serving
from tests.service.local import service_on


class Scripted:
    """Each poll takes the next pair of `up` and `caught_up`."""

    lag = None

    def __init__(self, steps, before_poll):
        self._steps, self._before_poll = list(steps), before_poll

    def poll(self, seconds):
        self._before_poll(last=not self._steps)
        if self._steps:
            self.up, self.caught_up = self._steps.pop(0)
        yield from ()

    def acknowledge(self):
        pass

    close = acknowledge


def answers(state, *steps):
    """What the service shows after each step."""
    seen, stop = [], threading.Event()

    def before_poll(last):
        seen.append(service.answers)
        if last:
            stop.set()

    with service_on(state, LINK, lambda _: Scripted(steps, before_poll), stop) as service:
        service.run()
    return seen[1:]


def ready(state, *steps):
    return [json.loads(one.status)["ready"] for one in answers(state, *steps)]


def test_a_new_store_is_ready_only_once_it_has_caught_up_and_then_stays_so(tmp_path, caplog):
    caplog.set_level("INFO", "monitor")
    steps = [(None, False), (False, False), (True, False), (True, True), (False, True)]
    assert ready(tmp_path, *steps) == [False, False, False, True, True]
    assert caplog.text.count("caught up after") == 1


def test_a_store_that_has_caught_up_before_is_ready_in_an_outage_but_not_with_a_backlog(tmp_path):
    assert ready(tmp_path, (True, False)) == ready(tmp_path, (False, False)) == [False]
    ready(tmp_path, (True, True))
    steps = [(None, False), (True, False), (False, False), (True, False), (True, True)]
    assert ready(tmp_path, *steps) == [False, False, True, False, True]


def test_links_have_no_metrics_until_the_service_is_ready(tmp_path):
    shown = answers(tmp_path, (True, False), (True, True))
    assert [b"precursor_trajectories" in one.metrics() for one in shown] == [False, True]


def test_a_folder_has_caught_up_when_its_last_waiting_file_is_read(tmp_path):
    for day in range(10, 15):
        written(tmp_path / f"chp{day}", chp_day(f"2022-01-{day}", "07:07"))
    read = 0
    with closing(FolderSource([tmp_path], ReadOptions(), {})) as source:
        while not source.caught_up:
            read += sum(isinstance(event, Position) for event in source.poll(0))
    assert read == 5


def test_a_folder_that_is_not_there_has_not_caught_up(tmp_path):
    with closing(FolderSource([tmp_path / "gone"], ReadOptions(), {})) as source:
        list(source.poll(0.5))
        assert not source.caught_up


def test_the_route_waits_for_every_day_and_with_no_broker_only_a_store_that_has_caught_up_is_ready(
    simulated, tmp_path
):
    def days(links):
        return [link["days"] for link in links]

    run, nowhere = ("run", "--config", simulated.config), ("--kafka", f"127.0.0.1:{free_port()}")
    with serving(*run, *nowhere, ready=False) as new:
        with serving(*run, "--follow", simulated.folder, "--state", tmp_path, ready=False) as following:
            eventually(lambda: fetch(following.url + "/-/ready")[0] == 200)
            assert days(following.status()["links"]) == days(simulated.links)
        with serving(*run, *nowhere, "--state", tmp_path) as old:
            assert days(old.status()["links"]) == days(simulated.links) and "connection refused" in old.log
        assert new.metrics()["precursor_source_up",] == 0 and fetch(new.url + "/-/ready")[0] == 503
