"""The JSON of `areas` and of `/api/now`. Keys may be added, never changed."""

from __future__ import annotations

from typing import Any

from monitor.config import Config
from monitor.engine.snapshot import oldest_fresh_slot
from monitor.reports.document import date_or_none, silence
from monitor.studies.area.ratios import Ratio
from monitor.studies.area.results import AreaResult, Check, ConditionResult
from monitor.studies.area.signal import Signal
from monitor.studies.area.words import checks_sentence, summary
from stream_sources.clock import datetime_of
from stream_sources.records import SLOT


def area_entry(area: AreaResult, config: Config) -> dict[str, Any]:
    return {
        "name": area.name,
        "days": len(area.days),
        "incidents": area.incidents,
        "cases": area.cases,
        "left_out": dict(area.left_out),
        "verdict": area.verdict.value,
        "alert": area.alert,
        "first_alert": date_or_none(area.first_alert),
        "summary": summary(area, config),
        "conditions": [_condition(one) for one in area.conditions],
        "confirmed": area.confirmed,
        "first_confirmed": date_or_none(area.first_confirmed),
        "late_reports": "ruled out" if area.late_reports_ruled_out else "not ruled out",
        "checks": {name: check and _check(area, name, check) for name, check in area.checks.items()},
        "checks_summary": checks_sentence(area),
        "groups": [
            {"by": one.by, "group": one.name, "condition": one.condition, "cases": one.cases}
            | _ratio(one.ratio)
            | {"p_differ": one.p_differ}
            for one in area.groups
        ],
    }


def _ratio(ratio: Ratio) -> dict[str, Any]:
    return {"rate_ratio": ratio.value, "interval": None if ratio.low is None else [ratio.low, ratio.high]}


def _check(area: AreaResult, name: str, check: Check) -> dict[str, Any]:
    evidence = {"evidence": area.confirmation.evidence[-1].item()} if name == "earlier" else {}
    return _ratio(check.ratio) | {"cases": check.cases} | evidence


def _condition(one: ConditionResult) -> dict[str, Any]:
    estimate, ratio = one.estimate, one.estimate.ratio
    return {
        "name": one.condition.name,
        "cases": estimate.cases,
        "share_of_cases": estimate.share_of_cases,
        "share_of_controls": estimate.share_of_controls,
        **_ratio(ratio),
        "per_vehicle": estimate.per_vehicle,
        "late_share_to_explain": estimate.late_share_to_explain,
        "evidence": one.evidence,
        "evidence_if_timely": one.evidence_if_timely,
        "alert": one.alert,
    }


def _time(slot: int) -> str:
    return datetime_of(slot * SLOT).isoformat(" ", "minutes")


def now_document(signal: Signal, config: Config, now: float) -> dict[str, Any]:
    slot = signal.slot
    return {
        "time": None if slot is None else _time(slot),
        "stale": not config.simulated and (slot is None or slot < oldest_fresh_slot(config, now)),
        "stations": [
            {
                "station": one.station,
                "link": one.link,
                "postmile": one.postmile,
                "time": _time(one.slot),
                "conditions": list(one.conditions),
                "rate_ratio": one.rate_ratio,
            }
            for one in signal.stations
        ],
        **silence(signal.silent),
        "simulated": config.simulated,
        "played": config.played,
    }
