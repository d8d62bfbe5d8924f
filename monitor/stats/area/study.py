"""The area study as an estimator: blocks go in and out, and the evidence and the estimates follow."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from monitor.stats.area.block import Block, Bools
from monitor.stats.area.conditions import CONDITIONS
from monitor.stats.area.factors import BETS, log_factors
from monitor.stats.area.ratios import Ratio, Sample, Sums, Tally, rate_ratio
from monitor.stats.scoring import CAP
from monitor.stats.trajectory import Floats

# The conditions together start with 1/2 and gain 1/2 a year, as a link's test does.
_START = 0.5 / len(CONDITIONS)
_DAILY = _START / 365.25


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """On each day, with the allowance for late reports and without it, for each condition."""

    evidence: Floats
    alert: Bools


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


class Held(Protocol):
    """A block that waits outside memory."""

    def get(self) -> Block: ...


@dataclass(frozen=True, slots=True)
class _Rows:
    block: Block | Held
    condition: int
    lag: int | None = None
    per_vehicle: bool = False

    def __call__(self) -> Sample | None:
        block = self.block if isinstance(self.block, Block) else self.block.get()
        return Sample.of([block], self.condition, self.lag, self.per_vehicle)


def tallies_of(blocks: Iterable[Block | Held], condition: int, lag: int | None = None) -> list[Tally]:
    return [Tally(_Rows(block, condition, lag)) for block in blocks]


class _Scored(NamedTuple):
    block: Block | Held
    log_factors: Floats
    tallies: dict[tuple[int, int | None, bool], Tally]


class AreaStudy:
    """Every result depends on the blocks held, and not on how they came to be held.

    A block is scored once, when it is added. With no dependence, and no more than `late_share` of the events
    reported late, the chance of any alert in the first year is about `false_alerts_per_year` at most.
    """

    def __init__(self, false_alerts_per_year: float = 0.05, late_share: float = 0.05) -> None:
        self.threshold, self.late_share = 1 / false_alerts_per_year, late_share
        # By the day on which each is scored, which is its last.
        self._scored: dict[int, _Scored] = {}
        self._estimates: tuple[Estimate, ...] | None = None

    def update(self, block: Block, held: Held | None = None) -> None:
        """With `held`, which gives the block again, it keeps only sums."""
        if block.days[-1] in self._scored:
            raise ValueError(f"a block that ends on day {block.days[-1]} was already added: revert it first")
        self._scored[block.days[-1]] = _Scored(held or block, log_factors(block, self.late_share), {})
        self._estimates = None

    def revert(self, last_day: int) -> None:
        del self._scored[last_day]
        self._estimates = None

    def estimates(self) -> tuple[Estimate, ...]:
        """For each condition."""
        if self._estimates is None:
            self._estimates = tuple(map(self._estimate, range(len(CONDITIONS))))
        return self._estimates

    def ratio_at(self, condition: int, lag: int) -> Ratio:
        return rate_ratio(self._tallies(condition, lag))

    def _estimate(self, condition: int) -> Estimate:
        sums = Sums.of(tallies := self._tallies(condition))
        if not sums.cases:
            return Estimate()
        shares = (sums.cases_met / sums.cases, sums.controls_met / sums.controls)
        per_vehicle = rate_ratio(self._tallies(condition, per_vehicle=True)).value
        return Estimate(sums.cases, *shares, rate_ratio(tallies), per_vehicle)

    def _tallies(self, condition: int, lag: int | None = None, per_vehicle: bool = False) -> list[Tally]:
        key, scored = (condition, lag, per_vehicle), [one for _, one in sorted(self._scored.items())]
        for one in scored:
            if key not in one.tallies:
                one.tallies[key] = Tally(_Rows(one.block, *key))
        return [one.tallies[key] for one in scored]

    def course(self, days: Sequence[int]) -> Course:
        """`days` are all that count, in order. Each brings its pay-in."""
        return course_of(days, {day: one.log_factors for day, one in self._scored.items()}, self.threshold)


def course_of(days: Sequence[int], scored: Mapping[int, Floats], threshold: float) -> Course:
    """`scored` has each block's log factors under its last day."""
    cap, shape = CAP * threshold, (2, len(CONDITIONS))
    logs, paid = np.full((*shape, len(BETS)), math.log(_START / len(BETS))), 0
    evidence = np.empty((len(days), *shape))
    wealth, won = np.full(shape, _START), np.zeros((len(days), *shape), bool)
    ends = [(count, scored[day]) for count, day in enumerate(days, 1) if day in scored]
    for count, factors in [*ends, (len(days), None)]:
        evidence[paid:count] = wealth + _DAILY * np.arange(1, count - paid + 1)[:, None, None]
        if factors is not None:
            logs = np.logaddexp(logs, math.log((count - paid) * _DAILY / len(BETS))) + factors
            total = np.logaddexp.reduce(logs, axis=2)
            logs -= np.maximum(total - math.log(cap), 0)[..., None]
            wealth = evidence[count - 1] = np.where(
                total < math.log(cap), np.exp(np.minimum(total, 700)), cap
            )
            won[count - 1], paid = (factors > 0).any(axis=2), count
    evidence = np.minimum(evidence, cap)
    # The pay-in alone raises no alert.
    on = (evidence >= threshold) & np.logical_or.accumulate(won)
    numbers = np.arange(1, len(days) + 1)[:, None, None]
    last_on, last_off = (np.maximum.accumulate(numbers * when) for when in (on, evidence < threshold / 2))
    return Course(evidence, last_on > last_off)
