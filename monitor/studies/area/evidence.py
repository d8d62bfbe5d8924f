"""An area's evidence, day by day, from its blocks' factors.

With no dependence, and no more than the allowed share of the events reported late, the chance of any alert in
the first year is about one over the threshold at most.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.stats.scoring import CAP
from monitor.stats.trajectory import Floats
from monitor.studies.area.block import Bools
from monitor.studies.area.conditions import CONDITIONS
from monitor.studies.area.factors import BETS


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """On each day, with the allowance for late reports and without it, for each condition."""

    evidence: Floats
    alert: Bools


def course_of(
    days: Sequence[int],
    scored: Mapping[int, Floats],
    threshold: float,
    shape: tuple[int, int] = (2, len(CONDITIONS)),
) -> Course:
    """`days` are all that count, and each brings its pay-in.

    `scored` has each block's log factors under its last. Those have this `shape`, before their bets: the
    allowances, and the conditions.
    """
    # The conditions together start with 1/2 and gain 1/2 a year, as a link's test does. One that stands
    # alone gets no more: with the whole stake, rain confirmed a finding in one simulated year of eight.
    start = 0.5 / len(CONDITIONS)
    cap, daily = CAP * threshold, start / 365.25
    logs, paid = np.full((*shape, len(BETS)), math.log(start / len(BETS))), 0
    evidence = np.empty((len(days), *shape))
    wealth, won = np.full(shape, start), np.zeros((len(days), *shape), bool)
    ends = [(count, scored[day]) for count, day in enumerate(days, 1) if day in scored]
    for count, factors in [*ends, (len(days), None)]:
        evidence[paid:count] = wealth + daily * np.arange(1, count - paid + 1)[:, None, None]
        if factors is not None:
            logs = np.logaddexp(logs, math.log((count - paid) * daily / len(BETS))) + factors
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
