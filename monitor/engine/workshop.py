"""Where the studies' functions run: in this process, and in one for each core once a job is long.

Run as a module, it is such a worker. That reads the store and the cache itself, and writes to neither.
"""

from __future__ import annotations

import copy
import os
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from monitor.config.kafka import Kafka
from monitor.days.day import DayReader
from monitor.engine.cache import Borrowed, Cache
from monitor.engine.plan import Plan
from monitor.engine.values import Values
from monitor.store import Store
from stream_sources.workers import DEATH, Worker, serve

T = TypeVar("T")

# Each worker takes a hundred megabytes and more, so a large machine's cores are used only if the config asks.
_MOST_WORKERS = 8
# Jobs are timed for so long before the rest is judged.
_TRIAL_SECONDS = 0.25
# Workers are started for so much work, and those that run already are used for so much.
WORTH_STARTING_SECONDS, _WORTH_ASKING_SECONDS = 2.0, 0.25
_PARCEL_SECONDS = 0.2

_Answer = tuple[list[Any], dict[int, bytes]]


class Workshop:
    """This one does each job itself."""

    def __init__(self, plan: Plan, store: Store, values: Values) -> None:
        self.plan, self.store, self.values = plan, store, values
        # Whether anything has been worked out since the last save.
        self.unsaved = False
        self.reader = lru_cache(16)(self._reader)
        # It is called between jobs, and may raise to give up.
        self.check: Callable[[], None] = lambda: None

    def _reader(self, members: tuple[int, ...]) -> DayReader:
        plan = self.plan
        return DayReader(plan.config, [plan.links[at] for at in members], plan.memberships, self.store)

    def share(self, work: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> Iterator[T | None]:
        """For each job, `work(workshop, *job)` from a worker, or None where the caller is to do it."""
        return iter([None] * len(jobs))


class MainWorkshop(Workshop):
    def __init__(self, plan: Plan, store: Store, cache: Cache) -> None:
        super().__init__(plan, store, cache)
        self.cache = cache
        self._cores = plan.config.run.cores or min(_MOST_WORKERS, _cores())
        self._workers: list[Worker] = []
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._threads: ThreadPoolExecutor | None = None
        self._sharing = False

    def share(self, work: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> Iterator[T | None]:
        began, may_share = time.monotonic(), self._cores > 1 and not self._sharing
        for done in range(len(jobs)):
            self.check()
            if (
                may_share
                and done
                and done + 1 < len(jobs)
                and (spent := time.monotonic() - began) > _TRIAL_SECONDS
            ):
                worth = _WORTH_ASKING_SECONDS if self._workers else WORTH_STARTING_SECONDS
                if spent / done * (len(jobs) - done) > worth and (may_share := self.cache.write()):
                    yield from self._spread(work, jobs[done:], 1 + int(_PARCEL_SECONDS * done / spent))
                    return
            yield None

    def _spread(
        self, work: Callable[..., T], jobs: Sequence[tuple[Any, ...]], size: int
    ) -> Iterator[T | None]:
        threads, self._sharing = self._threads or self._start(), True
        parcels = deque(jobs[start : start + size] for start in range(0, len(jobs), size))
        asked: deque[Future[_Answer]] = deque()
        try:
            while parcels or asked:
                while parcels and len(asked) < 2 * self._cores:
                    asked.append(threads.submit(self._ask, work, parcels.popleft()))
                while not wait([asked[0]], 0.1).done:
                    self.check()
                answers, fresh = asked.popleft().result()
                for digest, data in fresh.items():
                    self.cache.put(data, digest)
                self.unsaved = True
                yield from answers
                self.check()
        finally:
            self._sharing = False

    def _start(self) -> ThreadPoolExecutor:
        plan = copy.copy(self.plan)
        # Kafka's settings may hold a password.
        plan.config = plan.config.model_copy(update={"kafka": Kafka()})
        self._setup = (plan, self.store.folder, self.store.origins.corrections, self.cache.path)
        self._new: set[Worker] = set()
        with suppress(OSError):
            while len(self._workers) < self._cores:
                self._workers.append(worker := Worker(__name__))
                self._new.add(worker)
                self._idle.put(worker)
        self._threads = ThreadPoolExecutor(len(self._workers) or 1, "worker")
        return self._threads

    def _ask(self, work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> _Answer:
        """Whatever goes wrong in a worker, the main thread does its jobs, and meets any true fault itself."""
        answer: _Answer | None = None
        if self._workers:
            worker = self._idle.get()
            with suppress(*DEATH):
                worker.ask(self._setup if worker in self._new else None, work, jobs)
                self._new.discard(worker)
                answer = worker.answer()
            self._idle.put(worker)
        return answer or ([None] * len(jobs), {})

    def rest(self) -> None:
        """Ends the workers, which know the store's metadata only as it was when they started."""
        for worker in self._workers:
            worker.kill()
        if self._threads:
            self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._workers, self._idle, self._threads = [], queue.SimpleQueue(), None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Hand:
    """A worker's side."""

    def __call__(
        self,
        setup: tuple[Plan, Path, bool, Path] | None,
        work: Callable[..., Any],
        jobs: Sequence[tuple[Any, ...]],
    ) -> Iterator[_Answer | None]:
        try:
            if setup:
                plan, folder, corrections, cache = setup
                store, self._values = Store(folder, read_only=True), Borrowed(cache)
                store.origins.corrections = corrections
                self._shop = Workshop(plan, store, self._values)
            self._values.fresh = {}
            answer: _Answer | None = [work(self._shop, *job) for job in jobs], self._values.fresh
        except Exception:  # The main thread meets it again, and says what it is.
            answer = None
        yield answer


if __name__ == "__main__":
    import gc

    # As in the command.
    gc.set_threshold(50_000, 20, 100)
    serve(_Hand())
