"""Reads files ahead of their use: a few on one thread, and many in processes of their own.

Threads alone would not do for many. Reading is thousands of short numpy calls, and passing the GIL back and
forth between them costs about as much as a second core gives.
"""

from __future__ import annotations

import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar

from stream_sources import limits, workers
from stream_sources.folder import processes
from stream_sources.folder.reading import Planned, planned_events
from stream_sources.options import ReadOptions
from stream_sources.records import Incidents, Readings
from stream_sources.source import Event

_PARCEL_BYTES = 8 * limits.MIB

# Some of a file's events, and whether they are its last.
_Parcel: TypeAlias = tuple[deque[Any], bool]
_Read: TypeAlias = Callable[[Planned, ReadOptions, Callable[[Event], Any]], Iterator[_Parcel]]
T = TypeVar("T")


def read_ahead(
    plan: Sequence[Planned], options: ReadOptions
) -> Generator[tuple[Planned, Iterator[Event]], None, None]:
    """Each file with its events, which have to be used up before the next is asked for."""
    # Two for each reader, since a day's small incident file lies between its large station files.
    return prepared_ahead(plan, options, _as_it_is, 2)


def _as_it_is(event: Event) -> Event:
    return event


def prepared_ahead(
    plan: Sequence[Planned], options: ReadOptions, prepare: Callable[[Event], T], ahead: int
) -> Generator[tuple[Planned, Iterator[T]], None, None]:
    """As `read_ahead`, but each event first goes through `prepare` where it was read. That is pickled.

    Each reader goes on for so many files as `ahead` says.
    """
    count = processes.how_many(file.size for file in plan)
    stop, waiting = threading.Event(), iter(plan)
    idle: queue.SimpleQueue[_Read] = queue.SimpleQueue()
    started: deque[tuple[Planned, _Channel]] = deque()

    def parcels(file: Planned) -> Generator[_Parcel, None, None]:
        read = idle.get()
        try:
            yield from read(file, options, prepare)
        finally:
            idle.put(read)

    with ThreadPoolExecutor(count, "read") as pool, ExitStack() as stack:
        for _ in range(count):
            worker = stack.enter_context(closing(processes.take())) if count > 1 else None
            idle.put(partial(_parcels_from, worker) if worker else _parcels)
        stack.callback(stop.set)
        while True:
            for file in itertools.islice(waiting, ahead * count + 1 - len(started)):
                channel = _Channel(stop)
                pool.submit(channel.fill, parcels(file))
                started.append((file, channel))
            if not started:
                return
            file, channel = started.popleft()
            yield file, channel.drain()


def _parcels(file: Planned, options: ReadOptions, prepare: Callable[[Event], Any]) -> Iterator[_Parcel]:
    parcel: deque[Any] = deque()
    size = 0
    for event in planned_events(file, options):
        parcel.append(prepare(event))
        if isinstance(event, Readings):
            size += sum(plane.nbytes for plane in event.values.values())
        else:
            size += 200 * len(event.rows) if isinstance(event, Incidents) else 200
        if size > _PARCEL_BYTES:
            yield parcel, False
            parcel, size = deque(), 0
    yield parcel, True


class _Channel:
    """Passes one file's parcels between threads, and holds the reader back while two wait."""

    def __init__(self, stop: threading.Event) -> None:
        self._parcels: queue.Queue[_Parcel | BaseException] = queue.Queue(2)
        self._stop = stop

    def fill(self, parcels: Generator[_Parcel, None, None]) -> None:
        try:
            with closing(parcels):
                while not self._stop.is_set() and (parcel := next(parcels, None)) is not None:
                    self._put(parcel)
        except BaseException as error:
            self._put(error)

    def _put(self, item: _Parcel | BaseException) -> None:
        while not self._stop.is_set():
            with suppress(queue.Full):
                return self._parcels.put(item, timeout=0.05)
        return None

    def drain(self) -> Iterator[Any]:
        last = False
        while not last:
            item = self._parcels.get()
            if isinstance(item, BaseException):
                raise item
            parcel, last = item
            while parcel:
                yield parcel.popleft()


def _parcels_from(
    worker: workers.Worker, file: Planned, options: ReadOptions, prepare: Callable[[Event], Any]
) -> Iterator[_Parcel]:
    try:
        worker.ask(file, options, prepare)
        last = False
        while not last:
            events, last = worker.answer()
            yield events, last
    except workers.DEATH as error:
        raise ChildProcessError(
            0, "the process that read it has died; is memory short?", str(file.path)
        ) from error


if __name__ == "__main__":
    workers.serve(_parcels)
