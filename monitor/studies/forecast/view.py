"""How the forecasts and the watch list are shown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.engine.snapshot import Snapshot
from monitor.reports.sketch import Exhibit, Sketch
from monitor.reports.terminal import say
from monitor.reports.view import Family, Page, Places, Screen, View
from monitor.studies.forecast import document, metrics, words
from monitor.studies.forecast.board import board
from monitor.studies.forecast.days import AreaForecast
from monitor.studies.forecast.watch import Watch

if TYPE_CHECKING:
    from rich.console import Console

_MOST_DRAWN = 10
_SCRIPT = Path(__file__).parent / "templates" / "wall.js"


class ForecastView(View[AreaForecast]):
    places = Places(document=21, metrics=61, story=21)
    query = ("area",)

    @property
    def watch(self) -> Watch:
        return self.live or Watch()

    def unlisted(self, only: str | None = None) -> list[str]:
        """Why areas have no watch list, each reason once."""
        if not (self.config.forecast.enabled and self.config.area_study.enabled):
            return [f"The config switches the {'areas' if self.config.forecast.enabled else 'forecast'} off."]
        if self.live is None:
            return ["The stored days, and the input that waits, are being loaded."]
        if not self.results:
            return ["This service has no area."]
        found = {
            area.name: why
            for area in self.results
            if only in (None, area.name) and (why := words.missing(area))
        }
        if self.watch.present.slot is None and not found:
            return ["No readings have come."]
        return [f'Area "{name}": {why}' if len(self.results) > 1 else why for name, why in found.items()]

    def document(self) -> Mapping[str, Any]:
        if not self.config.forecast.enabled:
            names = [area.name for area in self.config.areas] or ["all"]
            return {"areas": [{"name": name, "forecast": None, "forecast_summary": None} for name in names]}
        return {"areas": list(map(document.area_entry, self.results))}

    def route(self, path: str, now: float) -> object:
        make = {"/api/watch": document.watch_document, "/api/watch.geojson": document.geojson}.get(path)
        return make and make(self.watch, self.unlisted(), self.config, now)

    def screen(self, path: str, page: Page) -> Screen | None:
        area = page.query.get("area")
        if path != "/wall" or (area and self.results and all(one.name != area for one in self.results)):
            return None
        return Screen("wall.html", self._now(page, area), _SCRIPT.read_text(encoding="utf-8"))

    def metrics(self) -> Iterable[Family]:
        return metrics.families(self.results, self.watch.present)

    def live_metrics(self, oldest: int) -> Iterable[Family]:
        return metrics.live_families(self.watch, oldest)

    def notebook(self) -> Iterator[str]:
        return (f'Area "{area.name}": {words.summary(area)}' for area in self.results)

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        for area in self.results:
            say(out, f'Area "{area.name}": ' * (len(self.results) > 1) + words.summary(area))
        if top and any(map(_is_scored, self.results)):
            say(out, words.CAUTION)
        if self.results:
            say(out)

    def page(self, page: Page) -> Mapping[str, Any]:
        """A live page has the plots of one area: the one that is asked for, or else the first."""
        scored = [area for area in self.results if _is_scored(area) and page.whole]
        asked = [area for area in scored if area.name == page.query.get("area")]
        drawn = (asked or scored)[: 1 if page.live else _MOST_DRAWN]
        exhibits = {area: page.draw(sketch_of(area)) for area in drawn}
        return {
            "forecasts": [
                (area, area in scored, exhibits.get(area, Exhibit()).drawing) for area in self.results
            ],
            "tell": words,
            **(self._now(page, None) if page.live and page.whole else {}),
        }

    def _now(self, page: Page, area: str | None) -> dict[str, Any]:
        return {
            "area": area,
            "board": board(self.watch, self.config, area),
            "now": document.standing(self.watch, self.config, page.now),
            "unlisted": self.unlisted(area),
        }


def _is_scored(area: AreaForecast) -> bool:
    return bool(area.learned and area.learned.score.incidents)


def sketch_of(area: AreaForecast) -> Sketch:
    """It shares its page with plots that have been waited for already."""
    assert area.learned
    basis = (area.learned.last_day, area.learned.full.coefficients.tobytes())
    title = f'the forecast of area "{area.name}"'
    return Sketch(title, "monitor.studies.forecast.plots:draw", area, basis, awaited=False)
