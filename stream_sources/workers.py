"""Processes that work for this one, through pickles on their pipes. This module imports little.

Unlike those of `multiprocessing`, they end by themselves once their pipes close, as after a SIGKILL of ours.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, cast

from stream_sources.limits import MIB
from stream_sources.memory import keep_freed_memory

# No more are used than these.
CORES = min(4, os.cpu_count() or 1)
# What `ask` and `answer` raise if the process has died.
DEATH = (EOFError, OSError, ValueError, pickle.UnpicklingError)
# Arrow would keep a second store of free memory.
_MEMORY = {"ARROW_DEFAULT_MEMORY_POOL": "system"}


class Worker:
    """Runs a module that calls `serve`. It holds nothing that matters."""

    def __init__(self, module: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_MEMORY | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for us to handle. In a session of its own, Linux would ignore its low priority.
            process_group=0,
            pipesize=MIB,
        )
        self._jobs, self._answers = cast(
            tuple[IO[bytes], IO[bytes]], (self._process.stdin, self._process.stdout)
        )

    def ask(self, *arguments: object) -> None:
        # In one write, since each would wait for the GIL.
        self._jobs.write(pickle.dumps(arguments))
        self._jobs.flush()

    def answer(self) -> Any:
        return pickle.load(self._answers)

    def kill(self) -> None:
        """From any thread. One that waits for an answer then stops waiting."""
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


def serve(work: Callable[..., Iterable[object]]) -> None:
    """Each thing that `work` gives is one answer."""
    # The process that stores the answers cannot share that work, so it should never wait for a core.
    if hasattr(os, "nice"):
        os.nice(5)
    keep_freed_memory()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            for answer in work(*pickle.load(sys.stdin.buffer)):
                pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
                sys.stdout.buffer.flush()
    # Without flushing, since nobody reads any more.
    os._exit(0)
