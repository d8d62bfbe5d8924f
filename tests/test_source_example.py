import json
import runpy
import threading
from functools import partial
from pathlib import Path

from tests.monitors import LINK
from tests.service.local import service_on

CounterSource = runpy.run_path(str(Path(__file__).parents[1] / "examples/counter_source.py"))["CounterSource"]
FIRST = 19_000 * 288


def test_the_example_source_feeds_a_service_and_goes_on_after_a_restart(tmp_path):
    config, asked = "incidents_complete = [2022-01-01, 2022-12-31]" + LINK, []
    for days in (1, 3):
        stop = threading.Event()

        def fetch(slot, end=FIRST + 288 * days, stop=stop):
            if slot == end:
                stop.set()
            asked.append(slot)
            return [(at, at % 50) for at in range(max(slot, FIRST), end)]

        with service_on(tmp_path, config, partial(CounterSource, fetch), stop) as service:
            service.run()
        assert json.loads(service.answers.status)["links"][0]["days"] == days
    assert asked == [0, FIRST + 288, FIRST + 288, FIRST + 3 * 288]
