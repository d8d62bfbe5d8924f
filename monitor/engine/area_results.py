"""What is known of one area."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.engine.area_cases import BlockCases
from monitor.stats.area.block import Block
from monitor.stats.area.conditions import Condition
from monitor.stats.area.ratios import Ratio
from monitor.stats.area.study import Course, Estimate
from stream_sources.records import Floats

# Why an incident is no case, in the order in which the reasons apply.
LEFT_OUT = ("no_station", "block_not_full", "after_another", "no_readings")


class AreaVerdict(enum.StrEnum):
    DEPENDS = "depends on the state"
    UNLESS_LATE = "depends on the state, unless reports come late"
    NO_EVIDENCE = "no evidence so far"
    TOO_LITTLE = "too little data"


@dataclass(frozen=True, slots=True)
class ConditionResult:
    condition: Condition
    estimate: Estimate
    # None where the area lacks the condition's variable, or has no closed day.
    evidence: float | None = None
    evidence_if_timely: float | None = None
    alert: bool = False
    alert_if_timely: bool = False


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
    scored: tuple[BlockCases, ...]
    # The sum of the blocks' curves, and the leading condition's rate ratio at each of LEADS.
    curves: Floats
    by_lead: Mapping[int, Ratio] = field(default_factory=dict)

    @property
    def cases(self) -> int:
        return self.incidents - sum(self.left_out.values())

    @property
    def alert(self) -> bool:
        return self.verdict is AreaVerdict.DEPENDS

    @property
    def blocks(self) -> list[Block]:
        return [one.block for one in self.scored]

    @property
    def leading(self) -> ConditionResult:
        """The condition to speak of first: of those behind the verdict, the one hardest to explain away."""
        found = [one for one in self.conditions if (one.alert if self.alert else one.alert_if_timely)]
        if not found:
            return next((one for one in self.conditions if one.estimate.cases), self.conditions[0])
        return max(found, key=lambda one: one.estimate.late_share_to_explain or 0)
