"""The JSON of `areas` and of `/api/now`. Keys may be added, never changed."""

from __future__ import annotations

from typing import Any

from monitor.config import Config
from monitor.engine.area_results import AreaResult, ConditionResult
from monitor.engine.signal import Signal, oldest_fresh_slot
from monitor.reports.area_sentences import summary
from stream_sources.clock import date_of, datetime_of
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
        "first_alert": None if area.first_alert is None else date_of(area.first_alert).isoformat(),
        "summary": summary(area, config),
        "conditions": [_condition(one) for one in area.conditions],
    }


def _condition(one: ConditionResult) -> dict[str, Any]:
    estimate, ratio = one.estimate, one.estimate.ratio
    return {
        "name": one.condition.name,
        "cases": estimate.cases,
        "share_of_cases": estimate.share_of_cases,
        "share_of_controls": estimate.share_of_controls,
        "rate_ratio": ratio.value,
        "interval": None if ratio.low is None else [ratio.low, ratio.high],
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
        "simulated": config.simulated,
    }
