"""Fills the templates. Everything is escaped, and a name that a template does not know is an error."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor import __version__
from monitor.engine.area_results import AreaVerdict
from monitor.engine.link_results import LinkResult, Verdict, lacks_p_value
from monitor.engine.snapshot import Snapshot
from monitor.reports import (
    area_sentences,
    cautions,
    incident_sentences,
    input_document,
    link_sentences,
    sentences,
)
from monitor.reports.pages import strips, survey_tables, wording
from monitor.stats.evidence import ENOUGH_CASES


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
    # Whether the strongest area gives the heading, which it does unless the links have more to say.
    area_leads: bool
    areas: int

    @property
    def area_opens(self) -> bool:
        """Whether the only area's finding stands right under the heading."""
        return self.area_leads and self.areas == 1

    @staticmethod
    def of(snapshot: Snapshot) -> Totals:
        links = snapshot.links
        networks = sum(link.is_network for link in links)
        area = next(iter(snapshot.ranked_areas()), None)
        alerting = sum(any(finding.alert for finding in link.findings) for link in links)
        judged = any(map(link_sentences.has_verdict, links))
        return Totals(
            links=len(links) - networks,
            networks=networks,
            alerting=alerting,
            verdicts=Counter(finding.verdict for link in links for finding in link.findings),
            standings=Counter(
                (finding.verdict, link_sentences.standing(finding, snapshot.config))
                for link in links
                for finding in link.findings
            ),
            first_day=min((link.days.numbers.first for link in links if link.days), default=None),
            last_day=max((link.days.numbers.last for link in links if link.days), default=None),
            empty=sum(not link.days for link in links),
            pending=sum(link.pending_days > 0 for link in links),
            uncovered=sum(link.uncovered_days > 0 for link in links),
            areas=len(snapshot.areas),
            area_leads=area is not None
            and (area.alert or not alerting)
            and (area.verdict is not AreaVerdict.TOO_LITTLE or not judged),
        )


def ranking(snapshot: Snapshot) -> list[tuple[int, LinkResult]]:
    return list(enumerate(link_sentences.in_order(snapshot), 1))


def render(template: str, snapshot: Snapshot, **values: Any) -> bytes:
    config = snapshot.config
    page = (
        _environment()
        .get_template(template)
        .render(
            snapshot=snapshot,
            survey=snapshot.survey,
            config=config,
            threshold=1 / config.alerts.false_alerts_per_year,
            **values,
        )
    )
    return page.encode()


def _meter(evidence: float, threshold: float) -> int:
    """How far to fill a bar, in percent, on a log scale that has the threshold in the middle."""
    # The bar is empty at a quarter, which is half of where the evidence starts.
    return round(min(max(50 * math.log(max(4 * evidence, 1), 4 * threshold), 2), 100))


def _legible(value: object) -> object:
    return wording.legible(value) if type(value) is str else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_legible,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        say=sentences,
        tell=area_sentences,
        judge=link_sentences,
        events=incident_sentences,
        care=cautions,
        tables=survey_tables,
        road_strips=strips.road_strips,
        words=wording,
        inputs=input_document,
        Verdict=Verdict,
        version=__version__,
        enough_cases=ENOUGH_CASES,
    )
    environment.filters.update(
        fixed=wording.fixed,
        chance=wording.chance,
        significant=wording.significant,
        percent=wording.percent,
        date=wording.date,
        counted=sentences.counted,
        whole="{:,}".format,
        meter=_meter,
    )
    environment.tests.update(
        lacks_p_value=lacks_p_value, poor=cautions.is_poor, judged=link_sentences.has_verdict
    )
    return environment
