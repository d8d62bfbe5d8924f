"""The service's newest answers, for any thread to read without waiting."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from monitor.engine.snapshot import Snapshot, oldest_fresh_slot
from monitor.reports.document import to_json
from monitor.reports.metrics import of_the_input, printed
from monitor.reports.view import View, in_order, views


@dataclass(frozen=True)
class Answers:
    snapshot: Snapshot
    # Each view's metrics are printed when it changes, so that a scrape only has to send them. Until the
    # service has been ready there are none, rather than those of a part of the days.
    settled: dict[View[Any], bytes] = field(default_factory=dict)
    _live: dict[tuple[View[Any], int], bytes] = field(default_factory=dict)

    def after(self, snapshot: Snapshot) -> Answers:
        shown = views(snapshot) if self.settled or snapshot.feeds.ready else []
        settled = {
            view: self.settled[view] if view in self.settled else printed(view.metrics()) for view in shown
        }
        oldest = oldest_fresh_slot(snapshot.config, snapshot.now())
        live = {(view, oldest): self._live[view, oldest] for view in shown if (view, oldest) in self._live}
        return Answers(snapshot, settled, live)

    @cached_property
    def status(self) -> bytes:
        """The JSON, made when it is first asked for."""
        return to_json(self.snapshot).encode()

    def metrics(self) -> bytes:
        snapshot = self.snapshot
        oldest = oldest_fresh_slot(snapshot.config, snapshot.now())

        def of(view: View[Any]) -> bytes:
            if view not in self.settled:
                return b""
            if (view, oldest) not in self._live:
                self._live[view, oldest] = printed(view.live_metrics(oldest))
            return self.settled[view] + self._live[view, oldest]

        return b"".join(
            in_order(snapshot, "metrics", of, (50, printed(of_the_input(snapshot.config, snapshot.feeds))))
        )
