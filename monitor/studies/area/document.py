"""The areas in the JSON and as sheets, and `/api/now`. Keys and columns may be added, never changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.config import Config
from monitor.engine.snapshot import oldest_fresh_slot
from monitor.reports.document import date_or_none
from monitor.studies.area.conditions import CONDITIONS, UNKNOWN
from monitor.studies.area.results import AreaResult, ConditionResult
from monitor.studies.area.signal import Signal
from monitor.studies.area.words import meaning, summary
from stream_sources.clock import datetime_of
from stream_sources.records import SLOT

_FIGURES = ("cases", "share_of_cases", "share_of_controls", "rate_ratio")
_MORE = ("per_vehicle", "late_share_to_explain", "evidence", "evidence_if_timely", "alert")
CONDITION_COLUMNS = (
    "area",
    "condition",
    *_FIGURES,
    "interval_low",
    "interval_high",
    *_MORE,
    "meaning",
    "simulated",
)
CASE_COLUMNS = (
    *("area", "incident_id", "time", "kind", "freeway", "direction", "postmile", "link"),
    *("site", "site_postmile", "stations", "controls"),
    *(name for one in CONDITIONS for name in (one.name, f"{one.name}_in_controls")),
    "simulated",
)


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


def condition_rows(config: Config, areas: Sequence[AreaResult]) -> Iterator[list[object]]:
    for area in areas:
        for one, entry in zip(CONDITIONS, area_entry(area, config)["conditions"], strict=True):
            yield [
                *(area.name, one.name),
                *(entry[key] for key in _FIGURES),
                *(entry["interval"] or (None, None)),
                *(entry[key] for key in _MORE),
                *(meaning(one), config.simulated),
            ]


def case_rows(config: Config, areas: Sequence[AreaResult]) -> Iterator[list[object]]:
    for area in areas:
        rows, spelled = [], area.spelled
        for block, cases in area.blocks_with_cases():
            for (incident, _, link, site), own, states in zip(
                cases, block.own.tolist(), block.states[block.lag].swapaxes(0, 1).tolist(), strict=True
            ):
                row: list[object] = [
                    area.name,
                    incident.id,
                    datetime_of(incident.time).isoformat(" "),
                    incident.kind,
                ]
                row += [
                    incident.freeway,
                    incident.direction,
                    incident.postmile,
                    link,
                    spelled.get(site.station, site.station),
                ]
                row += [
                    site.extent.low if site.station else None,
                    " ".join(spelled.get(at, at) for at in site.here),
                ]
                others = [
                    [state for state in days[:own] + days[own + 1 :] if state != UNKNOWN] for days in states
                ]
                row.append(max(map(len, others)))
                for days, controls in zip(states, others, strict=True):
                    known = days[own] != UNKNOWN and controls
                    row += (
                        [bool(days[own]), round(sum(controls) / len(controls), 6)] if known else [None, None]
                    )
                rows.append((incident.time, [*row, config.simulated]))
        yield from (row for _, row in sorted(rows, key=lambda pair: pair[0]))
