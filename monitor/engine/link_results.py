"""What is known of one link, and the estimators that the config asks for."""

from __future__ import annotations

import enum
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from monitor.config import Config, Link, Variable
from monitor.days.day_set import are_weekend
from monitor.engine.closed_days import ClosedDays
from monitor.stats import Effect, Evidence, Gap, Null, Trajectory
from monitor.stats.null import null_of_sets
from monitor.stats.risk_sets import RiskSets

# The way in which an incident moves each variable. A table's own has none, and so no onset guard.
_DIRECTIONS = {"flow": -1, "speed": -1, "occupancy": 1}


class Verdict(enum.StrEnum):
    DEPENDS = "depends on the state"
    NO_EVIDENCE = "no evidence so far"
    TOO_LITTLE = "too little data"
    # Joint variables and networks have no evidence, and so never an alert.
    GAP_ONLY = "see the p-value"


@dataclass(frozen=True, slots=True)
class Finding:
    """The outcome of one test: one variable on one link or network."""

    variable: Variable
    scalar: bool
    verdict: Verdict
    cases: int
    gap: float | None
    gap_at: tuple[float, ...] | None
    gap_bound: float
    quartiles: tuple[tuple[float, ...], tuple[float, ...]] | None
    # Changes whenever the days behind the gap do, and so tells whether `null` still holds.
    revision: int
    null: Null | None = None
    evidence: float | None = None
    e_value: float | None = None
    scored_cases: int | None = None
    alert: bool = False
    first_alert: int | None = None
    # These are there only during an alert.
    effect: Effect | None = None
    # The effect's cut, rounded as far as the states allow.
    round_cut: float | None = None
    double_lag_evidence: float | None = None
    double_lag_agrees: bool | None = None


@dataclass(frozen=True, slots=True)
class LinkResult:
    name: str
    # The link itself, or a network's links.
    members: tuple[Link, ...]
    is_network: bool
    days: ClosedDays
    findings: tuple[Finding, ...]
    incident_days: int = 0
    pending_days: int = 0
    uncovered_days: int = 0
    open_days: int = 0
    days_without_readings: int = 0
    # The means of the closed days' figures: over all of them, and over the last seven.
    coverage: float | None = None
    observed: float | None = None
    recent_coverage: float | None = None
    recent_observed: float | None = None

    @property
    def last_day(self) -> int | None:
        return self.days.numbers.last if self.days else None

    @property
    def e_value(self) -> float:
        """The largest among its tests, by which links are ranked."""
        return max(finding.e_value or 0.0 for finding in self.findings)


def new_gap(config: Config, trajectories: Iterable[Trajectory] = (), lag: int | None = None) -> Gap:
    gap = Gap(lag or config.gap.lag, config.gap.incident_free_days, config.gap.history_days)
    for trajectory in trajectories:
        gap.update(trajectory)
    return gap


def new_evidence(
    config: Config, variable: Variable, trajectories: Iterable[Trajectory] = (), lag: int | None = None
) -> Evidence:
    alerts, direction = config.alerts, _DIRECTIONS.get(variable.parts[0], 0)
    evidence = Evidence(
        lag or alerts.lag, alerts.false_alerts_per_year, alerts.matched_days, alerts.method, direction
    )
    for trajectory in trajectories:
        evidence.update(trajectory)
    return evidence


def trajectories(link: LinkResult, test: int) -> list[Trajectory]:
    return link.days.trajectories(test)


def counted_days(config: Config, days: ClosedDays) -> ClosedDays:
    """Those that `new_gap` would use of them."""
    numbers = days.numbers if config.gap.incident_free_days == "keep" else days.with_incident
    if config.gap.history_days is not None:
        numbers -= numbers.up_to(days.numbers.last - config.gap.history_days)
    return days.only(numbers)


def seed_of(link_name: str) -> int:
    return int.from_bytes(hashlib.sha256(link_name.encode()).digest()[:8])


def null_of(gap: Gap, link_name: str) -> Null | None:
    """Weekend incidents come at other hours than weekday ones, so each is drawn again among its own kind."""
    return gap.null(seed_of(link_name), by_group=True)


def _null(config: Config, link: LinkResult, test: int) -> Null | None:
    """What `null_of` gives for the link's days, with no object made for each."""
    days = counted_days(config, link.days)
    if (sets := RiskSets.of_stacked(days.stacked(test), config.gap.lag)) is None:
        return None
    weekend = are_weekend(days.numbers.array()).astype(np.int64)
    return null_of_sets(sets, weekend, link.findings[test].gap or 0.0, seed_of(link.name))


def lacks_p_value(link: LinkResult) -> bool:
    return any(finding.cases and finding.null is None for finding in link.findings)


def with_p_values(config: Config, link: LinkResult) -> LinkResult:
    """Resamples the tests that have no p-value yet. It shares nothing, so any thread may call it."""
    findings = tuple(
        replace(finding, null=_null(config, link, test))
        if finding.cases and finding.null is None
        else finding
        for test, finding in enumerate(link.findings)
    )
    return replace(link, findings=findings)


def p_values_of(links: Iterable[LinkResult]) -> dict[int, Null]:
    """By revision."""
    return {one.revision: one.null for link in links for one in link.findings if one.null is not None}


def with_known_p_values(link: LinkResult, known: Mapping[int, Null]) -> LinkResult:
    """Takes over the p-values of the tests whose days have not changed."""
    if not any(one.null is None and one.revision in known for one in link.findings):
        return link
    findings = tuple(replace(one, null=one.null or known.get(one.revision)) for one in link.findings)
    return replace(link, findings=findings)
