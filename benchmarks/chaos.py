"""Plays random histories against a service, kills it at random moments, and holds it against a replay."""

from __future__ import annotations

import argparse
import itertools
import json
import logging
import random
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmarks import kafka_chaos
from monitor.store.database import CACHE_NAME
from tests import cache_kills
from tests.broker import Topics, any_broker
from tests.histories import History, harm_cache
from tests.programs import fetch, precursor, replayed, serving, started

DAYS = 200


def kill_often(call: Sequence[object], env: Mapping[str, str], truth: Any, kills: int, seed: int) -> int:
    """Fills one store after another, killing the service until it has every day. Returns their number.

    Between its lives, the cache is now and then deleted or damaged.
    """
    draw = random.Random(seed)

    def has_every_day(status: Any) -> bool:
        return all(link["days"] == DAYS for link in status["links"])

    def is_true(status: Any) -> bool:
        return all(status[key] == truth[key] for key in ("links", "areas"))

    began = time.monotonic()
    with serving(*call, env=env) as undisturbed:
        undisturbed.wait(has_every_day)
        latest = time.monotonic() - began
    stores = 0
    while kills:
        with tempfile.TemporaryDirectory() as state:
            for life in itertools.count():
                with started(*call, "--state", state, "--listen", "127.0.0.1:0", env=env) as service:
                    time.sleep(moment := draw.uniform(0, latest))
                    done = False
                    with suppress(ValueError):
                        serves = " at http" in service.log
                        done = serves and has_every_day(json.loads(fetch(service.url + "/api/status")[1]))
                    service.process.kill()
                    if service.process.wait() != -signal.SIGKILL:
                        raise AssertionError(f"the service ended by itself:\n{service.log}")
                if (cache := Path(state, CACHE_NAME)).exists() and draw.random() < 0.2:
                    harm_cache(cache, draw)
                # A kill that comes after all the work is done does not count.
                kills -= not done
                if done and not life:
                    latest = moment
                if done or not kills:
                    break
            with serving(*call, "--state", state, env=env) as service:
                if skipped := service.wait(is_true)["skipped"]:
                    raise AssertionError(f"after the kills, the service skipped {skipped}")
        stores += 1
    return stores


def play_histories(count: int, seed: int) -> None:
    done: Counter[str] = Counter()
    logging.disable()
    for number in range(seed, seed + count):
        with tempfile.TemporaryDirectory() as folder:
            history = History(number, Path(folder))
            if history.served() != history.true():
                raise AssertionError(f"history {number} does not end with the answer of a replay")
        done += history.done
    events = ", ".join(f"{times:,} {name}" for name, times in done.most_common())
    print(f"All {count:,} simulated histories end with the answer of a replay, after {events}.", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="for each source")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--histories", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=2, help="of each harm to a cluster of three")
    options = parser.parse_args()
    kills = cache_kills.in_a_process(every=1).total()
    print(f"A kill at each of {kills} statements that write the cache changes no digit.", flush=True)
    if options.histories:
        play_histories(options.histories, options.seed)
    if options.rounds:
        kafka_chaos.play(options.rounds, options.seed)
    if not options.kills:
        return
    with tempfile.TemporaryDirectory() as folder, any_broker() as hosts, ThreadPoolExecutor() as pool:
        config, topics = Path(folder, "config.toml"), Topics(hosts)
        precursor("simulate", "bridges", "--out", folder, "--days", DAYS)
        precursor("publish", folder, "--config", config, "--kafka", hosts, env=topics.env)
        truth = replayed(folder, "--config", config)
        runs = {
            name: pool.submit(
                kill_often,
                ("run", "--config", config, *source),
                topics.env,
                truth,
                options.kills,
                options.seed,
            )
            for name, source in (("Folder", ("--follow", folder)), ("Kafka", ("--kafka", hosts)))
        }
        try:
            for name, run in runs.items():
                same = f"all {run.result()} stores of {DAYS} simulated days serve the same as a replay"
                print(f"{name}: after {options.kills} kills, {same}.")
        finally:
            topics.delete()


if __name__ == "__main__":
    main()
