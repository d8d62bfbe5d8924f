"""How a survey is shown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.engine.snapshot import Snapshot
from monitor.reports.sketch import Exhibit, Sketch
from monitor.reports.view import SOON_SECONDS, Page, Pin, Places, View, views
from monitor.studies.overview import page as tables
from monitor.studies.overview import words
from monitor.studies.overview.results import Survey
from stream_sources.records import Note


class OverviewView(View[dict[str, str]]):
    places = Places(story=30, summary=20)
    details: Survey | None

    @property
    def streets(self) -> Mapping[str, str]:
        """By link, its cross streets."""
        return next(iter(self.results), None) or (self.details.streets if self.details else {})

    def cautions(self, snapshot: Snapshot) -> Iterable[Note]:
        live = snapshot.feeds.source_up is not None
        return words.station_cautions(self.details, self.config, live) if self.details else ()

    def summary(self, snapshot: Snapshot) -> Iterator[str]:
        if survey := self.details:
            yield f"{words.kinds_sentence(survey)} {words.rate_sentence(survey, self.config)}".strip()

    def page(self, page: Page) -> Mapping[str, Any]:
        survey = self.details
        exhibit = Exhibit()
        if survey and page.whole:
            exhibit = page.draw(
                sketch_of(survey, tuple(pin for view in views(page.snapshot) for pin in view.pins(page.live)))
            )
        awaited = page.live and page.whole and not (exhibit.drawing or exhibit.failed)
        return {
            "survey": survey,
            "surveyed": exhibit.drawing,
            "survey_failed": exhibit.failed,
            "awaited": awaited,
            "events": words,
            "tables": tables,
            **({"reload": SOON_SECONDS} if awaited else {}),
        }


def sketch_of(survey: Survey, pins: tuple[Pin, ...]) -> Sketch:
    """It shares its page with plots that have been waited for already."""
    return Sketch(
        "the roads and incidents",
        "monitor.studies.overview.plots:draw",
        (survey, pins),
        (survey, pins),
        awaited=False,
    )
