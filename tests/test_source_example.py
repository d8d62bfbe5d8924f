import runpy
import threading
import tomllib
from contextlib import closing
from pathlib import Path

from monitor.config import Config
from monitor.service.loop import Service
from monitor.store import Store
from tests.monitors import LINK

CounterSource = runpy.run_path(str(Path(__file__).parents[1] / "examples/counter_source.py"))["CounterSource"]
FIRST = 19_000 * 288


def test_the_example_source_feeds_a_service_and_goes_on_after_a_restart(tmp_path):
    config, asked = (
        Config.model_validate(tomllib.loads("incidents_complete = [2022-01-01, 2022-12-31]" + LINK)),
        [],
    )
    for days in (1, 3):
        stop = threading.Event()

        def fetch(slot, end=FIRST + 288 * days, stop=stop):
            if slot == end:
                stop.set()
            asked.append(slot)
            return [(at, at % 50) for at in range(max(slot, FIRST), end)]

        with closing(Store(tmp_path)) as store:
            service = Service(
                config, store, lambda _, fetch=fetch: CounterSource(fetch, store.positions()), stop
            )
            service.run()
        assert len(service.latest.view.snapshot.links[0].days) == days
    assert asked == [0, FIRST + 288, FIRST + 288, FIRST + 3 * 288]
