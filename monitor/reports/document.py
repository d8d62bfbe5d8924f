"""The JSON of `replay --json` and `/api/status`. Keys may be added, never changed."""

from __future__ import annotations

import json
import math
from typing import Any

from monitor.engine.link_results import Finding, LinkResult
from monitor.engine.snapshot import Snapshot
from monitor.reports.area_document import area_entry
from monitor.reports.input_document import input_keys
from monitor.reports.sentences import effect_sentence, verdict_sentence
from stream_sources.clock import date_of


def to_json(snapshot: Snapshot, indent: int | None = None) -> str:
    return json.dumps(document(snapshot), indent=indent, allow_nan=False)


def document(snapshot: Snapshot) -> dict[str, Any]:
    return {
        "links": [_link(snapshot, link) for link in snapshot.links],
        "areas": [area_entry(area, snapshot.config) for area in snapshot.areas],
        "skipped": dict(snapshot.feeds.skipped),
        "records": dict(snapshot.feeds.records),
        "warnings": [
            {"kind": note.kind, "place": note.place, "text": note.text} for note in snapshot.feeds.warnings
        ],
        **input_keys(snapshot),
        "simulated": snapshot.config.simulated,
        "ready": snapshot.feeds.ready,
    }


def _date(day: int | None) -> str | None:
    return None if day is None else date_of(day).isoformat()


def _link(snapshot: Snapshot, link: LinkResult) -> dict[str, Any]:
    return {
        "name": link.name,
        "days": len(link.days),
        "incident_days": link.incident_days,
        "last_day": _date(link.last_day),
        "pending_days": link.pending_days,
        "uncovered_days": link.uncovered_days,
        "open_days": link.open_days,
        "days_without_readings": link.days_without_readings,
        "coverage": link.coverage,
        "observed": link.observed,
        "tests": [_test(snapshot, link, finding) for finding in link.findings],
    }


def _test(snapshot: Snapshot, link: LinkResult, finding: Finding) -> dict[str, Any]:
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
        "first_alert": _date(finding.first_alert),
        "q_value": snapshot.q_values.get((link.name, finding.variable.label)),
        "effect": _effect(finding),
        "verdict": finding.verdict.value,
        "summary": verdict_sentence(finding, snapshot.config),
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
