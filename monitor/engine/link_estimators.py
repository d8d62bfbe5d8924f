"""The estimators of one link or network, kept in step with its closed days."""

from __future__ import annotations

import functools
import operator
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace

from monitor.config import Config
from monitor.days.calendar import Calendar
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.engine.closed_days import RECENT_DAYS, ClosedDays, Layout, Mean
from monitor.engine.link_evidence import LinkEvidence
from monitor.engine.link_results import Finding, LinkResult, Verdict, counted_days, with_known_p_values
from monitor.stats import Null
from monitor.stats.algorithm_1 import supremum
from monitor.stats.evidence import ENOUGH_CASES
from monitor.stats.gap_cache import peak_and_quartiles
from monitor.stats.ordered_states import OrderedStates
from monitor.stats.risk_sets import Peak, Quartiles, RiskSets
from monitor.store.shelf import Shelf, Stored


class _Test:
    def __init__(self, config: Config, test: int, scalar: bool, shelf: Shelf) -> None:
        self._config, self._test, self._shelf = config, test, shelf
        self._evidence = LinkEvidence(config, test, config.alerts.lag, shelf) if scalar else None
        # Kept only during an alert, which is when it is shown.
        self._double_lag: LinkEvidence | None = None
        self.empty = Finding(config.variables[test], scalar, Verdict.TOO_LITTLE, 0, None, None, 0.0, None, 0)
        self._gap = self.empty
        self._ordered: Stored[OrderedStates] | None = None

    def count(self, days: ClosedDays, unchanged: DaySet) -> None:
        """Works the gap out from the days that count for it.

        `unchanged` are all the days of the last call, or none if any of those has changed or left.
        """
        before, self._ordered, self._gap = self._ordered, None, self.empty
        if not days:
            return
        lag = self._config.gap.lag
        if not self.empty.scalar:
            if sets := RiskSets.of_stacked(days.stacked(self._test), lag):
                self._show(sets.cases, *peak_and_quartiles(sets))
            return
        ordered = OrderedStates.of(days.stacked(self._test, (days.numbers - unchanged).array()), lag)
        if before and unchanged:
            ordered = before.get().joined(ordered)
        self._ordered = self._shelf.put(ordered)
        if cases := ordered.cases:
            curves = ordered.curves()
            self._show(cases, supremum(curves, cases), curves.quartiles(cases))

    def _show(self, cases: int, peak: Peak, quartiles: tuple[Quartiles, Quartiles] | None) -> None:
        self._gap = replace(
            self.empty,
            verdict=Verdict.GAP_ONLY if cases >= ENOUGH_CASES else Verdict.TOO_LITTLE,
            cases=cases,
            gap=peak.gap,
            gap_at=peak.at,
            gap_bound=peak.bound,
            quartiles=quartiles,
            # By chance, so that no other test or process has used it.
            revision=secrets.randbits(64),
        )

    def finding(self, days: ClosedDays, unchanged: int) -> Finding:
        if self._evidence is None:
            return self._gap
        standing = self._evidence.standing(days, unchanged)
        if not standing.alert:
            self._double_lag = None
        if not days:
            return self._gap
        cases, first = standing.wealth.cases, standing.first_alert
        finding = replace(
            self._gap,
            verdict=Verdict.NO_EVIDENCE if cases >= ENOUGH_CASES else Verdict.TOO_LITTLE,
            evidence=standing.evidence,
            e_value=standing.e_value,
            scored_cases=cases,
            first_alert=None if first is None else int(days.numbers.array()[first]),
        )
        if not standing.alert:
            return finding
        if self._double_lag is None:
            self._double_lag = LinkEvidence(
                self._config, self._test, 2 * self._config.alerts.lag, self._shelf
            )
        (effect, cut), doubled = self._evidence.effect(days), self._double_lag.standing(days, unchanged)
        return replace(
            finding,
            verdict=Verdict.DEPENDS,
            alert=True,
            effect=effect,
            round_cut=cut,
            double_lag_evidence=doubled.evidence,
            double_lag_agrees=doubled.alert,
        )


class LinkEstimators:
    """`members` are the places of its links in the calendar."""

    def __init__(self, name: str, members: Sequence[int], is_network: bool, calendar: Calendar) -> None:
        self._config = config = calendar.config
        self._name, self._is_network = name, is_network
        self._links = [calendar.links[member] for member in members]
        self._histories = [calendar.histories[member] for member in members]
        self._tests = [
            _Test(config, test, len(variable.parts) == 1 and not is_network, calendar.shelf)
            for test, variable in enumerate(config.variables)
        ]
        self._days = ClosedDays(NO_DAYS, tuple(one.copy() for one in self._histories), Layout.of(config))
        self._coverage, self._observed = Mean(), Mean()
        self._result: LinkResult | None = None
        self._revised: DaySet | None = NO_DAYS

    def revise(self, days: DaySet) -> None:
        """The work waits until a result is asked for."""
        self._revised = days if self._revised is None else self._revised | days

    def blank(self) -> LinkResult:
        members, findings = (one.link for one in self._links), (test.empty for test in self._tests)
        days = self._days.only(NO_DAYS)
        return LinkResult(self._name, tuple(members), self._is_network, days, tuple(findings))

    def take_over(self, p_values: Mapping[int, Null]) -> None:
        self._result = self._result and with_known_p_values(self._result, p_values)

    def result(self) -> LinkResult:
        """The same object for as long as nothing has changed."""
        if self._result is not None and self._revised is None:
            return self._result
        links = self._links
        closed = functools.reduce(operator.and_, (one.closed for one in links))
        days = ClosedDays(closed, tuple(one.copy() for one in self._histories), self._days.layout)
        changed, self._revised = days.differences(self._days, self._revised or NO_DAYS), None
        waiting = functools.reduce(operator.or_, (one.waiting for one in links))
        uncovered = len(waiting.up_to(min(one.coverage.days(one.window).first_pending for one in links) - 1))
        counts = (
            len(waiting) - uncovered,
            uncovered,
            len(functools.reduce(operator.or_, (one.open for one in links))),
            max(one.days_without_readings() for one in links),
        )
        if (found := self._result) is None or changed:
            found = self._fresh(days, changed, *counts)
        elif counts != (
            found.pending_days,
            found.uncovered_days,
            found.open_days,
            found.days_without_readings,
        ):
            found = replace(
                found,
                pending_days=counts[0],
                uncovered_days=counts[1],
                open_days=counts[2],
                days_without_readings=counts[3],
            )
        self._result = found
        return found

    def _fresh(self, days: ClosedDays, changed: DaySet, *counts: int) -> LinkResult:
        for side, times in ((self._days, -1), (days, 1)):
            for coverage, observed in side.shares(list(side.numbers & changed)):
                self._coverage.add(coverage, times)
                self._observed.add(observed, times)
        counted, before = counted_days(self._config, days), counted_days(self._config, self._days).numbers
        stale = before - (counted.numbers - changed)
        if stale or counted.numbers != before:
            for test in self._tests:
                test.count(counted, NO_DAYS if stale else before)
        self._days = days
        recent = days.shares(days.numbers.newest(RECENT_DAYS))
        unchanged = len(days.numbers.up_to(changed.first - 1))
        return LinkResult(
            name=self._name,
            members=tuple(one.link for one in self._links),
            is_network=self._is_network,
            days=days,
            incident_days=len(days.with_incident),
            pending_days=counts[0],
            uncovered_days=counts[1],
            open_days=counts[2],
            days_without_readings=counts[3],
            coverage=self._coverage.get(),
            observed=self._observed.get(),
            recent_coverage=Mean(coverage for coverage, _ in recent).get(),
            recent_observed=Mean(observed for _, observed in recent).get(),
            findings=tuple(test.finding(days, unchanged) for test in self._tests),
        )
