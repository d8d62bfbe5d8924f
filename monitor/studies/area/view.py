"""How the areas and their live signal are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from monitor.config import Config
from monitor.engine.snapshot import Snapshot
from monitor.reports.sentences import counted
from monitor.reports.sketch import Exhibit, Sketch
from monitor.reports.view import Family, Headline, Page, Places, Point, Sheet, Step, View
from monitor.studies.area import answers, document, metrics, next_steps, sheets, words
from monitor.studies.area.results import AreaResult, AreaVerdict
from monitor.studies.area.signal import Signal
from monitor.studies.area.terminal import print_areas
from monitor.studies.checks.view import ChecksView

if TYPE_CHECKING:
    from rich.console import Console

_MOST_DRAWN, _MOST_STRIPS = 10, 40
_IN_A_NOTEBOOK = (
    "area",
    "condition",
    "cases",
    "rate_ratio",
    "interval_low",
    "interval_high",
    "evidence",
    "alert",
)


class AreaView(View[AreaResult]):
    places = Places(document=20, metrics=60, story=20)
    query = ("area",)

    @property
    def signal(self) -> Signal:
        return self.live or Signal()

    @property
    def alerting(self) -> int:
        return sum(area.alert or area.confirmed for area in self.results)

    def ranked(self) -> list[AreaResult]:
        """The strongest first."""
        return sorted(
            self.results, key=lambda area: (not area.confirmed, list(AreaVerdict).index(area.verdict))
        )

    def document(self) -> Mapping[str, Any]:
        return {"areas": [document.area_entry(area, self.config) for area in self.results]}

    def route(self, path: str, now: float) -> object:
        return document.now_document(self.signal, self.config, now) if path == "/api/now" else None

    def sheets(self) -> Mapping[str, Callable[[], Sheet]]:
        config, areas = self.config, self.results
        return {
            "conditions": lambda: Sheet(sheets.CONDITION_COLUMNS, sheets.condition_rows(config, areas)),
            "area_cases": lambda: Sheet(sheets.case_columns(config), sheets.case_rows(config, areas)),
            "groups": lambda: Sheet(sheets.GROUP_COLUMNS, sheets.group_rows(config, areas)),
            "matched": lambda: sheets.matched(config, areas),
        }

    def notebook(self) -> Iterator[str | Sheet]:
        for area in self.results:
            yield f'Area "{area.name}": {words.summary(area, self.config)}'
            if area.leading.alert_if_timely or area.confirmed:
                yield words.checks_sentence(area)
        if any(area.cases for area in self.results):
            columns, rows = self.sheets()["conditions"]().only(_IN_A_NOTEBOOK)
            yield Sheet(columns, (row for row in rows if row[columns.index("cases")]))
        yield from (sentence for area in self.results for sentence, _ in words.group_tables(area))

    def metrics(self) -> Iterable[Family]:
        return metrics.families(self.results)

    def live_metrics(self, oldest: int) -> Iterable[Family]:
        return metrics.risk_families(self.signal, oldest)

    def history(self) -> Iterable[Iterable[Point]]:
        return map(metrics.points, self.results)

    def alerts(self) -> Iterator[tuple[str, str]]:
        for area in self.results:
            for one in area.conditions:
                if one.alert:
                    yield f'in area "{area.name}"', f"{one.condition.name} traffic"
            if area.confirmed:
                yield f'in area "{area.name}"', "slow traffic an hour before (confirmed)"

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        print_areas(out, self.results, self.config, in_full=top is not None)

    def headline(self) -> Headline | None:
        """It outweighs that of the links, unless those have more to say."""
        if not (areas := self.ranked()):
            return None
        verdicts = [AreaVerdict.DEPENDS if area.confirmed else area.verdict for area in areas]
        text, verdict = words.headline(areas[0]), verdicts[0]
        if len(areas) > 1:
            text += f" in {verdicts.count(verdict)} of {counted(len(areas), 'area')}"
        return Headline({AreaVerdict.DEPENDS: 100, AreaVerdict.TOO_LITTLE: 20}.get(verdict, 60), text)

    def steps(self, snapshot: Snapshot) -> Iterator[Step]:
        """Of the strongest area."""
        areas, outside = self.ranked(), snapshot.view(ChecksView).account.outside
        for weight, text in next_steps.steps(areas[0], self.config, outside) if areas else ():
            yield Step(weight, f'For area "{areas[0].name}": {text}' if areas[1:] else text)

    def page(self, page: Page) -> Mapping[str, Any]:
        """A live page has the plots of one area: the one that is asked for, or else the first."""
        areas, signal = self.ranked(), self.signal
        drawn = next((area for area in areas if area.name == page.query.get("area")), next(iter(areas), None))
        chosen = [drawn] if page.live else areas[:_MOST_DRAWN]
        exhibits = {area: page.draw(sketch_of(area)) for area in chosen if page.whole and area and area.cases}
        return {
            "areas": [(area, exhibits.get(area, Exhibit()).drawing) for area in areas],
            "drawn": drawn,
            "failed": any(exhibit.failed for exhibit in exhibits.values()),
            "account": page.snapshot.view(ChecksView).account,
            "now": document.now_document(signal, self.config, page.now) if page.live and page.whole else None,
            "risky": {one.station: one for one in signal.stations},
            "strips": _strips(signal, self.config) if page.whole else [],
            "tell": words,
            "answers": answers,
        }


def sketch_of(area: AreaResult) -> Sketch:
    """The plots need only the sums of its blocks."""
    basis = (area.days, [one.value for one in area.scored])
    return Sketch(
        f'area "{area.name}"', "monitor.studies.area.plots:draw", replace(area, scored=(), rows=None), basis
    )


class DrawnStrip(NamedTuple):
    road: str
    # Each station, with how far along it lies in percent.
    marks: list[tuple[str, float]]
    span: str


def _strips(signal: Signal, config: Config) -> list[DrawnStrip]:
    risky, strips = {one.station for one in signal.stations}, list(signal.strips)
    if len(strips) > _MOST_STRIPS:
        strips.sort(key=lambda strip: -sum(station in risky for station, _ in strip.stations))
    drawn = []
    for road, stations in strips[:_MOST_STRIPS]:
        places = [row if postmile is None else postmile for row, (_, postmile) in enumerate(stations)]
        low, high = places[0], places[-1]
        shares = [round(100 * (place - low) / (high - low), 1) if high > low else 50 for place in places]
        span = (
            ""
            if stations[0][1] is None
            else f"{'km' if config.units == 'metric' else 'mile'} {low:g} to {high:g}"
        )
        drawn.append(
            DrawnStrip(road, [(name, at) for (name, _), at in zip(stations, shares, strict=True)], span)
        )
    return drawn
