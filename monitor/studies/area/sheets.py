"""The areas as CSV files and DataFrames. Columns may be added, never changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.config import Config
from monitor.reports.view import Sheet
from monitor.studies.area.conditions import CONDITIONS, UNKNOWN, VARIABLES, conditions_of
from monitor.studies.area.document import area_entry
from monitor.studies.area.groups import Facts, contexts_of
from monitor.studies.area.results import AreaResult
from monitor.studies.area.words import meaning
from stream_sources.clock import datetime_of
from stream_sources.records import DAY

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
GROUP_COLUMNS = (
    *("area", "by", "group", "condition", "cases", "rate_ratio", "interval_low", "interval_high"),
    *("p_differ", "simulated"),
)


def case_columns(config: Config) -> tuple[str, ...]:
    return (
        *("area", "incident_id", "time", "kind", "freeway", "direction", "postmile", "link"),
        *("site", "site_postmile", "stations", "controls"),
        *(name for one in conditions_of(config) for name in (one.name, f"{one.name}_in_controls")),
        "simulated",
    )


def condition_rows(config: Config, areas: Sequence[AreaResult]) -> Iterator[list[object]]:
    for area in areas:
        for one, entry in zip(conditions_of(config), area_entry(area, config)["conditions"], strict=True):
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
        for (block, *_), cases in area.blocks_with_cases():
            for (incident, _, link, site, _), own, states in zip(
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
                row.append(max(map(len, others[: len(CONDITIONS)])))
                for days, controls in zip(states, others, strict=True):
                    known = days[own] != UNKNOWN and controls
                    row += (
                        [bool(days[own]), round(sum(controls) / len(controls), 6)] if known else [None, None]
                    )
                rows.append((incident.time, [*row, config.simulated]))
        yield from (row for _, row in sorted(rows, key=lambda pair: pair[0]))


def group_rows(config: Config, areas: Sequence[AreaResult]) -> Iterator[list[object]]:
    for area in areas:
        for one in area.groups:
            yield [area.name, *one[:4], *one.ratio, one.p_differ, config.simulated]


def matched(config: Config, areas: Sequence[AreaResult]) -> Sheet:
    """A row for each case and each of its controls. A condition is 1 or 0, as a regression takes it."""
    conditions = conditions_of(config)
    variables = dict.fromkeys((*VARIABLES, *(one.variable for one in conditions)))
    levels = [name + suffix for name in variables for suffix in ("", "_over_usual")]
    columns = (
        *(
            "area",
            "set",
            "case",
            "incident_id",
            "time",
            "kind",
            "freeway",
            "direction",
            "postmile",
            "link",
            "site",
        ),
        *levels,
        *(one.name for one in conditions),
        *("slow_earlier", "slow_ahead", "context", "simulated"),
    )
    return Sheet(columns, _matched_rows(config, areas, levels))


def _matched_rows(
    config: Config, areas: Sequence[AreaResult], names: Sequence[str]
) -> Iterator[list[object]]:
    number = 0
    for area in areas:
        for found, cases in area.blocks_with_cases():
            block, blank = found.block, np.full(found.checks.shape[1:], np.nan)
            levels = np.array(
                [blank if (kept := found.levels.get(name)) is None else kept for name in names], np.float64
            )
            stricter = found.checks[1:].copy()
            stricter[-1] = stricter[-1] if area.checks["ahead"] else UNKNOWN
            states = np.concatenate([block.states[block.lag], stricter])
            contexts = contexts_of(Facts.of(block.days, block.own.astype(np.int64), cases), config.contexts)
            # A control needs the first of the variables that is known for its case.
            known = ~np.isnan(levels[[names.index(f"{name}_over_usual") for name in VARIABLES]])
            each = np.arange(len(cases))
            known = known[known[:, each, block.own].argmax(axis=0), each]
            for row in sorted(range(len(cases)), key=lambda at: cases[at].rank):
                (incident, _, link, site, _), own, number = cases[row], int(block.own[row]), number + 1
                place = [incident.kind, incident.freeway, incident.direction, incident.postmile, link]
                place.append(area.spelled.get(site.station, site.station))
                for day in sorted(np.flatnonzero(known[row]).tolist(), key=lambda at: at != own):
                    time = datetime_of(block.days[day] * DAY + incident.time % DAY).isoformat(" ")
                    yield [
                        *(area.name, number, int(day == own), incident.id, time, *place),
                        *(
                            float(f"{value:.6g}") if value == value else None
                            for value in levels[:, row, day].tolist()
                        ),
                        *(None if state == UNKNOWN else state for state in states[:, row, day].tolist()),
                        contexts.names[contexts.codes[row, day]] if config.context else None,
                        config.simulated,
                    ]
