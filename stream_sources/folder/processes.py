"""Starts the processes that read files. It imports little, so that a command can start them first of all."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stream_sources.limits import MIB

_MOST = min(4, os.cpu_count() or 1)
# Less than this on disk is read before a process has started.
_WORTHWHILE_BYTES = 4 * MIB
# Otherwise glibc gives each day's arrays back to the system, and then faults them in again.
_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(256 * MIB), "MALLOC_MMAP_THRESHOLD_": str(32 * MIB)}
# Arrow would keep a second store of free memory.
_MEMORY["ARROW_DEFAULT_MEMORY_POOL"] = "system"

_waiting: list[subprocess.Popen[bytes]] = []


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
        _waiting.extend(_start() for _ in range(count))
    try:
        yield
    finally:
        while _waiting:
            end(_waiting.pop())


def _sizes(paths: Iterable[Path]) -> Iterator[int]:
    for path in paths:
        inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
        with suppress(OSError):
            yield from (file.stat().st_size for file in (inside if path.is_dir() else [path]))


def take() -> subprocess.Popen[bytes]:
    """It holds nothing that matters, and ends by itself once its pipes close, as after a SIGKILL of ours."""
    return _waiting.pop() if _waiting else _start()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "stream_sources.folder.read_ahead"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_MEMORY | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        # Ctrl-C is for us to handle. In a session of its own, Linux would take no notice of its low priority.
        process_group=0,
        pipesize=MIB,
    )


def end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()
