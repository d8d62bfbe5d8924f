"""From an area's closed days to its result.

Each block is scored once, and again if one of its days is revised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np

from monitor.days.calendar import LinkDays
from monitor.days.day import DayReader
from monitor.days.day_set import DaySet, full_blocks
from monitor.engine.past import Past
from monitor.engine.study import fold, task
from monitor.engine.values import Held
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area.block import AROUND, BLOCK_DAYS, CURVED, LEADS
from monitor.studies.area.cases import COUNTS, HAPPENED, BlockCases, block_of, closed_on
from monitor.studies.area.conditions import CONDITIONS, VARIABLES
from monitor.studies.area.evidence import course_of
from monitor.studies.area.factors import log_factors
from monitor.studies.area.ratios import Ratio, Sample, Sums, Tally, first_middle, rate_ratio, stretch
from monitor.studies.area.results import LEFT_OUT, AreaResult, AreaVerdict, ConditionResult, Estimate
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
    pooled, factors = past.get(_pooled(blocks)), past.each([_factors(block) for block in blocks])
    scored = {days[own[-1]]: found.get() for own, found in zip(places, factors, strict=True)}
    course = course_of(days, scored, 1 / config.alerts.false_alerts_per_year)
    conditions = tuple(
        ConditionResult(
            condition, estimate, *course.evidence[-1, :, at].tolist(), *course.alert[-1, :, at].tolist()
        )
        if condition.variable in variables
        else ConditionResult(condition, estimate)
        for at, (condition, estimate) in enumerate(zip(CONDITIONS, pooled.estimates, strict=True))
    )
    incidents, no_station = past.folded(_counted(past.rows(COUNTS).days), unsettled=1) or (0, 0)
    cases, after_another, no_readings, curves = pooled.totals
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
        variables=variables,
        incidents=incidents,
        left_out=dict(zip(LEFT_OUT, (no_station, not_full, after_another, no_readings), strict=True)),
        verdict=verdict,
        first_alert=days[alerts[0]] if len(alerts) else None,
        conditions=conditions,
        course=course,
        scored=blocks,
        curves=curves,
        rows=past.rows(HAPPENED),
        spelled=past.reader.once(_spelled),
    )
    leading, others = found.leading, [lag for lag in LEADS if lag != config.alerts.lag]
    by_lead = dict(zip(others, past.get(_by_lead(blocks, conditions.index(leading), others)), strict=True))
    return replace(found, by_lead={lag: by_lead.get(lag, leading.estimate.ratio) for lag in LEADS})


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


class _Totals(NamedTuple):
    cases: int
    after_another: int
    no_readings: int
    curves: Floats


class _Pooled(NamedTuple):
    totals: _Totals
    # For each condition.
    estimates: list[Estimate]


class _Ratio(TypedDict):
    """Which rate ratio is meant."""

    condition: int
    lag: int | None
    per_vehicle: bool


@task()
def _pooled(past: Past, blocks: Sequence[Held[BlockCases]]) -> _Pooled:
    totals = [one.get() for one in past.each([_totals(block) for block in blocks])]
    curves = sum((one.curves for one in totals), np.zeros((len(CURVED), 2, 2, len(AROUND))))
    wanted = [
        _Ratio(condition=at, lag=None, per_vehicle=per)
        for at in range(len(CONDITIONS))
        for per in (False, True)
    ]
    found, estimates = _ratios(past, blocks, wanted), []
    for (sums, ratio), (_, per_vehicle) in zip(found[::2], found[1::2], strict=True):
        shares = (sums.cases_met / sums.cases, sums.controls_met / sums.controls) if sums.cases else None
        estimates.append(Estimate(sums.cases, *shares, ratio, per_vehicle.value) if shares else Estimate())
    cases, after_another, no_readings = map(sum, zip((0, 0, 0), *(one[:3] for one in totals), strict=True))
    return _Pooled(_Totals(cases, after_another, no_readings, curves), estimates)


@task()
def _by_lead(past: Past, blocks: Sequence[Held[BlockCases]], condition: int, lags: list[int]) -> list[Ratio]:
    wanted = [_Ratio(condition=condition, lag=lag, per_vehicle=False) for lag in lags]
    return [ratio for _, ratio in _ratios(past, blocks, wanted)]


def _ratios(
    past: Past, blocks: Sequence[Held[BlockCases]], wanted: Sequence[_Ratio]
) -> list[tuple[Sums, Ratio]]:
    """The calls go block by block, so that each block is read once for all the ratios."""
    held = past.each([_tally(block, **which) for block in blocks for which in wanted])
    tallies = [[one.get() for one in held[at :: len(wanted)]] for at in range(len(wanted))]
    first = [
        (which, at)
        for which, own in zip(wanted, tallies, strict=True)
        if (at := first_middle(own)) is not None
    ]
    past.each([_stretch(block, **which, middle=middle) for block in blocks for which, middle in first])

    def ratio(which: _Ratio, own: list[Tally]) -> Ratio:
        def stretches(middle: int) -> list[bytes]:
            return [
                one.get() for one in past.each([_stretch(block, **which, middle=middle) for block in blocks])
            ]

        return rate_ratio(own, stretches)

    return [(Sums.of(own), ratio(which, own)) for which, own in zip(wanted, tallies, strict=True)]


@task()
def _totals(past: Past, held: Held[BlockCases]) -> _Totals:
    block, ranks, after_another, no_readings = past.opened(held)
    return _Totals(len(ranks), after_another, no_readings, block.curves)


@task()
def _tally(
    past: Past, held: Held[BlockCases], *, condition: int, lag: int | None, per_vehicle: bool
) -> Tally:
    return Tally.of(Sample.of([past.opened(held).block], condition, lag, per_vehicle))


@task()
def _stretch(
    past: Past, held: Held[BlockCases], *, condition: int, lag: int | None, per_vehicle: bool, middle: int
) -> bytes:
    return stretch(Sample.of([past.opened(held).block], condition, lag, per_vehicle), middle)
