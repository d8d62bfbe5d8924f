"""How the hot spots are shown."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from monitor.engine.snapshot import Snapshot
from monitor.reports.kind_words import commonest_kinds
from monitor.reports.view import SOON_SECONDS, Family, Page, Pin, Places, Sheet, Step, Subpage, View
from monitor.studies.hot_spots import brief, document, pictures, words
from monitor.studies.hot_spots.congestion import Congested
from monitor.studies.hot_spots.details import Detail, Details
from monitor.studies.hot_spots.places import cross_streets, lines
from monitor.studies.hot_spots.results import HotSpots, Spot
from monitor.studies.hot_spots.terminal import print_hot_spots

if TYPE_CHECKING:
    from rich.console import Console

# So many windows are pinned on their roads, and so many areas' places have their details in a report.
_PINS, _MOST_DETAILED = 10, 10
_IN_A_NOTEBOOK = (
    "area",
    "freeway",
    "direction",
    "postmile_from",
    "postmile_to",
    "observed",
    "expected",
    "excess",
    "marked",
)


class HotSpotsView(View[HotSpots]):
    places = Places(document=30, metrics=70, story=25)
    query = ("spot", "brief")
    details: Details | None

    @cached_property
    def congested(self) -> Congested:
        return Congested(self.used.get("forecast", ()))

    def document(self) -> Mapping[str, Any]:
        return {
            "areas": [
                {"name": area.name, "hot_spots": document.area_entry(area, self.congested)}
                for area in self.results
            ]
        }

    def sheets(self) -> Mapping[str, Callable[[], Sheet]]:
        return {"hot_spots": lambda: Sheet(document.COLUMNS, document.rows(self.results, self.congested))}

    def files(self) -> Mapping[str, Callable[[Snapshot], bytes]]:
        return {
            "hot_spots.geojson": lambda _: json.dumps(
                document.features(self.results, self.congested), allow_nan=False
            ).encode(),
            "brief": self._brief,
        }

    def _brief(self, snapshot: Snapshot) -> bytes:
        from monitor.reports.pages.render import whole_page

        return whole_page(
            self,
            "brief.html",
            snapshot.config,
            brief.values(snapshot, self.results, self.details or {}, self.congested),
        )

    def notebook(self) -> Iterator[str | Sheet]:
        for area in self.results:
            yield f'Hot spots of area "{area.name}": {words.summary(area)}'
        tops = [
            document.row(area, spot, self.congested)
            for area in self.results
            if area.has_enough
            for spot in area.top["window"][:5]
        ]
        if tops:
            yield Sheet(_IN_A_NOTEBOOK, ([row[name] for name in _IN_A_NOTEBOOK] for row in tops))

    def metrics(self) -> Iterator[Family]:
        found = [
            ((area.name, words.place_and_streets(area, spot)), spot)
            for area in self.results
            for spot in (area.top["window"] if area.has_enough else ())
        ]
        for name, text in (
            (
                "expected_per_year",
                "Incidents that one of an area's top kilometres can be expected to have in a year.",
            ),
            ("excess_per_year", "How many of those are beyond what like places have."),
            ("marked", "1 where the kilometre's 90% interval lies above like places."),
        ):
            series = ((labels, round(getattr(spot, name), 3)) for labels, spot in found)
            yield Family(f"hot_spot_{name}", text, ("area", "place"), series)

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        print_hot_spots(out, self.results, self.congested, in_full=top is not None)

    def steps(self, snapshot: Snapshot) -> Iterator[Step]:
        marked = (spot.marked for area in self.results if area.has_enough for spot in area.top["window"])
        if any(marked):
            yield Step(60, words.NEXT)

    def pins(self, live: bool) -> Iterator[Pin]:
        for area in self.results:
            for spot in self._pinned(area):
                if spot.marked and (found := lines(spot, area.stretches)):
                    (x, y), (other_x, other_y) = found[0][0], found[-1][-1]
                    yield Pin(
                        str(spot.rank), (x + other_x) / 2, (y + other_y) / 2, self.address(area, spot, live)
                    )

    def address(self, area: HotSpots, spot: Spot, live: bool) -> str:
        """Of its detail. Blank where a report has none."""
        if live:
            return "?" + urlencode({"spot": name_of(area, spot)})
        number = self.results.index(area) + 1
        return f"#spot-{number}-{spot.type}-{spot.rank}" if number <= _MOST_DETAILED else ""

    def detail(self, area: HotSpots, spot: Spot) -> Detail | None:
        return (self.details or {}).get(area.name, {}).get(spot.key)

    def profiles(self, area: HotSpots) -> list[pictures.Profile]:
        return pictures.profiles([(str(spot.rank), area, spot) for spot in self._pinned(area)])

    def page(self, page: Page) -> Mapping[str, Any]:
        return {
            "tell": words,
            # Why one area cannot be ranked stands at the page's top.
            "is_shown": len(self.results) > 1 or any(area.has_enough for area in self.results),
            "streets": cross_streets,
            "kinds": commonest_kinds,
            "day_picture": pictures.day_picture,
            "detailed": () if page.live else self.results[:_MOST_DETAILED],
        }

    def narrows(self, query: Mapping[str, str]) -> bool:
        return "spot" in query or "brief" in query

    def subpage(self, page: Page) -> Subpage | None:
        if "brief" in page.query and self.results:
            return Subpage(
                "brief.html", brief.values(page.snapshot, self.results, self.details or {}, self.congested)
            )
        if not self.narrows(page.query):
            return None
        pairs = ((area, spot) for area in self.results for spots in area.top.values() for spot in spots)
        area, spot = next((pair for pair in pairs if name_of(*pair) == page.query.get("spot")), (None, None))
        awaited = area and spot and not self.detail(area, spot)
        return Subpage(
            "spot_page.html",
            {"area": area, "spot": spot, **({"reload": SOON_SECONDS} if awaited else {})},
            bool(spot),
        )

    def _pinned(self, area: HotSpots) -> list[Spot]:
        return [spot for spot in area.top["window"][:_PINS] if spot.observed and area.has_enough]


def name_of(area: HotSpots, spot: Spot) -> str:
    """In a live page's address. It stays the same when the ranks change."""
    parts = (area.name, spot.type, spot.station.id, spot.postmiles[0], spot.period)
    return "-".join(str(part) for part in parts if part is not None)
