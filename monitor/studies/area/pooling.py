"""From an area's closed days to its result.

Each block is scored once, and again if one of its days is revised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.days.calendar import LinkDays, stations_heard
from monitor.days.day import DayReader
from monitor.days.day_set import DaySet, full_blocks
from monitor.engine.past import Past
from monitor.engine.study import fold, task
from monitor.engine.values import Held
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area import estimates
from monitor.studies.area.block import BLOCK_DAYS, LEADS
from monitor.studies.area.cases import COUNTS, HAPPENED, BlockCases, block_of, closed_on
from monitor.studies.area.conditions import CONDITIONS, VARIABLES, conditions_of
from monitor.studies.area.evidence import course_of
from monitor.studies.area.factors import log_factors
from monitor.studies.area.results import LEFT_OUT, AreaResult, AreaVerdict, ConditionResult
from monitor.studies.area.stricter import CHECKS, is_wrong_side
from stream_sources.records import PEMS_VARIABLES, Floats


def result(past: Past, links: Sequence[LinkDays]) -> AreaResult:
    config, closed = past.config, DaySet.union(one.whole.closed for one in links)
    variables = tuple(
        name
        for name in VARIABLES
        if any(one.whole.closed & one.variables[PEMS_VARIABLES.index(name)] for one in links)
    )
    days, places = tuple(closed), full_blocks(closed, BLOCK_DAYS)
    by_link, needed = closed_on((one.whole.closed for one in links), closed), next(iter(variables), "")
    blocks = past.each([block_of(DaySet.of(days[at] for at in own), by_link[own], needed) for own in places])
    pooled, factors = past.get(estimates.pooled(blocks)), past.each([_factors(block) for block in blocks])
    scored = {days[own[-1]]: found.get() for own, found in zip(places, factors, strict=True)}
    threshold = 1 / config.alerts.false_alerts_per_year
    course = course_of(days, scored, threshold)
    earlier = {day: own[None, None] for day, own in zip(scored, pooled.log_factors, strict=True)}
    checks = {name: check if check.cases else None for name, check in zip(CHECKS, pooled.checks, strict=True)}
    wrong_sides = {axis: counts for axis, counts in sorted(pooled.sides.items()) if is_wrong_side(*counts)}
    with_cases = [at for at, estimate in enumerate(pooled.estimates) if estimate.cases]
    conditions = tuple(
        ConditionResult(
            condition, estimate, *course.evidence[-1, :, at].tolist(), *course.alert[-1, :, at].tolist()
        )
        if condition.variable in variables and at < len(CONDITIONS)
        else ConditionResult(condition, estimate)
        for at, (condition, estimate) in enumerate(zip(conditions_of(config), pooled.estimates, strict=True))
    )
    incidents, no_station = past.folded(_counted(past.rows(COUNTS).days), unsettled=1) or (0, 0)
    cases, after_another, no_readings, curves, *_ = pooled
    not_full = incidents - no_station - cases - after_another - no_readings
    verdict = AreaVerdict.NO_EVIDENCE if cases >= ENOUGH_CASES else AreaVerdict.TOO_LITTLE
    if any(one.alert for one in conditions):
        verdict = AreaVerdict.DEPENDS
    elif any(one.alert_if_timely for one in conditions):
        verdict = AreaVerdict.UNLESS_LATE
    alerts = np.flatnonzero(course.alert[:, 0].any(axis=1))
    found = AreaResult(
        name=past.name,
        links=tuple(one.link.name for one in links),
        days=days,
        variables=(
            *variables,
            *(name for name in pooled.variables if name in config.variables_read and name not in VARIABLES),
        ),
        incidents=incidents,
        left_out=dict(zip(LEFT_OUT, (no_station, not_full, after_another, no_readings), strict=True)),
        verdict=verdict,
        first_alert=days[alerts[0]] if len(alerts) else None,
        conditions=conditions,
        course=course,
        scored=blocks,
        curves=curves,
        checks=checks | ({"ahead": None} if wrong_sides else {}),
        wrong_sides=wrong_sides,
        confirmation=course_of(days, earlier, threshold, (1, 1)),
        groups=past.get(estimates.in_groups(blocks, with_cases)) if config.area_study.by else (),
        kinds=pooled.kinds,
        links_with_cases=pooled.links_with_cases,
        stations_with_speed=(0, 0) if verdict is AreaVerdict.DEPENDS else _with_speed(past, links, closed),
        rows=past.rows(HAPPENED),
        spelled=past.reader.once(_spelled),
    )
    leading, others = found.leading, [lag for lag in LEADS if lag != config.alerts.lag]
    by_lead = dict(
        zip(others, past.get(estimates.by_lead(blocks, conditions.index(leading), others)), strict=True)
    )
    return replace(found, by_lead={lag: by_lead.get(lag, leading.estimate.ratio) for lag in LEADS})


def _with_speed(past: Past, links: Sequence[LinkDays], closed: DaySet) -> tuple[int, int]:
    """By three days that have any. Those move only once in a block, so that a new day reads none."""
    with_speed = DaySet.union(one.variables[PEMS_VARIABLES.index("speed")] for one in links)
    days, stations = list(with_speed & closed), sorted(stations_heard(links))
    days = days[: len(days) // BLOCK_DAYS * BLOCK_DAYS] or days
    looks = DaySet.of(days[at] for at in (0, len(days) // 2, -1) if days)
    return past.get(_count_with_speed(looks, stations)), len(stations)


@task("min_observed")
def _count_with_speed(past: Past, days: DaySet, stations: list[str]) -> int:
    speeds = [found for day in days for found in past.readings(day, stations, ["speed"]).values()]
    return int(np.count_nonzero(~np.isnan(speeds).all(axis=(0, 2)))) if speeds else 0


def _spelled(reader: DayReader) -> dict[str, str]:
    versions = sorted(reader.metadata, key=lambda version: version.day)
    return {at.id: at.spelled for version in versions for at in version.stations if at.spelled}


@fold()
def _counted(past: Past, state: tuple[int, int] | None, days: DaySet) -> tuple[int, int]:
    incidents, no_station = map(sum, zip(state or (0, 0), *past.rows(COUNTS).of(days), strict=True))
    return incidents, no_station


@task("area_study.late_reports")
def _factors(past: Past, block: Held[BlockCases]) -> Floats:
    return log_factors(past.opened(block).block, past.config.area_study.late_reports)
