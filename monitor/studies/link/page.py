"""The links on the pages: their list, and a section or a page for each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from monitor.config import Config
from monitor.reports.pages.render import fragment
from monitor.reports.sentences import NOT_YET, counted
from monitor.reports.sketch import Exhibit, Plot, Sketch
from monitor.reports.view import RELOAD_SECONDS, SOON_SECONDS, Headline, Page, Subpage, View
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.link import words
from monitor.studies.link.results import LinkResult, Verdict
from monitor.studies.overview import words as overview_words
from monitor.studies.overview.view import OverviewView
from stream_sources.names import plain

# However many links and variables there are, a page draws no more tests than this.
MOST_TESTS = 30
_MOST_LINKS = 20
LINKS_A_PAGE = 100

_Ranked = list[tuple[int, LinkResult]]


@dataclass(frozen=True, slots=True)
class Panel:
    """The plots of one test."""

    plots: tuple[Plot, ...]
    caution: str = ""


@dataclass(frozen=True, slots=True)
class Drawing:
    last_day: int | None
    # One for each of the link's first tests.
    panels: tuple[Panel, ...]
    # The plots that hold for all its tests.
    day_plots: tuple[Plot, ...]


@dataclass(frozen=True, slots=True)
class Totals:
    """What a page says of all the links at once."""

    links: int
    networks: int
    alerting: int
    verdicts: Counter[Verdict]
    # The tests by their verdicts in the reader's words, each with its verdict.
    standings: Counter[tuple[Verdict, str]]
    first_day: int | None
    last_day: int | None
    # How many links and networks have no closed day, pending days and uncovered days.
    empty: int
    pending: int
    uncovered: int

    @staticmethod
    def of(config: Config, links: Sequence[LinkResult]) -> Totals:
        networks = sum(link.is_network for link in links)
        return Totals(
            links=len(links) - networks,
            networks=networks,
            alerting=sum(any(finding.alert for finding in link.findings) for link in links),
            verdicts=Counter(finding.verdict for link in links for finding in link.findings),
            standings=Counter(
                (finding.verdict, words.standing(finding, config))
                for link in links
                for finding in link.findings
            ),
            first_day=min((link.days.numbers.first for link in links if link.days), default=None),
            last_day=max((link.days.numbers.last for link in links if link.days), default=None),
            empty=sum(not link.days for link in links),
            pending=sum(link.pending_days > 0 for link in links),
            uncovered=sum(link.uncovered_days > 0 for link in links),
        )

    def headline(self) -> Headline:
        verdicts, depends = self.verdicts, "incident risk depends on the traffic"
        if self.alerting:
            where = "this link" if self.links == 1 else f"{self.alerting:,} of {counted(self.links, 'link')}"
            return Headline(80, f"{depends.capitalize()} on {where}")
        if self.standings[Verdict.NO_EVIDENCE, NOT_YET]:
            return Headline(40, f"Not enough for an alert yet that {depends}")
        if verdicts[Verdict.NO_EVIDENCE]:
            return Headline(40, f"No evidence so far that {depends}")
        if verdicts[Verdict.GAP_ONLY]:
            why = (
                "Too little data for an alert"
                if verdicts[Verdict.TOO_LITTLE]
                else "Joint states raise no alert"
            )
            return Headline(40, f"{why}: see the p-values")
        return Headline(0, "Too little data to say so far")


def values(view: View[LinkResult], totals: Totals, page: Page) -> dict[str, Any]:
    overview, ranked = page.snapshot.view(OverviewView), _ranked(view)
    found = {
        "totals": totals,
        "leaders": _leaders(ranked),
        "survey": overview.details,
        "streets": overview.streets,
        "judge": words,
        "events": overview_words,
        "meter": _meter,
        "Verdict": Verdict,
        "enough_cases": ENOUGH_CASES,
    }
    if page.live:
        return found | (_list(ranked, page.query) or {})
    room, sections = page.room, {}
    for rank, link in _to_draw(ranked, len(view.config.variables)) if room > 0 else ():
        own = {"rank": rank, "link": link, "drawing": page.draw(sketch_of(link)).drawing}
        section = fragment(view, "link.html", page, found | own)
        if (room := room - len(section.encode())) < 0:
            break
        sections[rank] = section
    return found | {"ranked": ranked, "sections": sections}


def subpage(view: View[LinkResult], page: Page) -> Subpage | None:
    if (name := page.query.get("link")) is None:
        return (
            None
            if page.whole or _list(_ranked(view), page.query)
            else Subpage("not_found.html", {"name": None}, False)
        )
    for rank, link in _ranked(view):
        if link.name == name:
            exhibit = page.draw(sketch_of(link)) if link.days else Exhibit()
            awaited = link.days and not exhibit.drawing and not exhibit.failed
            found = {
                "rank": rank,
                "link": link,
                "drawing": exhibit.drawing,
                "current": exhibit.is_of(sketch_of(link)) or not link.days,
                "failed": exhibit.failed,
                "reload": SOON_SECONDS if awaited else RELOAD_SECONDS,
            }
            return Subpage("link_page.html", found)
    return Subpage("not_found.html", {"name": name}, False)


def sketch_of(link: LinkResult) -> Sketch:
    basis = (link.days.numbers, link.checksum)
    return Sketch(f'link "{link.name}"', "monitor.studies.link.plots:draw", link, basis)


def _leaders(ranked: _Ranked) -> _Ranked:
    """For the top of a page: those with an alert, or else the first."""
    return [(rank, link) for rank, link in ranked[:3] if words.strongest(link).alert] or ranked[:1]


def _ranked(view: View[LinkResult]) -> _Ranked:
    return list(enumerate(words.in_order(view.results), 1))


def _list(ranked: _Ranked, given: Mapping[str, str]) -> dict[str, Any] | None:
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
        "page_number": int(page),
        "pages": len(pages),
        "find": given.get("find", ""),
        "long": long,
    }


def _to_draw(ranked: _Ranked, tests_each: int) -> _Ranked:
    """Networks have no evidence to lift them among the top links, so a few places are kept for them."""
    most = min(_MOST_LINKS, max(MOST_TESTS // tests_each, 1))
    with_days = [(rank, link) for rank, link in ranked if link.days]
    kept = [rank for rank, link in with_days if link.is_network][: most // 4]
    others = words.worth_showing([link for rank, link in with_days if rank not in kept], most - len(kept))
    chosen = {link.name for link in others}
    return [(rank, link) for rank, link in with_days if rank in kept or link.name in chosen]


def _meter(evidence: float, threshold: float) -> int:
    """How far to fill a bar, in percent, on a log scale that has the threshold in the middle."""
    # The bar is empty at a quarter, which is half of where the evidence starts.
    return round(min(max(50 * math.log(max(4 * evidence, 1), 4 * threshold), 2), 100))
