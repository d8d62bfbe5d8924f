"""The process that draws for the service, so that neither matplotlib nor resampling holds its GIL."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from monitor.config import Config
from monitor.config.kafka import Kafka
from monitor.engine.area_results import AreaResult
from monitor.reports.pages.drawing import Drawable, Drawing

_NICENESS = 10
_LONGEST_SECONDS = 600


class NotDrawn(Exception):
    """Its text says why."""


class Worker:
    """One thread draws and rests. Any thread may close."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def draw(self, config: Config, link: Drawable) -> Drawing:
        """Starts the process if need be, and once more if it turns out to have died."""
        # The other links would be most of the message, and Kafka's settings may hold a password.
        settings = config.model_copy(update={"links": (), "networks": (), "areas": (), "kafka": Kafka()})
        # The plots need only the sums of an area's blocks.
        link = replace(link, scored=()) if isinstance(link, AreaResult) else link
        cause = ""
        for _ in range(2):
            try:
                pipe = self._pipe()
                pipe.send((settings, link))
                if not pipe.poll(_LONGEST_SECONDS):
                    self.rest()
                    raise NotDrawn(f"it took over {_LONGEST_SECONDS} seconds")
                answer: Drawing | str = pipe.recv()
            except (EOFError, OSError) as error:
                self.rest()
                cause = str(error) or "it ended without an answer"
                continue
            if isinstance(answer, str):
                raise NotDrawn(answer)
            return answer
        raise NotDrawn(f"the drawing process failed twice: {cause}")

    def rest(self) -> None:
        """Ends the process, which holds nothing that matters. The next drawing starts another."""
        with self._lock:
            if self._running:
                process, pipe = self._running
                process.kill()
                process.join()
                pipe.close()
            self._running = None

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._running:
                self._running[0].kill()
                self._running[0].join()

    def _pipe(self) -> Connection:
        with self._lock:
            if self._closed:
                raise NotDrawn("the service is stopping")
            if self._running is None:
                self._running = _start()
            return self._running[1]


def _start() -> tuple[BaseProcess, Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), name="precursor-plots", daemon=True)
    with theirs, _interrupts_blocked():
        process.start()
    # From outside, so that its imports run at the low priority too.
    if sys.platform != "win32" and process.pid:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
    return process, ours


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child inherits this, so that Ctrl-C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    # Starting the tracker unblocks signals, so that has to come first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_answer(*pipe.recv()))


def _answer(config: Config, link: Drawable) -> Drawing | str:
    try:
        from monitor.reports.pages.draw import draw

        return draw(config, link)
    except Exception as error:  # The service logs it, in its own format.
        return f"{type(error).__name__}: {error}"


def _end_with_parent() -> None:
    """Also in the middle of a drawing, and after a SIGKILL."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
