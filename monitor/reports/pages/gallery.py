"""The newest drawing of each sketch that was visited, and the queue for newer ones."""

from __future__ import annotations

import logging
import threading
from collections import OrderedDict
from typing import Protocol

from monitor.config import Config
from monitor.engine.cache import Outdated
from monitor.reports.pages.plot_process import NotDrawn
from monitor.reports.sketch import Exhibit, Sketch

log = logging.getLogger(__name__)

MOST_KEPT = 32
MOST_QUEUED = 8
# After this long without a visit, the worker's memory is given back.
_IDLE_SECONDS = 600


class Painter(Protocol):
    def draw(self, config: Config, sketch: Sketch) -> object: ...

    def rest(self) -> None: ...

    def close(self) -> None: ...


class Gallery:
    """A visit waits `first_wait` seconds for a first drawing, and `later_wait` for a newer one."""

    def __init__(self, painter: Painter, first_wait: float = 4, later_wait: float = 1.5) -> None:
        self._painter, self._first_wait, self._later_wait = painter, first_wait, later_wait
        self._kept: OrderedDict[str, Exhibit] = OrderedDict()
        self._queue: dict[str, tuple[Config, Sketch]] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def visit(self, config: Config, sketch: Sketch) -> Exhibit:
        name = sketch.title
        with self._changed:
            shown = self._kept.get(name)
            if shown is not None:
                self._kept.move_to_end(name)
                if shown.is_of(sketch):
                    return shown
            # With a full queue the visit gets what there is, and the page asks again when it reloads.
            if not self._closed and (name in self._queue or len(self._queue) < MOST_QUEUED):
                self._queue[name] = (config, sketch)
                if self._thread is None:
                    self._thread = threading.Thread(target=self._work, name="plots", daemon=True)
                    self._thread.start()
                self._changed.notify_all()
                seconds = self._first_wait if shown is None else self._later_wait
                self._changed.wait_for(
                    lambda: self._closed or self._kept.get(name, shown) is not shown,
                    seconds * sketch.awaited,
                )
            return self._kept.get(name, shown) or Exhibit()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._painter.close()
        if self._thread:
            self._thread.join(5)

    def _work(self) -> None:
        while not self._closed:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._queue, _IDLE_SECONDS)
                job = self._queue.pop(next(iter(self._queue))) if self._queue else None
            if job and not self._closed:
                self._renew(*job)
            else:
                self._painter.rest()
        self._painter.rest()

    def _renew(self, config: Config, sketch: Sketch) -> None:
        # Only this thread adds or drops drawings.
        old = self._kept.get(sketch.title, Exhibit())
        if old.is_of(sketch):
            return
        try:
            new = Exhibit(self._painter.draw(config, sketch), sketch.basis)
        except Outdated:
            # Its days were revised while it waited, and the next visit brings a newer sketch.
            return
        except Exception as error:  # Whatever went wrong, the others are still to be drawn.
            if not (old.failed or self._closed):
                fault = not isinstance(error, NotDrawn)
                log.warning("%s: its plots could not be drawn: %s", sketch.title, error, exc_info=fault)
            new = Exhibit(old.drawing, old.basis, failed=True)
        with self._changed:
            self._kept[sketch.title] = new
            if len(self._kept) > MOST_KEPT:
                self._kept.popitem(last=False)
            self._changed.notify_all()
