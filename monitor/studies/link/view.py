"""How the links are shown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from monitor.engine.snapshot import Snapshot
from monitor.reports.outlook import weeks_words
from monitor.reports.sentences import some
from monitor.reports.view import Family, Headline, Page, Places, Point, Sheet, Step, Subpage, View
from monitor.stats import q_values
from monitor.studies.link import document, metrics, terminal, words
from monitor.studies.link.results import LinkResult, Verdict
from monitor.studies.overview.view import OverviewView
from stream_sources.records import Note

if TYPE_CHECKING:
    from rich.console import Console

    from monitor.studies.link.page import Totals

_TOP = 30
_IN_A_NOTEBOOK = ("link", "variable", "verdict", "cases", "gap", "gap_null_limit", "p_value", "evidence")


class LinkView(View[LinkResult]):
    """Its pages' code is imported only for a page, which keeps a replay quick."""

    places = Places(document=10, metrics=10, story=70, summary=60)
    query = ("link", "find", "page")

    @cached_property
    def q_values(self) -> dict[tuple[str, str], float]:
        """By link name and variable label."""
        config = self.config
        e_values = {
            (link.name, finding.variable.label): finding.e_value
            for link in self.results
            for finding in link.findings
            if finding.e_value is not None
        }
        # A shard sees only some of the configured tests.
        tests = len(config.links) * sum(len(variable.parts) == 1 for variable in config.variables)
        adjusted = q_values(list(e_values.values()), tests) if e_values else []
        return dict(zip(e_values, adjusted, strict=True))

    def document(self) -> Mapping[str, Any]:
        return {"links": [document.link_entry(self.config, self.q_values, link) for link in self.results]}

    def sheets(self) -> Mapping[str, Callable[[], Sheet]]:
        config, links = self.config, self.results
        return {
            "tests": lambda: Sheet(
                document.RESULT_COLUMNS, document.result_rows(config, self.q_values, links)
            ),
            "cases": lambda: Sheet(document.CASE_COLUMNS, document.case_rows(config, links)),
        }

    def notebook(self) -> Iterator[Sheet]:
        yield self.sheets()["tests"]().only(_IN_A_NOTEBOOK)

    def metrics(self) -> Iterable[Family]:
        return metrics.families(self.config, self.results)

    def history(self) -> Iterable[Iterable[Point]]:
        return (metrics.points(self.config, link) for link in self.results)

    def alerts(self) -> Iterator[tuple[str, str]]:
        for link in self.results:
            for test in link.findings:
                if test.alert:
                    yield f'on link "{link.name}"', test.variable.label

    def cautions(self, snapshot: Snapshot) -> Iterator[Note]:
        alike = defaultdict(list)
        for link in self.results:
            for text in () if link.is_network else words.faults(link, snapshot.feeds.source_up is not None):
                alike[text].append(link.name)
        for text, names in alike.items():
            yield Note(f"{'links' if names[1:] else 'link'} {some(names)}", text)

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        streets = snapshot.view(OverviewView).streets
        if top is None and len(self.results) > 1 and self.config.area_study.enabled:
            terminal.print_briefly(out, self.config, self.results, self.q_values, streets)
        else:
            terminal.print_links(out, self.config, self.results, self.q_values, streets, top or _TOP)

    def steps(self, snapshot: Snapshot) -> Iterator[Step]:
        """An area's are the better, where there is one."""
        if self._totals.alerting or self.config.area_study.enabled:
            return
        waits = [
            weeks
            for link in self.results
            for test in link.findings
            if test.verdict is Verdict.TOO_LITTLE and (weeks := words.link_weeks(link, test, self.config))
        ]
        yield Step(50, "Pool the links, by taking `enabled = false` out of `[areas]` in the config.")
        yield Step(
            20,
            f"Add more days: the next verdict takes {weeks_words(min(waits))}."
            if waits
            else "Add more days.",
        )

    def summary(self, snapshot: Snapshot) -> Iterable[str]:
        return terminal.left_out_lines(self.results)

    @cached_property
    def _totals(self) -> Totals:
        from monitor.studies.link.page import Totals

        return Totals.of(self.config, self.results)

    def headline(self) -> Headline:
        return self._totals.headline()

    def page(self, page: Page) -> Mapping[str, Any]:
        from monitor.studies.link.page import values

        return values(self, self._totals, page)

    def narrows(self, query: Mapping[str, str]) -> bool:
        return "link" in query or bool(query.get("find")) or query.get("page", "1") != "1"

    def subpage(self, page: Page) -> Subpage | None:
        from monitor.studies.link.page import subpage

        return subpage(self, page)
