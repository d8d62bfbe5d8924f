"""The links in the JSON and as sheets. Keys and columns may be added, never changed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.config import Config
from monitor.reports.document import date_or_none
from monitor.studies.link.results import Finding, LinkResult, new_gap
from monitor.studies.link.words import effect_sentence, ranked, verdict_sentence
from stream_sources.clock import datetime_of

_OF_LINK = ("days", "incident_days", "last_day", "pending_days", "uncovered_days", "coverage", "observed")
_OF_TEST = (
    *("verdict", "cases", "gap", "gap_null_limit", "p_value", "evidence", "e_value", "q_value"),
    *("alert", "first_alert"),
)
_OF_EFFECT = ("rate_ratio", "double_lag_agrees")
_PLACE = ("freeway", "direction", "postmile_from", "postmile_to")
RESULT_COLUMNS = ("link", "variable", *_OF_TEST, *_OF_EFFECT, *_OF_LINK, *_PLACE, "summary", "simulated")
CASE_COLUMNS = ("link", "variable", "incident_id", "time", "kind", "state", "risk_set_size", "simulated")


def link_entry(config: Config, q_values: Mapping[tuple[str, str], float], link: LinkResult) -> dict[str, Any]:
    return {
        "name": link.name,
        "days": len(link.days),
        "incident_days": link.incident_days,
        "last_day": date_or_none(link.last_day),
        "pending_days": link.pending_days,
        "uncovered_days": link.uncovered_days,
        "open_days": link.open_days,
        "days_without_readings": link.days_without_readings,
        "coverage": link.coverage,
        "observed": link.observed,
        "tests": [
            _test(config, finding, q_values.get((link.name, finding.variable.label)))
            for finding in link.findings
        ],
    }


def _test(config: Config, finding: Finding, q_value: float | None) -> dict[str, Any]:
    null, at = finding.null, finding.gap_at
    return {
        "variable": finding.variable.label,
        "cases": finding.cases,
        "gap": finding.gap,
        "gap_at": None if at is None else [value if math.isfinite(value) else None for value in at],
        "gap_bound": None if finding.gap is None else finding.gap_bound,
        "gap_null_limit": None if null is None else null.limit,
        "p_value": None if null is None else null.p_value,
        "evidence": finding.evidence,
        "e_value": finding.e_value,
        "scored_cases": finding.scored_cases,
        "alert": finding.alert,
        "first_alert": date_or_none(finding.first_alert),
        "q_value": q_value,
        "effect": _effect(finding),
        "verdict": finding.verdict.value,
        "summary": verdict_sentence(finding, config),
    }


def _effect(finding: Finding) -> dict[str, Any] | None:
    if (effect := finding.effect) is None:
        return None
    return {
        "pattern": effect.pattern,
        "cut": effect.cut,
        "rate_ratio": effect.rate_ratio,
        "interval": [effect.low, effect.high],
        "text": effect_sentence(finding),
        "double_lag_evidence": finding.double_lag_evidence,
        "double_lag_agrees": finding.double_lag_agrees,
    }


def result_rows(
    config: Config, q_values: Mapping[tuple[str, str], float], links: Sequence[LinkResult]
) -> Iterator[list[object]]:
    """One for each test, the strongest evidence first."""
    for link in ranked(links):
        entry, road = link_entry(config, q_values, link), link.members[0]
        place = (
            [road.freeway, road.direction, *road.postmiles] if road.postmiles and not link.is_network else []
        )
        for test in entry["tests"]:
            yield [
                *(link.name, test["variable"]),
                *(test[key] for key in _OF_TEST),
                *((test["effect"] or {}).get(key) for key in _OF_EFFECT),
                *(entry[key] for key in _OF_LINK),
                *(place or [None] * len(_PLACE)),
                *(test["summary"], config.simulated),
            ]


def case_rows(config: Config, links: Sequence[LinkResult]) -> Iterator[list[object]]:
    """One for each case behind each gap."""
    for link in links:
        incidents = {day.day: day.incident for day in link.days if day.incident}
        for test, variable in enumerate(config.variables):
            for case in new_gap(config, link.days.trajectories(test)).list_cases():
                incident = incidents[case.day]
                state = case.state[0] if len(case.state) == 1 else " ".join(map(str, case.state))
                time = datetime_of(incident.time).isoformat(" ")
                row = [link.name, variable.label, incident.id, time, incident.kind, state, case.at_risk]
                yield [*row, config.simulated]
