"""The areas' conditions and cases as rows, for CSV files and DataFrames."""

from __future__ import annotations

from collections.abc import Iterator

from monitor.engine.snapshot import Snapshot
from monitor.reports.area_document import area_entry
from monitor.reports.area_sentences import meaning
from monitor.stats.area.conditions import CONDITIONS, UNKNOWN
from stream_sources.clock import datetime_of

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


def condition_rows(snapshot: Snapshot) -> Iterator[list[object]]:
    for area in snapshot.areas:
        for one, entry in zip(CONDITIONS, area_entry(area, snapshot.config)["conditions"], strict=True):
            yield [
                *(area.name, one.name),
                *(entry[key] for key in _FIGURES),
                *(entry["interval"] or (None, None)),
                *(entry[key] for key in _MORE),
                *(meaning(one), snapshot.config.simulated),
            ]


def case_rows(snapshot: Snapshot) -> Iterator[list[object]]:
    for area in snapshot.areas:
        rows = []
        for scored in area.scored:
            block = scored.block
            for (incident, link, site), own, states in zip(
                scored.cases, block.own.tolist(), block.states[block.lag].swapaxes(0, 1).tolist(), strict=True
            ):
                row: list[object] = [
                    area.name,
                    incident.id,
                    datetime_of(incident.time).isoformat(" "),
                    incident.kind,
                ]
                row += [incident.freeway, incident.direction, incident.postmile, link, site.station]
                row += [site.extent.low if site.station else None, " ".join(site.here)]
                others = [
                    [state for state in days[:own] + days[own + 1 :] if state != UNKNOWN] for days in states
                ]
                row.append(max(map(len, others)))
                for days, controls in zip(states, others, strict=True):
                    known = days[own] != UNKNOWN and controls
                    row += (
                        [bool(days[own]), round(sum(controls) / len(controls), 6)] if known else [None, None]
                    )
                rows.append((incident.time, [*row, snapshot.config.simulated]))
        yield from (row for _, row in sorted(rows, key=lambda pair: pair[0]))
