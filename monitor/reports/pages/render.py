"""Fills the templates. Everything is escaped, and a name that a template does not know is an error."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor import __version__
from monitor.engine.link_results import LinkResult, Verdict, lacks_p_value
from monitor.engine.snapshot import Snapshot
from monitor.reports import area_sentences, input_document, sentences
from monitor.reports.pages import wording
from monitor.stats.evidence import ENOUGH_CASES


@dataclass(frozen=True, slots=True)
class Totals:
    """What a page says of all the links at once."""

    links: int
    networks: int
    alerting: int
    verdicts: Counter[Verdict]
    first_day: int | None
    last_day: int | None
    # How many links and networks have no closed day, pending days and uncovered days.
    empty: int
    pending: int
    uncovered: int

    @staticmethod
    def of(snapshot: Snapshot) -> Totals:
        links = snapshot.links
        networks = sum(link.is_network for link in links)
        return Totals(
            links=len(links) - networks,
            networks=networks,
            alerting=sum(any(finding.alert for finding in link.findings) for link in links),
            verdicts=Counter(finding.verdict for link in links for finding in link.findings),
            first_day=min((link.days[0].day for link in links if link.days), default=None),
            last_day=max((link.days[-1].day for link in links if link.days), default=None),
            empty=sum(not link.days for link in links),
            pending=sum(link.pending_days > 0 for link in links),
            uncovered=sum(link.uncovered_days > 0 for link in links),
        )


def ranking(snapshot: Snapshot) -> list[tuple[int, LinkResult]]:
    return list(enumerate(snapshot.ranked(), 1))


def render(template: str, snapshot: Snapshot, **values: Any) -> bytes:
    config = snapshot.config
    page = (
        _environment()
        .get_template(template)
        .render(snapshot=snapshot, config=config, threshold=1 / config.alerts.false_alerts_per_year, **values)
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
    environment.tests["lacks_p_value"] = lacks_p_value
    return environment
