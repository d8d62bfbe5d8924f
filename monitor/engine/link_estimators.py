"""The estimators of one link or network, kept in step with its closed days."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from monitor.config import Config, Variable
from monitor.days.closing import LinkDays
from monitor.engine.closed_days import RECENT_DAYS, ClosedDays, Mean
from monitor.engine.link_results import ClosedDay, Finding, LinkResult, Verdict, new_evidence, new_gap
from monitor.engine.rounding import Side, round_cut
from monitor.stats import Effect, Evidence, Trajectory
from monitor.stats.evidence import ENOUGH_CASES
from stream_sources.clock import is_weekend
from stream_sources.records import DAY, SLOT

# Shared, so that a revision is never reused when the estimators are built anew.
_REVISIONS = itertools.count()
# An alert's sentence may round its cut past this share of the states on the cut's thinner side.
_MISPLACED = 0.04


class _Test:
    def __init__(self, config: Config, variable: Variable, scalar: bool) -> None:
        self._config, self._variable = config, variable
        self._gap = new_gap(config)
        self._evidence = new_evidence(config, variable) if scalar else None
        # Kept only during an alert, which is when it is shown.
        self._double_lag: Evidence | None = None
        self._rounded: tuple[Effect | None, float | None] = (None, None)
        self._revision = next(_REVISIONS)
        self._all_days_count = config.gap.incident_free_days == "keep" or config.gap.history_days is not None

    def swap(self, old: Trajectory | None, new: Trajectory | None) -> None:
        for estimator in (self._gap, self._evidence, self._double_lag):
            if estimator is not None and old is not None:
                estimator.revert(old)
            if estimator is not None and new is not None:
                estimator.update(new)
        if self._all_days_count or any(day is not None and day.first_event is not None for day in (old, new)):
            self._revision = next(_REVISIONS)

    def finding(self, days: Iterable[Trajectory] | None) -> Finding:
        """`days` is None before any day has closed."""
        gap, evidence = self._gap, self._evidence
        finding = Finding(
            variable=self._variable,
            scalar=evidence is not None,
            verdict=Verdict.GAP_ONLY if gap.cases >= ENOUGH_CASES else Verdict.TOO_LITTLE,
            cases=gap.cases,
            gap=gap.get(),
            gap_at=gap.at(),
            gap_bound=gap.bound,
            quartiles=gap.quartiles(),
            revision=self._revision,
        )
        if evidence is None or days is None:
            return finding
        finding = replace(
            finding,
            verdict=Verdict.NO_EVIDENCE if evidence.enough_data else Verdict.TOO_LITTLE,
            evidence=evidence.get(),
            e_value=evidence.e_value,
            scored_cases=evidence.scored_cases,
            first_alert=evidence.first_alert,
        )
        if not evidence.alert:
            self._double_lag = None
            return finding
        if self._double_lag is None:
            self._double_lag = new_evidence(self._config, self._variable, days, 2 * self._config.alerts.lag)
        return replace(
            finding,
            verdict=Verdict.DEPENDS,
            alert=True,
            effect=evidence.effect(),
            round_cut=self._round_cut(evidence),
            double_lag_evidence=self._double_lag.get(),
            double_lag_agrees=self._double_lag.alert,
        )

    def _round_cut(self, evidence: Evidence) -> float | None:
        effect = evidence.effect()
        if effect is None or effect.cut is None:
            return None
        # The effect is the same object until another block is scored.
        if self._rounded[0] is not effect:
            sets = evidence.risk_sets()
            side: Side = "left" if effect.pattern == "below" else "right"
            self._rounded = effect, round_cut(effect.cut, sets.states[sets.at_risk], side, _MISPLACED)
        return self._rounded[1]


class LinkEstimators:
    def __init__(self, config: Config, name: str, members: Sequence[LinkDays], is_network: bool) -> None:
        self._name, self._members, self._is_network = name, members, is_network
        self._parts = [
            [config.quantities.index(part) for part in variable.parts] for variable in config.variables
        ]
        self._tests = [
            _Test(config, variable, scalar=len(variable.parts) == 1 and not is_network)
            for variable in config.variables
        ]
        self._lead, self._first_slot = config.lead, config.window.start - config.lead
        self._held = ClosedDays()
        self._result: LinkResult | None = None
        self._counts: tuple[int, ...] = ()
        self._recount = False

    def revise(self, days: Iterable[int]) -> None:
        """Makes the estimators hold these days as the links now have them."""
        self._recount = True
        for day in sorted(days):
            new = self._closed(day)
            old = self._held.swap(day, new)
            if old == new:
                continue
            self._result = None
            for index, test in enumerate(self._tests):
                before = None if old is None else old.trajectories[index]
                after = None if new is None else new.trajectories[index]
                if before != after:
                    test.swap(before, after)

    def _closed(self, day: int) -> ClosedDay | None:
        if not all(day in member.closed for member in self._members):
            return None
        traffic = [member.traffic[day] for member in self._members]
        firsts = [member.firsts[day] for member in self._members if day in member.firsts]
        incident = min(firsts, key=lambda first: first[:3]) if firsts else None
        slot = None if incident is None else incident.time % DAY // SLOT - self._first_slot
        weekend = int(is_weekend(day))
        trajectories = []
        for parts in self._parts:
            columns = [link.states[part] for link in traffic for part in parts]
            states = columns[0] if len(columns) == 1 else np.stack(columns, axis=1)
            trajectories.append(Trajectory(states, slot, self._lead, day, weekend))
        coverage, observed = traffic[0].coverage, traffic[0].observed
        if len(traffic) > 1:
            coverage = min(link.coverage for link in traffic)
            observed = Mean(link.observed for link in traffic).get()
        return ClosedDay(day, incident, tuple(trajectories), coverage, observed)

    def result(self) -> LinkResult:
        """The same object for as long as nothing has changed."""
        if self._result is not None and not self._recount:
            return self._result
        waiting = set().union(*(member.waiting for member in self._members))
        first_pending = min(member.coverage.first_pending_day for member in self._members)
        pending = sum(day >= first_pending for day in waiting)
        counts = (
            pending,
            len(waiting) - pending,
            len(set().union(*(member.open for member in self._members))),
            max(member.days_without_readings() for member in self._members),
        )
        if self._result is None or counts != self._counts:
            self._result = self._fresh(*counts)
        self._counts, self._recount = counts, False
        return self._result

    def _fresh(self, *counts: int) -> LinkResult:
        held = self._held
        days, recent = tuple(held.days), held.days[-RECENT_DAYS:]
        findings = (
            test.finding((day.trajectories[index] for day in days) if days else None)
            for index, test in enumerate(self._tests)
        )
        return LinkResult(
            name=self._name,
            members=tuple(member.link for member in self._members),
            is_network=self._is_network,
            days=days,
            incident_days=held.with_incident,
            pending_days=counts[0],
            uncovered_days=counts[1],
            open_days=counts[2],
            days_without_readings=counts[3],
            coverage=held.coverage.get(),
            observed=held.observed.get(),
            recent_coverage=Mean(day.coverage for day in recent).get(),
            recent_observed=Mean(day.observed for day in recent).get(),
            findings=tuple(findings),
        )
