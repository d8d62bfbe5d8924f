"""What is known of one link, and the estimators that the config asks for."""

from __future__ import annotations

import enum
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from monitor.config import Config, Link, Variable
from monitor.stats import Effect, Evidence, Gap, Trajectory
from monitor.studies.link.closed_days import ClosedDays
from stream_sources.records import Floats

# The way in which an incident moves each variable. A table's own has none, and so no onset guard.
_DIRECTIONS = {"flow": -1, "speed": -1, "occupancy": 1}
# A state that equals the cut counts with those over it ("left"), or with those under it ("right").
Side = Literal["left", "right"]


class Verdict(enum.StrEnum):
    DEPENDS = "depends on the state"
    NO_EVIDENCE = "no evidence so far"
    TOO_LITTLE = "too little data"
    # Joint variables and networks have no evidence, and so never an alert.
    GAP_ONLY = "see the p-value"


class Chance(NamedTuple):
    """Of a gap: its p-value, and the size that chance keeps it under 19 times in 20."""

    p_value: float
    limit: float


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
    # None until it has been worked out.
    null: Chance | None = None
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
    # Of the closed days' rows, so that it changes whenever they do.
    checksum: int = 0

    @property
    def last_day(self) -> int | None:
        return self.days.numbers.last if self.days else None

    @property
    def lacks_p_value(self) -> bool:
        return any(finding.cases and finding.null is None for finding in self.findings)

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


def seed_of(link_name: str) -> int:
    return int.from_bytes(hashlib.sha256(link_name.encode()).digest()[:8])


def chance_of(gap: Gap, link_name: str) -> Chance | None:
    """Weekend incidents come at other hours than weekday ones, so each is drawn again among its own kind."""
    null = gap.null(seed_of(link_name), by_group=True)
    return None if null is None else Chance(null.p_value, null.limit)


def round_cut(cut: float, states: Floats, side: Side, misplaced: float = 0.0) -> float:
    """The cut to three digits or a whole number, or with more digits if that would split `states` otherwise.

    A detector that is capped at 64.96 must not turn "below 64.96" into "below 65". The states that change
    sides may be up to the share `misplaced` of those on the thinner side.
    """
    ordered = np.sort(states)
    under = int(ordered.searchsorted(cut, side))
    allowed = misplaced * min(under, len(ordered) - under)
    for digits in range(max(3, len(f"{abs(cut):.0f}")), 16):
        rounded = float(f"{cut:.{digits}g}")
        if abs(int(ordered.searchsorted(rounded, side)) - under) <= allowed:
            return rounded
    return cut
