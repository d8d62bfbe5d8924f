"""The service's pages: an overview, and one for each link."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from monitor.engine.link_results import LinkResult
from monitor.engine.snapshot import Snapshot
from monitor.engine.survey import Survey
from monitor.reports.area_document import now_document
from monitor.reports.pages.gallery import Exhibit, Gallery
from monitor.reports.pages.now import feed_ages, strips_of
from monitor.reports.pages.render import Totals, ranking, render
from monitor.reports.pages.worker import Worker
from stream_sources.names import plain

LINKS_A_PAGE = 100
_RELOAD_SECONDS = 10
_FIRST_RELOAD_SECONDS = 2
# A long list takes longer to read, and a reload would empty its search box.
_LONG_RELOAD_SECONDS = 60


class StatusPages:
    """Any thread may ask for a page. Nothing is started until a plot is first needed."""

    def __init__(
        self,
        gallery: Gallery | None = None,
        clock: Callable[[], float] = time.time,
        survey: Callable[[], Survey | None] | None = None,
    ) -> None:
        """`survey` asks for one, and returns the newest that there is."""
        self._clock, self._survey = clock, survey
        self._gallery = gallery or Gallery(Worker())

    def page(self, snapshot: Snapshot, query: Mapping[str, Sequence[str]]) -> tuple[int, bytes]:
        given = {key: query[key][0] for key in ("link", "find", "page", "paused", "area") if query.get(key)}

        def address(**changes: object) -> str:
            """Relative, so that it also holds behind a proxy that adds a path."""
            return "?" + urlencode({key: value for key, value in (given | changes).items() if value})

        if self._survey and (survey := self._survey()):
            snapshot = replace(snapshot, survey=survey, streets=survey.streets)
        ranked = ranking(snapshot)
        values = self._link(snapshot, ranked, given["link"]) if "link" in given else _overview(ranked, given)
        if values is None:
            return HTTPStatus.NOT_FOUND, render("not_found.html", snapshot, name=given.get("link"))
        template = "link_page.html" if "link" in given else "overview.html"
        values.update(live=True, totals=Totals.of(snapshot), address=address, paused="paused" in given)
        now = self._clock()
        values.update(now=now_document(snapshot.signal, snapshot.config, now), ages=feed_ages(snapshot, now))
        if "link" not in given:
            values["first_page"] = values["page"] == 1 and not values["find"]
            if values["first_page"]:
                values |= self._areas(snapshot, given.get("area")) | self._roads(snapshot)
        if not snapshot.feeds.ready or (values.get("awaited") and not values["long"]):
            values["reload"] = _FIRST_RELOAD_SECONDS
        return HTTPStatus.OK, render(template, snapshot, **values)

    def _areas(self, snapshot: Snapshot, name: str | None) -> dict[str, Any]:
        """Only one area has its plots: the one that is asked for, or else the first."""
        areas = snapshot.ranked_areas()
        drawn = next((area for area in areas if area.name == name), areas[0] if areas else None)
        exhibit = self._gallery.visit(snapshot.config, drawn) if drawn and drawn.cases else Exhibit()
        return {
            "areas": [(area, exhibit.drawing if area is drawn else None) for area in areas],
            "drawn": drawn,
            "failed": exhibit.failed,
            "risky": {one.station: one for one in snapshot.signal.stations},
            "strips": strips_of(snapshot.signal, snapshot.config),
        }

    def _roads(self, snapshot: Snapshot) -> dict[str, Any]:
        survey = snapshot.survey
        exhibit = self._gallery.visit(snapshot.config, survey) if survey else Exhibit()
        awaited = bool(survey or self._survey) and not (exhibit.drawing or exhibit.failed)
        return {"surveyed": exhibit.drawing, "awaited": awaited, "survey_failed": exhibit.failed}

    def close(self) -> None:
        self._gallery.close()

    def _link(
        self, snapshot: Snapshot, ranked: list[tuple[int, LinkResult]], name: str
    ) -> dict[str, Any] | None:
        for rank, link in ranked:
            if link.name == name:
                exhibit = self._gallery.visit(snapshot.config, link) if link.days else Exhibit()
                awaited = link.days and not exhibit.drawing and not exhibit.failed
                return {
                    "rank": rank,
                    "link": link,
                    "drawing": exhibit.drawing,
                    "current": exhibit.is_of(link) or not link.days,
                    "failed": exhibit.failed,
                    "reload": _FIRST_RELOAD_SECONDS if awaited else _RELOAD_SECONDS,
                }
        return None


def _overview(ranked: list[tuple[int, LinkResult]], given: Mapping[str, str]) -> dict[str, Any] | None:
    """A page at a time, so that a district's overview costs no more than a city's."""
    long = len(ranked) > LINKS_A_PAGE
    if wanted := plain(given.get("find", "")):
        ranked = [(rank, link) for rank, link in ranked if wanted in plain(link.name)]
    pages = {str(number): start for number, start in enumerate(range(0, len(ranked) or 1, LINKS_A_PAGE), 1)}
    page = given.get("page", "1")
    if page not in pages:
        return None
    return {
        "ranked": ranked[pages[page] : pages[page] + LINKS_A_PAGE],
        "page": int(page),
        "pages": len(pages),
        "find": given.get("find", ""),
        "long": long,
        "reload": _LONG_RELOAD_SECONDS if long else _RELOAD_SECONDS,
    }
