"""What is known of one area."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from monitor.days.day_set import DaySet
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
    def blocks(self) -> list[Block]:
        return [one.get().block for one in self.scored]

    def blocks_with_cases(self) -> Iterator[tuple[Block, list[Sited]]]:
        """The cases are in the order of the block's rows."""
        for block, ranks, *_ in (one.get() for one in self.scored):
            days = self.rows.among(DaySet.of(block.days)) if self.rows else {}
            sited = {one.rank: one for row in days.values() for one in row.sited}
            yield block, [sited[rank] for rank in ranks.tolist()]

    @property
    def leading(self) -> ConditionResult:
        """The condition to speak of first: of those behind the verdict, the one hardest to explain away."""
        found = [one for one in self.conditions if (one.alert if self.alert else one.alert_if_timely)]
        if not found:
            return next((one for one in self.conditions if one.estimate.cases), self.conditions[0])
        return max(found, key=lambda one: one.estimate.late_share_to_explain or 0)
