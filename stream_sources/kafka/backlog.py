"""Shares the decoding of a backlog's batches of readings with other processes.

That only saves time: whatever is not given here, the source decodes itself.
"""

from __future__ import annotations

import logging
import pickle
import queue
from collections import ChainMap, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from kafka import KafkaConsumer

from stream_sources import workers
from stream_sources.kafka.cluster import Partition
from stream_sources.kafka.decoding import Decoder, ProgressMessage
from stream_sources.limits import MIB
from stream_sources.options import ReadOptions
from stream_sources.records import Readings
from stream_sources.source import Event

log = logging.getLogger(__name__)

# One core is the source's own.
_WORKERS = workers.CORES - 1
# A shorter message is not worth passing on.
_LEAST_BYTES = 16 * 1024
# Less than this in one fetch is decoded before a process has started.
_WORTHWHILE_BYTES = 8 * MIB
_SHARE_BYTES = 2 * MIB

T = TypeVar("T")


class Job(NamedTuple):
    """All that a message's records depend on, but for its value."""

    at: Partition
    offset: int
    sent: int


# The messages by partition.
Fetch: TypeAlias = Mapping[Partition, Sequence[Any]]
_Decoded: TypeAlias = dict[Job, list[Any]]


@dataclass
class _Share:
    values: dict[Job, bytes]
    decoded: Future[_Decoded]


def suits(value: bytes | None) -> bool:
    return value is not None and len(value) >= _LEAST_BYTES and value.startswith(b"{")


class Backlog(Generic[T]):
    """Each event goes through `prepare` where it was decoded. That is pickled."""

    def __init__(self, options: ReadOptions, prepare: Callable[[Event], T]) -> None:
        self._options, self._prepare = options, prepare
        self._crew: _Crew | None = None
        # The shares of the last two fetches, by job.
        self._share_of: ChainMap[Job, _Share] = ChainMap()
        # Those that no process may have begun.
        self._open: list[_Share] = []
        self._failed = False

    def begin(self, values: dict[Job, bytes]) -> bool:
        """Those of one fetch that `suits` takes, in order. False if they are left to the caller."""
        self._share_of = ChainMap({}, self._share_of.maps[0])
        self._open = [share for share in self._open if not share.decoded.done()]
        if self._failed or not _WORKERS or sum(map(len, values.values())) < _WORTHWHILE_BYTES:
            return False
        try:
            crew = self._crew = self._crew or _Crew(pickle.dumps((self._options, self._prepare)))
        except OSError as error:
            self._do_without(f"cannot be started: {error.strerror}")
            return False
        for part in _parts(values):
            self._open.append(share := _Share(part, crew.decode(part)))
            self._share_of.update(dict.fromkeys(part, share))
        return True

    def delivery(self, job: Job) -> list[T] | None:
        """While it waits, this process decodes the shares that are due last."""
        if (wanted := self._share_of.get(job)) is None:
            return None
        while self._open and not wanted.decoded.done():
            if (last := self._open.pop()).decoded.cancel():
                last.decoded = Future()
                last.decoded.set_result(_decode(last.values, self._options, self._prepare))
        try:
            return wanted.decoded.result().get(job)
        except workers.DEATH:
            self._do_without("has died; is memory short?")
            return None

    def _do_without(self, cause: str) -> None:
        log.warning("catching up may be slower, since a process that helps to decode %s", cause)
        self.rest()
        self._failed = True

    def rest(self) -> None:
        """Ends the processes, until the next backlog."""
        for share in self._open:
            share.decoded.cancel()
        self._share_of, self._open = ChainMap(), []
        if self._crew:
            self._crew.close()
        self._crew, self._failed = None, False


class Fetches:
    """A consumer's messages, a hundred at a time.

    `offer` sees each fetch as it comes, and says whether other processes have begun on it.
    The next one is then fetched before this one is given out, so that they never run out of work. An empty
    fetch is given out only when none is held, so the consumer's positions then lie past nothing unread.
    """

    def __init__(self, consumer: KafkaConsumer, offer: Callable[[Fetch], bool]) -> None:
        self._consumer, self._offer = consumer, offer
        self._held: deque[Fetch | Exception] = deque()
        self._shared = False

    def next(self, seconds: float) -> Fetch:
        """Raises what the consumer does, after the messages that came before."""
        if not self._held:
            self._fetch(min(seconds, 0.25))
        if self._shared:
            self._fetch(0)
        if isinstance(fetch := self._held.popleft(), Exception):
            raise fetch
        return fetch

    def _fetch(self, seconds: float) -> None:
        try:
            fetch = self._consumer.poll(int(seconds * 1000), max_records=100)
        except Exception as error:
            self._held.append(error)
            self._shared = False
        else:
            self._held.append(fetch)
            self._shared = self._offer(fetch)


class _Crew:
    """The processes, each with a thread that waits for it."""

    def __init__(self, settings: bytes) -> None:
        self._settings = settings
        self._idle: queue.SimpleQueue[workers.Worker] = queue.SimpleQueue()
        with ExitStack() as held:
            self._pool = held.enter_context(ThreadPoolExecutor(_WORKERS, "decode"))
            for _ in range(_WORKERS):
                self._idle.put(held.enter_context(closing(workers.Worker(__name__))))
            self.close = held.pop_all().close

    def decode(self, values: dict[Job, bytes]) -> Future[_Decoded]:
        return self._pool.submit(self._ask, values)

    def _ask(self, values: dict[Job, bytes]) -> Any:
        worker = self._idle.get()
        try:
            worker.ask(values, self._settings)
            return worker.answer()
        finally:
            self._idle.put(worker)


def _parts(values: dict[Job, bytes]) -> Iterator[dict[Job, bytes]]:
    part, size = {}, 0
    for job, value in values.items():
        part[job] = value
        if (size := size + len(value)) >= _SHARE_BYTES:
            yield part
            part, size = {}, 0
    if part:
        yield part


def _decode(values: dict[Job, bytes], options: ReadOptions, prepare: Callable[[Event], object]) -> _Decoded:
    """Only a batch gives readings at once, and it owes nothing to the messages before it."""
    decoded = {}
    for job, value in values.items():
        events = Decoder("readings", *job.at, options).decode(value, job.offset, float(job.sent))
        if any(isinstance(event, Readings) for event in events):
            decoded[job] = [prepare(event) for event in events if not isinstance(event, ProgressMessage)]
    return decoded


_unpickled = lru_cache(1)(pickle.loads)


def _work(values: dict[Job, bytes], settings: bytes) -> Iterable[_Decoded]:
    return [_decode(values, *_unpickled(settings))]


if __name__ == "__main__":
    workers.serve(_work)
