"""The service's pages: an overview, and those of the studies' own."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from http import HTTPStatus
from urllib.parse import urlencode

from markupsafe import Markup

from monitor.engine.snapshot import Snapshot, oldest_fresh_slot
from monitor.reports.pages.gallery import Gallery
from monitor.reports.pages.plot_process import PlotProcess
from monitor.reports.pages.render import Renderer, fragment
from monitor.reports.sentences import counted, moment
from monitor.reports.view import RELOAD_SECONDS, SOON_SECONDS, Page, views
from stream_sources.clock import unix_time
from stream_sources.records import SLOT

_PERIODS = (("year", 31_557_600), ("day", 86_400), ("hour", 3600), ("minute", 60))


class StatusPages:
    """Any thread may ask for a page. Nothing is started until a plot is first needed."""

    def __init__(
        self,
        gallery: Gallery | None = None,
        clock: Callable[[], float] = time.time,
        ask_for_details: Callable[[], None] | None = None,
    ) -> None:
        self._clock, self._ask = clock, ask_for_details
        self._gallery = gallery or Gallery(PlotProcess())

    def page(self, snapshot: Snapshot, query: Mapping[str, Sequence[str]]) -> tuple[int, bytes]:
        shown, config, newest = views(snapshot, "document"), snapshot.config, snapshot.feeds.newest
        given = _given(snapshot, query)

        def address(**changes: object) -> str:
            """Relative, so that it also holds behind a proxy that adds a path."""
            return "?" + urlencode({key: value for key, value in (given | changes).items() if value})

        if self._ask:
            self._ask()
        whole, now = not any(view.narrows(given) for view in shown), snapshot.now(self._clock)
        page = Page(snapshot, partial(self._gallery.visit, config), True, given, whole, now=now)
        renderer = Renderer(
            page,
            address=address,
            paused="paused" in given,
            stale=not config.simulated and (newest is None or newest < oldest_fresh_slot(config, now)),
            newest=None if newest is None else moment(newest * SLOT),
            ages=_feed_ages(snapshot, now),
        )
        view, own = next(((view, own) for view in shown if (own := view.subpage(page))), (None, None))
        wishes = [
            values["reload"]
            for values in ([own.values] if own else renderer.values.values())
            if "reload" in values
        ]
        reload = max(wishes, default=RELOAD_SECONDS) if snapshot.feeds.ready else SOON_SECONDS
        if own is None:
            return HTTPStatus.OK, renderer.render("overview.html", reload=reload)
        status = HTTPStatus.OK if own.found else HTTPStatus.NOT_FOUND
        return status, renderer.render(own.template, view, **{**own.values, "reload": reload})

    def screen(
        self, snapshot: Snapshot, path: str, query: Mapping[str, Sequence[str]]
    ) -> tuple[bytes, str] | None:
        """A view's page at another path, and its script."""
        draw, now = partial(self._gallery.visit, snapshot.config), snapshot.now(self._clock)
        page = Page(snapshot, draw, True, _given(snapshot, query), now=now)
        for view in views(snapshot):
            if found := view.screen(path, page):
                values = {**found.values, "script": Markup(found.script)}
                return fragment(view, found.template, page, values).encode(), found.script
        return None

    def close(self) -> None:
        self._gallery.close()


def _given(snapshot: Snapshot, query: Mapping[str, Sequence[str]]) -> dict[str, str]:
    keys = (*(key for view in views(snapshot, "document") for key in view.query), "paused")
    return {key: query[key][0] for key in keys if query.get(key)}


def _feed_ages(snapshot: Snapshot, now: float) -> dict[str, str]:
    """Simulated dates lie in the past by design, and have none."""
    config = snapshot.config
    reached = {} if config.simulated else snapshot.feeds.reached
    return {feed: _age(now - unix_time(time, config.timezone)) for feed, time in reached.items()}


def _age(seconds: float) -> str:
    for name, length in _PERIODS:
        if seconds >= 2 * length:
            return f"{counted(int(seconds // length), name)} ago"
    return "up to date"
