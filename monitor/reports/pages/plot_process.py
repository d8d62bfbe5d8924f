"""The process that draws for the service, so that neither matplotlib nor resampling holds its GIL."""

from __future__ import annotations

import threading
from dataclasses import replace

from monitor.config import Config
from monitor.config.kafka import Kafka
from monitor.reports.sketch import Sketch
from stream_sources.workers import DEATH, Worker

_LONGEST_SECONDS = 600


class NotDrawn(Exception):
    """Its text says why."""


class PlotProcess:
    """One thread draws and rests. Any thread may close."""

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._closed = False
        self._lock = threading.Lock()

    def draw(self, config: Config, sketch: Sketch) -> object:
        """Starts the process if need be, and once more if it turns out to have died."""
        # The other links would be most of the message, and Kafka's settings may hold a password.
        settings = config.model_copy(update={"links": (), "networks": (), "areas": (), "kafka": Kafka()})
        cause = ""
        for _ in range(2):
            limit = threading.Timer(_LONGEST_SECONDS, self._kill)
            limit.daemon = True
            limit.start()
            try:
                (worker := self._running()).ask(settings, replace(sketch, basis=None))
                drawing, fault = worker.answer()
            except DEATH as error:
                self.rest()
                if limit.finished.is_set():
                    raise NotDrawn(f"it took over {_LONGEST_SECONDS} seconds") from None
                cause = "it ended without an answer" if isinstance(error, EOFError) else str(error)
                continue
            finally:
                limit.cancel()
            if fault:
                raise NotDrawn(fault)
            return drawing
        raise NotDrawn(f"the drawing process failed twice: {cause}")

    def rest(self) -> None:
        """Ends the process, which holds nothing that matters. The next drawing starts another."""
        with self._lock:
            if self._worker:
                self._worker.close()
            self._worker = None

    def close(self) -> None:
        self._closed = True
        self._kill()

    def _kill(self) -> None:
        with self._lock:
            if self._worker:
                self._worker.kill()

    def _running(self) -> Worker:
        with self._lock:
            if self._closed:
                raise NotDrawn("the service is stopping")
            self._worker = self._worker or Worker("monitor.reports.pages.plot_worker")
            return self._worker
