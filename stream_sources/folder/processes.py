"""Starts the processes that read files. It imports little, so that a command can start them first of all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stream_sources.limits import MIB
from stream_sources.workers import CORES, Worker

_MOST = CORES
# Less than this on disk is read before a process has started.
_WORTHWHILE_BYTES = 4 * MIB
_READER = "stream_sources.folder.read_ahead"

_waiting: list[Worker] = []


def how_many(sizes: Iterable[int]) -> int:
    """For files of these sizes. With 1 they are best read in this process."""
    count = total = 0
    for size in sizes:
        count, total = count + 1, total + size
        if count >= _MOST and total >= _WORTHWHILE_BYTES:
            break
    return min(_MOST, count) if total >= _WORTHWHILE_BYTES else 1


@contextmanager
def started_for(paths: Iterable[Path]) -> Iterator[None]:
    """If these files and folders call for processes, they do their imports while the caller does its own."""
    if (count := how_many(_sizes(paths))) > 1:
        _waiting.extend(Worker(_READER) for _ in range(count))
    try:
        yield
    finally:
        while _waiting:
            _waiting.pop().close()


def _sizes(paths: Iterable[Path]) -> Iterator[int]:
    for path in paths:
        inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        with suppress(OSError):
            yield from (file.stat().st_size for file in (inside if path.is_dir() else [path]))


def take() -> Worker:
    return _waiting.pop() if _waiting else Worker(_READER)
