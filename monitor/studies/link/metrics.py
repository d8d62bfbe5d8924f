"""The links' metrics, now and on past days."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from monitor.config import Config
from monitor.reports.history import LOOKS
from monitor.reports.metrics import window_end
from monitor.reports.view import Family, Point
from monitor.studies.link.closed_days import RECENT_DAYS, mean_of
from monitor.studies.link.results import Finding, LinkResult, chance_of, new_evidence, new_gap

_OF_TEST: dict[str, tuple[str, Callable[[Finding], float | None]]] = {
    "gap": ("Largest distance between b1 and b2.", lambda test: test.gap),
    "gap_p_value": (
        "P-value of the gap, for one look.",
        lambda test: test.null.p_value if test.null else None,
    ),
    "gap_null_limit": (
        "Gap that chance alone stays under 95% of the time.",
        lambda test: test.null.limit if test.null else None,
    ),
    "cases": ("First incidents whose lagged state is known.", lambda test: test.cases),
    "evidence": ("Evidence that incident risk depends on the state.", lambda test: test.evidence),
    "alert": ("1 while the evidence holds an alert on.", lambda test: test.alert if test.scalar else None),
    "rate_ratio": (
        "Incident rate in the risky states over that in the others, during an alert.",
        lambda test: test.effect.rate_ratio if test.effect else None,
    ),
}
_OF_LINK: dict[str, tuple[str, Callable[[LinkResult], float | None]]] = {
    "trajectories": ("Closed days.", lambda link: len(link.days)),
    "incident_trajectories": ("Closed days with an incident in the window.", lambda link: link.incident_days),
    "pending_trajectories": (
        "Days that lie after the newest incident coverage.",
        lambda link: link.pending_days,
    ),
    "uncovered_trajectories": (
        "Days that lie in a hole of the incident coverage.",
        lambda link: link.uncovered_days,
    ),
    "missing_trajectories": (
        "Days between the first and the last that have no readings in the window.",
        lambda link: link.days_without_readings,
    ),
    "coverage_ratio": (
        "Share of states known, over the last 7 closed days.",
        lambda link: link.recent_coverage,
    ),
    "observed_ratio": (
        "Share of readings observed and not imputed, over the last 7 closed days.",
        lambda link: link.recent_observed,
    ),
}
_LEVELS = ("0.25", "0.5", "0.75")


def families(config: Config, links: Sequence[LinkResult]) -> Iterator[Family]:
    tests = [((link.name, test.variable.label), test) for link in links for test in link.findings]
    for name, (text, of_test) in _OF_TEST.items():
        yield Family(name, text, ("link", "variable"), ((labels, of_test(test)) for labels, test in tests))
    quartiles = (
        ((*labels, curve, level), value)
        for labels, test in tests
        for curve, values in zip(("b1", "b2"), test.quartiles or (), strict=False)
        for level, value in zip(_LEVELS, values, strict=True)
    )
    text = "Quartiles of the state before incidents (b1) and of the usual state (b2)."
    yield Family("state_quantile", text, ("link", "variable", "curve", "level"), quartiles)
    for name, (text, of_link) in _OF_LINK.items():
        yield Family(name, text, ("link",), (((link.name,), of_link(link)) for link in links))
    ends = (((link.name,), window_end(config, link.last_day)) for link in links if link.last_day is not None)
    yield Family(
        "last_closed_day_timestamp_seconds", "End of the newest closed day's window.", ("link",), ends
    )


def points(config: Config, link: LinkResult) -> Iterator[Point]:
    if link.last_day is None:
        return
    labels, incident_days = (("link", link.name),), 0
    days = list(link.days)
    for count, day in enumerate(days[:-1], 1):
        incident_days += day.incident is not None
        recent = days[max(0, count - RECENT_DAYS) : count]
        yield "trajectories", labels, day.day, count
        yield "incident_trajectories", labels, day.day, incident_days
        yield "coverage_ratio", labels, day.day, mean_of(one.coverage for one in recent)
        yield "observed_ratio", labels, day.day, mean_of(one.observed for one in recent)
        yield "last_closed_day_timestamp_seconds", labels, day.day, window_end(config, day.day)
    for test in range(len(link.findings)):
        yield from _past_of_test(config, link, test)
    for name, _, names, series in families(config, [link]):
        for values, value in series:
            yield name, tuple(zip(names, values, strict=True)), link.last_day, value


def _past_of_test(config: Config, link: LinkResult, test: int) -> Iterator[Point]:
    finding, days = link.findings[test], link.days.trajectories(test)[:-1]
    labels, numbers = (("link", link.name), ("variable", finding.variable.label)), list(link.days.numbers)
    of_quartiles = [(*labels, ("curve", curve), ("level", at)) for curve in ("b1", "b2") for at in _LEVELS]
    # Counted back from the last day, which is a look too.
    looks = range(len(days), -1, -math.ceil(len(link.days) / LOOKS))
    gap, evidence = new_gap(config), new_evidence(config, finding.variable)
    for position, trajectory in enumerate(days):
        day, look = numbers[position], position in looks
        gap.update(trajectory)
        if finding.scalar or look:
            yield "gap", labels, day, gap.get()
            yield "cases", labels, day, gap.cases
            for quartile, value in zip(of_quartiles, chain(*gap.quartiles() or ()), strict=False):
                yield "state_quantile", quartile, day, value
        if look and (null := chance_of(gap, link.name)):
            yield "gap_p_value", labels, day, null.p_value
            yield "gap_null_limit", labels, day, null.limit
        if finding.scalar:
            evidence.update(trajectory)
            if look and evidence.alert and (effect := evidence.effect()):
                yield "rate_ratio", labels, day, effect.rate_ratio
    for day, level, alert in evidence.path():
        yield "evidence", labels, day, level
        yield "alert", labels, day, alert
