"""SIGKILL at one after another of the statements that write a saved cache, each time on a fresh copy."""

import itertools
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest import mock

from monitor.engine import cache
from monitor.store import Store
from tests.engine.two_links import FEW_STUDIES, FIRST, answers, day_events, metadata, pipeline_on

# Each round closes new days, which fill blocks and pages, and revises an old one. Then it saves.
_FIRST_DAYS = 60
_ROUNDS = ([(day, 1) for day in range(60, 68)] + [(3, 2)], [(day, 1) for day in range(68, 76)] + [(61, 2)])
_pipeline_on = partial(pipeline_on, studies=FEW_STUDIES, variables=["speed"], network=[])


def in_a_process(every):
    """How many kills came at each kind of statement. A process with threads should not fork."""
    call = [sys.executable, "-m", "tests.cache_kills", str(every)]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return Counter(json.loads(subprocess.check_output(call, cwd=Path(__file__).parents[1], env=env)))


def _live(folder, before_writing):
    connect = cache._connect

    def traced(*args):
        db = connect(*args)
        db.set_trace_callback(lambda text: text.startswith("SELECT") or before_writing(text[:30]))
        return db

    with (
        mock.patch.object(cache, "_connect", traced),
        mock.patch.object(cache, "_BATCH_BYTES", 1 << 16),
        closing(Store(folder)) as store,
    ):
        pipeline = _pipeline_on(store)
        for days in _ROUNDS:
            for day in days:
                pipeline.take(day_events(*day))
                pipeline.settle()
                answers(pipeline)
            pipeline.runner.save()


def _killed(folder, place):
    if not (child := os.fork()):
        try:
            count = itertools.count()
            _live(folder, lambda _: next(count) == place and os.kill(os.getpid(), signal.SIGKILL))
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL, f"no kill at {place}"


def _check(folder, place):
    with closing(Store(folder)) as store:
        with mock.patch.object(Store, "readings", autospec=True, side_effect=Store.readings) as reading:
            pipeline = _pipeline_on(store)
        assert FIRST + 25 not in {call.args[1] for call in reading.call_args_list}, f"no cache after {place}"
        # A new day reads what the cache holds of the earlier ones.
        pipeline.take(event for day in ((80, 1), (30, 2)) for event in day_events(*day))
        pipeline.settle()
        assert answers(pipeline) == answers(_pipeline_on(store, cached=False)), f"other digits after {place}"


def main(every):
    """Kills at every so many statements, and at each that starts or ends a save."""
    logging.disable()
    with tempfile.TemporaryDirectory() as root:
        with closing(Store(saved := Path(root, "saved"))) as store:
            pipeline = _pipeline_on(store)
            pipeline.take([metadata(), *(event for day in range(_FIRST_DAYS) for event in day_events(day))])
            pipeline.settle()
            answers(pipeline)
            pipeline.runner.save()
        statements, killed_at = [], Counter()
        _live(shutil.copytree(saved, Path(root, "whole")), statements.append)
        for place, statement in enumerate(statements):
            if place % every == 0 or any("saved" in one for one in statements[max(place - 1, 0) : place + 2]):
                _killed(folder := shutil.copytree(saved, Path(root, "copy")), place)
                _check(folder, place)
                shutil.rmtree(folder)
                killed_at[statement.split()[0]] += 1
    print(json.dumps(killed_at))


if __name__ == "__main__":
    main(int(sys.argv[1]))
