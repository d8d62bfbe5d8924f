"""From a link's closed days to its findings: the gap, its p-value and the evidence."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.days.calendar import LinkDays
from monitor.days.day_set import NO_DAYS, DaySet, are_weekend, full_blocks
from monitor.engine.past import Past
from monitor.engine.study import fold, task
from monitor.stats import Effect
from monitor.stats.algorithm_1 import supremum
from monitor.stats.evidence import ENOUGH_CASES
from monitor.stats.gap_cache import peak_and_quartiles
from monitor.stats.matching import Blocks, match
from monitor.stats.null import null_of_sets
from monitor.stats.ordered_states import OrderedStates
from monitor.stats.risk_sets import Quartiles, RiskSets
from monitor.stats.scoring import Scoring, Standing
from monitor.studies.link.closed_days import RECENT_DAYS, ClosedDays, Mean, mean_of
from monitor.studies.link.results import (
    Chance,
    Finding,
    LinkResult,
    Side,
    Verdict,
    new_evidence,
    round_cut,
    seed_of,
)
from stream_sources.records import Floats

# An alert's sentence may round its cut past this share of the states on the cut's thinner side.
_MISPLACED = 0.04


def result(past: Past, links: Sequence[LinkDays]) -> LinkResult:
    config, windows = past.config, [one.window for one in links]
    days = ClosedDays.of(past, functools.reduce(operator.and_, (one.closed for one in windows)))
    is_network = past.name != links[0].link.name
    waiting = DaySet.union(one.waiting for one in windows)
    uncovered = len(waiting.up_to(min(one.first_pending for one in windows) - 1))
    quality, with_incident = past.folded(_quality(days.numbers)) or _Quality(), days.with_incident
    counted = days.numbers if config.gap.incident_free_days == "keep" else with_incident
    if config.gap.history_days is not None:
        counted -= counted.up_to(days.numbers.last - config.gap.history_days)
    return LinkResult(
        name=past.name,
        members=tuple(one.link for one in links),
        is_network=is_network,
        days=days,
        incident_days=len(with_incident),
        pending_days=len(waiting) - uncovered,
        uncovered_days=uncovered,
        open_days=len(DaySet.union(one.open for one in windows)),
        days_without_readings=max(one.without_readings for one in windows),
        coverage=quality.coverage.get(),
        observed=quality.observed.get(),
        recent_coverage=quality.recent_coverage,
        recent_observed=quality.recent_observed,
        checksum=quality.checksum,
        findings=tuple(
            _finding(past, days.numbers, counted, test, len(variable.parts) == 1 and not is_network)
            for test, variable in enumerate(config.variables)
        ),
    )


def _finding(past: Past, days: DaySet, counted: DaySet, test: int, scalar: bool) -> Finding:
    """`counted` are the days behind the gap."""
    config, variable = past.config, past.config.variables[test]
    gap = past.get(_gap(counted, scalar, test=test)) if counted else _Gap()
    chance = past.later(_chance(counted, gap.gap or 0.0, test=test)) if gap.cases else None
    if not (scalar and days):
        verdict = Verdict.GAP_ONLY if gap.cases >= ENOUGH_CASES else Verdict.TOO_LITTLE
        return Finding(variable, scalar, verdict, *gap, chance)
    in_blocks = _in_blocks(days, config.alerts.matched_days)
    standing = past.get(_standing(in_blocks, test=test, lag=config.alerts.lag)).after(len(days))
    cases, first = standing.wealth.cases, standing.first_alert
    verdict = Verdict.NO_EVIDENCE if cases >= ENOUGH_CASES else Verdict.TOO_LITTLE
    first_alert = None if first is None else int(days.array()[first])
    finding = Finding(
        variable,
        scalar,
        verdict,
        *gap,
        chance,
        standing.evidence,
        standing.e_value,
        cases,
        False,
        first_alert,
    )
    if not standing.alert:
        return finding
    effect, cut = past.get(_effect(in_blocks, test=test))
    doubled = past.get(_standing(in_blocks, test=test, lag=2 * config.alerts.lag)).after(len(days))
    return replace(
        finding,
        verdict=Verdict.DEPENDS,
        alert=True,
        effect=effect,
        round_cut=cut,
        double_lag_evidence=doubled.evidence,
        double_lag_agrees=doubled.alert,
    )


@functools.lru_cache(16)
def _in_blocks(days: DaySet, size: int) -> DaySet:
    """Those up to the end of the last full block. Most links have the same days."""
    blocks = full_blocks(days, size)
    return days.up_to(int(days.array()[blocks[-1, -1]])) if len(blocks) else NO_DAYS


class _Quality(NamedTuple):
    coverage: Mean = Mean()
    observed: Mean = Mean()
    # The shares of the last days, and their means.
    recent: tuple[tuple[float, float | None], ...] = ()
    recent_coverage: float | None = None
    recent_observed: float | None = None
    checksum: int = 0


@fold(kept=2)
def _quality(past: Past, state: _Quality | None, days: DaySet) -> _Quality:
    state, closed = state or _Quality(), ClosedDays.of(past, days)
    shares = closed.shares()
    coverage, observed = zip(*shares, strict=True)
    recent = (*state.recent, *shares[-RECENT_DAYS:])[-RECENT_DAYS:]
    means = map(mean_of, zip(*recent, strict=True))
    overall = state.coverage.and_of(coverage), state.observed.and_of(observed)
    return _Quality(*overall, recent, next(means), next(means), closed.checksum(state.checksum))


class _Gap(NamedTuple):
    """In the order of `Finding`."""

    cases: int = 0
    gap: float | None = None
    at: tuple[float, ...] | None = None
    bound: float = 0.0
    quartiles: tuple[Quartiles, Quartiles] | None = None


# It is large, and hardly quicker to go on from than to make again.
@fold("gap.lag", kept=1)
def _ordered(past: Past, state: OrderedStates | None, days: DaySet, *, test: int) -> OrderedStates:
    ordered = OrderedStates.of(ClosedDays.of(past, days).stacked(test), past.config.gap.lag)
    return ordered if state is None else state.joined(ordered)


@task("gap.lag")
def _gap(past: Past, days: DaySet, scalar: bool, *, test: int) -> _Gap:
    if not scalar:
        if (sets := _risk_sets(past, days, test)) is None:
            return _Gap()
        cases, (peak, quartiles) = sets.cases, peak_and_quartiles(sets)
    elif (ordered := past.folded(_ordered(days, test=test))) and (cases := ordered.cases):
        curves = ordered.curves()
        peak, quartiles = supremum(curves, cases), curves.quartiles(cases)
    else:
        return _Gap()
    return _Gap(cases, peak.gap, peak.at, peak.bound, quartiles)


def _risk_sets(past: Past, days: DaySet, test: int) -> RiskSets | None:
    return RiskSets.of_stacked(ClosedDays.of(past, days).stacked(test), past.config.gap.lag)


@task("gap.lag")
def _chance(past: Past, days: DaySet, gap: float, *, test: int) -> Chance:
    """What `chance_of` gives for these days, with no object made for each. They have a case."""
    sets = _risk_sets(past, days, test)
    assert sets is not None
    null = null_of_sets(sets, are_weekend(days.array()).astype(np.int64), gap, seed_of(past.name))
    return Chance(null.p_value, null.limit)


class _Scored(NamedTuple):
    days: DaySet
    standing: Standing
    learned: Floats


@fold("alerts", kept=3)
def _scored(past: Past, state: _Scored | None, days: DaySet, *, test: int, lag: int) -> _Scored:
    """The last of the days fills a block."""
    size, scoring = past.config.alerts.matched_days, _scoring(past.config, test, lag)
    if state:
        scoring.resume(state.standing, len(full_blocks(state.days, size)))
        scoring.bets.learners.recall(state.learned)
        days |= state.days
    scoring.score(_blocks(past, days, test), (full_blocks(days, size)[scoring.blocks :, -1] + 1).tolist())
    return _Scored(days, scoring.rounds[-1], scoring.bets.learners.shares)


@task("alerts")
def _standing(past: Past, days: DaySet, *, test: int, lag: int) -> Standing:
    state = past.folded(_scored(days, test=test, lag=lag))
    return state.standing if state else _scoring(past.config, test, lag).rounds[0]


@task("alerts")
def _effect(past: Past, days: DaySet, *, test: int) -> tuple[Effect | None, float | None]:
    """With its cut rounded as far as the states allow."""
    lag, blocks = past.config.alerts.lag, _blocks(past, days, test)
    scoring = _scoring(past.config, test, lag)
    scoring.resume(past.get(_standing(days, test=test, lag=lag)), len(blocks.groups))
    if (effect := scoring.effect(blocks)) is None or effect.cut is None:
        return effect, None
    sets = match(blocks, lag)
    side: Side = "left" if effect.pattern == "below" else "right"
    return effect, round_cut(effect.cut, sets.states[sets.at_risk], side, _MISPLACED)


def _scoring(config: Config, test: int, lag: int) -> Scoring:
    return new_evidence(config, config.variables[test], lag=lag).scoring()


def _blocks(past: Past, days: DaySet, test: int) -> Blocks:
    size, closed = past.config.alerts.matched_days, ClosedDays.of(past, days)
    numbers = days.array()[full_blocks(days, size)]
    groups = are_weekend(numbers[:, 0]).tolist()
    return Blocks(groups, size, lambda places: closed.stacked(test, numbers[list(places)].ravel()))
