"""An area's estimates over all its blocks, as tasks. A new block costs no pass over the old ones' cases."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.engine.past import Past
from monitor.engine.study import task
from monitor.engine.values import Held
from monitor.studies.area.block import AROUND, CURVED, Bools, compared
from monitor.studies.area.cases import HAPPENED, BlockCases
from monitor.studies.area.conditions import conditions_of
from monitor.studies.area.factors import timely_log_factors
from monitor.studies.area.groups import Facts, allowing_for_looks, grouped, p_differ
from monitor.studies.area.ratios import Ratio, Sample, Sums, Tally, first_middle, rate_ratio, stretch
from monitor.studies.area.results import Check, Estimate, Group
from monitor.studies.area.stricter import CHECKS
from monitor.studies.area.swaps import swap_ratio, swap_weights
from stream_sources.records import Floats

_Blocks = Sequence[Held[BlockCases]]


class Pooled(NamedTuple):
    cases: int
    after_another: int
    no_readings: int
    curves: Floats
    variables: list[str]
    # For each condition, and for each of CHECKS.
    estimates: list[Estimate]
    checks: list[Check]
    sides: dict[str, tuple[int, int]]
    # For each block, those of `earlier`.
    log_factors: list[Floats]
    kinds: dict[str, int]
    links_with_cases: int


class _Totals(NamedTuple):
    """Of one block."""

    counts: tuple[int, int, int]
    curves: Floats
    variables: list[str]
    # For each of CHECKS.
    cases: list[int]
    weights: Floats
    sides: dict[str, tuple[int, int]]
    log_factors: Floats
    kinds: dict[str, int]
    links: list[str]


@task()
def _totals(past: Past, held: Held[BlockCases]) -> _Totals:
    found = past.opened(held)
    rows = [compared(states, found.block.own) for states in found.checks]
    return _Totals(
        (len(found.ranks), found.after_another, found.no_readings),
        found.block.curves,
        list(found.levels),
        [len(one.own) for one in rows],
        swap_weights(found.checks, found.block.own, found.slots),
        found.sides,
        timely_log_factors(rows[CHECKS.index("earlier")]),
        found.kinds,
        found.links,
    )


@task("conditions")
def pooled(past: Past, blocks: _Blocks) -> Pooled:
    totals = [one.get() for one in past.each([_totals(block) for block in blocks])]
    conditions = range(len(conditions_of(past.config)))
    found = _ratios(
        past, blocks, [_Wanted(at, per_vehicle=per) for at in conditions for per in (False, True)]
    )
    estimates = []
    for (sums, ratio), (_, per_vehicle) in zip(found[::2], found[1::2], strict=True):
        shares = (sums.cases_met / sums.cases, sums.controls_met / sums.controls) if sums.cases else None
        estimates.append(Estimate(sums.cases, *shares, ratio, per_vehicle.value) if shares else Estimate())
    sides: dict[str, tuple[int, int]] = {}
    for axis, (behind, in_front) in (item for one in totals for item in one.sides.items()):
        so_far = sides.get(axis, (0, 0))
        sides[axis] = so_far[0] + behind, so_far[1] + in_front
    kinds: Counter[str] = Counter()
    for one in totals:
        kinds.update(one.kinds)
    cases, after_another, no_readings = (sum(one.counts[at] for one in totals) for at in range(3))
    return Pooled(
        cases,
        after_another,
        no_readings,
        sum((one.curves for one in totals), np.zeros((len(CURVED), 2, 2, len(AROUND)))),
        sorted({name for one in totals for name in one.variables}),
        estimates,
        [
            Check(sum(one.cases[at] for one in totals), swap_ratio([one.weights[at] for one in totals]))
            for at in range(len(CHECKS))
        ],
        sides,
        [one.log_factors for one in totals],
        dict(kinds),
        len({name for one in totals for name in one.links}),
    )


@task()
def by_lead(past: Past, blocks: _Blocks, condition: int, lags: list[int]) -> list[Ratio]:
    return [ratio for _, ratio in _ratios(past, blocks, [_Wanted(condition, lag) for lag in lags])]


@task("area_study.by", "contexts", "conditions")
def in_groups(past: Past, blocks: _Blocks, conditions: list[int]) -> list[Group]:
    facts = [one.get() for one in past.each([_facts(block) for block in blocks])]
    names, tests = [one.name for one in conditions_of(past.config)], []
    for by in past.config.area_study.by:
        groups = grouped(by, facts, past.config.contexts)
        wanted = [
            _Wanted(condition, group=f"{by} {at}", usable=usable)
            for condition in conditions
            for at, usable in enumerate(groups.values())
        ]
        found = iter(_ratios(past, blocks, wanted))
        for condition in conditions:
            own = zip(groups, found, strict=False)
            tests.append(
                [Group(by, name, names[condition], sums.cases, ratio, None) for name, (sums, ratio) in own]
            )
    p_values = allowing_for_looks([p_differ([one.ratio for one in test]) for test in tests])
    return [
        one._replace(p_differ=p_value) for test, p_value in zip(tests, p_values, strict=True) for one in test
    ]


@task()
def _facts(past: Past, held: Held[BlockCases]) -> Facts:
    found = past.opened(held)
    return Facts.of(found.block.days, found.block.own.astype(np.int64), found.cases_in(past.rows(HAPPENED)))


class _Wanted(NamedTuple):
    """Which rate ratio is meant. For a group, `usable` has each block's cases and days."""

    condition: int
    lag: int | None = None
    per_vehicle: bool = False
    group: str = ""
    usable: Sequence[Bools] = ()

    @property
    def which(self) -> tuple[int, int | None, bool, str]:
        return self[:4]

    def of(self, block: int) -> Bools | None:
        return self.usable[block] if self.usable else None


def _ratios(past: Past, blocks: _Blocks, wanted: Sequence[_Wanted]) -> list[tuple[Sums, Ratio]]:
    """The calls go block by block, so that each block is read once for all the ratios."""
    held = past.each(
        [_tally(block, one.of(at), which=one.which) for at, block in enumerate(blocks) for one in wanted]
    )
    tallies = [[one.get() for one in held[at :: len(wanted)]] for at in range(len(wanted))]

    def stretches(asked: Sequence[tuple[_Wanted, int]]) -> list[Held[bytes]]:
        each = ((at, block, *one) for at, block in enumerate(blocks) for one in asked)
        return past.each(
            [_stretch(block, one.of(at), which=one.which, middle=middle) for at, block, one, middle in each]
        )

    def ratio(one: _Wanted, own: list[Tally]) -> Ratio:
        return rate_ratio(own, lambda middle: (found.get() for found in stretches([(one, middle)])))

    stretches(
        [(one, at) for one, own in zip(wanted, tallies, strict=True) if (at := first_middle(own)) is not None]
    )
    return [(Sums.of(own), ratio(one, own)) for one, own in zip(wanted, tallies, strict=True)]


@task()
def _tally(
    past: Past, held: Held[BlockCases], usable: Bools | None, *, which: tuple[int, int | None, bool, str]
) -> Tally:
    return Tally.of(Sample.of([past.opened(held).block], *which[:3], usable))


@task()
def _stretch(
    past: Past,
    held: Held[BlockCases],
    usable: Bools | None,
    *,
    which: tuple[int, int | None, bool, str],
    middle: int,
) -> bytes:
    return stretch(Sample.of([past.opened(held).block], *which[:3], usable), middle)
