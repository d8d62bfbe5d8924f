"""What is known of one area."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.engine.rows import Rows
from monitor.engine.values import Held
from monitor.studies.area.block import Block
from monitor.studies.area.cases import BlockCases, Happened, Sited
from monitor.studies.area.conditions import Condition
from monitor.studies.area.evidence import Course
from monitor.studies.area.ratios import Ratio
from stream_sources.records import Floats

# Why an incident is no case, in the order in which the reasons apply.
LEFT_OUT = ("no_station", "block_not_full", "after_another", "no_readings")


class AreaVerdict(enum.StrEnum):
    DEPENDS = "depends on the state"
    UNLESS_LATE = "depends on the state, unless reports come late"
    NO_EVIDENCE = "no evidence so far"
    TOO_LITTLE = "too little data"


@dataclass(frozen=True, slots=True)
class Estimate:
    cases: int = 0
    share_of_cases: float | None = None
    share_of_controls: float | None = None
    ratio: Ratio = field(default_factory=Ratio)
    per_vehicle: float | None = None

    @property
    def late_share_to_explain(self) -> float | None:
        """The share of reports that would give the cases their excess by coming late."""
        cases, controls = self.share_of_cases, self.share_of_controls
        if cases is None or controls is None or cases < controls or controls == 1:
            return None
        return (cases - controls) / (1 - controls)


@dataclass(frozen=True, slots=True)
class ConditionResult:
    condition: Condition
    estimate: Estimate
    # None where the area lacks the condition's variable, or has no closed day.
    evidence: float | None = None
    evidence_if_timely: float | None = None
    alert: bool = False
    alert_if_timely: bool = False

    @property
    def is_shown(self) -> bool:
        """The user's own have estimates and no evidence."""
        return self.evidence is not None or bool(self.estimate.cases)


class Check(NamedTuple):
    """The swap ratio of one of `stricter.CHECKS`."""

    cases: int
    ratio: Ratio

    @property
    def stands_out(self) -> bool:
        return (self.ratio.low or 0) > 1


class Group(NamedTuple):
    by: str
    name: str
    condition: str
    cases: int
    ratio: Ratio
    # That all the groups of this `by` have one ratio, allowing for all such tests of the area.
    p_differ: float | None


@dataclass(frozen=True, slots=True, eq=False)
class AreaResult:
    name: str
    links: tuple[str, ...]
    days: tuple[int, ...]
    # Those that its closed days have readings of.
    variables: tuple[str, ...]
    # Of the configured kinds, on its links, on selected days.
    incidents: int
    left_out: Mapping[str, int]
    verdict: AreaVerdict
    first_alert: int | None
    conditions: tuple[ConditionResult, ...]
    course: Course
    # Its full blocks, in the order in which they filled.
    scored: Sequence[Held[BlockCases]]
    # The sum of the blocks' curves, and the leading condition's rate ratio at each of LEADS.
    curves: Floats
    # By name. One with no case is None, and so is `ahead` where the queues lie on the wrong side.
    checks: Mapping[str, Check | None]
    # For each such pair of directions, after how many reports it was slow only behind, and only in front.
    wrong_sides: Mapping[str, tuple[int, int]]
    # The evidence of `earlier`, as that of one condition with no allowance.
    confirmation: Course
    groups: Sequence[Group]
    # Of its cases.
    kinds: Mapping[str, int]
    links_with_cases: int
    # So many of so many that have readings. They are counted only while there is no alert.
    stations_with_speed: tuple[int, int]
    by_lead: Mapping[int, Ratio] = field(default_factory=dict)
    # For the audit of its cases: its rows, and by id the stations that the metadata spells otherwise.
    rows: Rows[Happened] | None = None
    spelled: Mapping[str, str] = field(default_factory=dict)

    @property
    def cases(self) -> int:
        return self.incidents - sum(self.left_out.values())

    @property
    def alert(self) -> bool:
        return self.verdict is AreaVerdict.DEPENDS

    @property
    def confirmed(self) -> bool:
        return bool(self.confirmation.alert[-1:].any())

    @property
    def first_confirmed(self) -> int | None:
        return next(
            (day for day, on in zip(self.days, self.confirmation.alert.flat, strict=True) if on), None
        )

    @property
    def late_reports_ruled_out(self) -> bool:
        return all((check := self.checks[name]) and check.stands_out for name in ("earlier", "ahead"))

    @property
    def blocks(self) -> list[Block]:
        return [one.get().block for one in self.scored]

    def blocks_with_cases(self) -> Iterator[tuple[BlockCases, list[Sited]]]:
        for held in self.scored if self.rows else ():
            assert self.rows is not None
            yield (found := held.get()), found.cases_in(self.rows)

    @property
    def leading(self) -> ConditionResult:
        """The condition to speak of first: of those behind the verdict, the one hardest to explain away."""
        found = [one for one in self.conditions if (one.alert if self.alert else one.alert_if_timely)]
        if not found:
            tested = (one for one in self.conditions if one.estimate.cases and one.evidence is not None)
            return next(tested, self.conditions[0])
        return max(found, key=lambda one: one.estimate.late_share_to_explain or 0)
