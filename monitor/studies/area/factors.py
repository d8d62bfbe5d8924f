"""What a block multiplies the wealth of each bet by.

Multiplying the cases' own factors would cry wolf, since events share their days. The four steps are those of
docs/area.md. With nothing unknown and no allowance for late reports, a factor's mean over all orders of the
days is exactly 1.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from monitor.stats.trajectory import Floats
from monitor.studies.area.block import Block, Compared, Ints
from monitor.studies.area.conditions import CONDITIONS

# The rate ratios that are bet on.
BETS = (1.25, 1.5, 2.0, 3.0, 5.0)
_LOG_BETS = np.log(BETS)[:, None, None]


def log_factors(block: Block, late_share: float) -> Floats:
    """With the allowance for late reports and without it, by condition, by bet."""
    tables: dict[tuple[int, int], Floats] = {}
    for index, condition in enumerate(CONDITIONS):
        rows = block.rows(index)
        if not rows.holds.any():
            continue
        contrast = without_what_is_shared(rows)
        scores = case_scores(contrast, rows)
        tables[1, index] = by_day(scores, rows)
        if condition.mimicked and late_share:
            scores[:, np.arange(len(rows.own)), rows.own] -= late_allowance(contrast, rows, late_share)
            tables[0, index] = by_day(scores, rows)
    logs = np.zeros((2, len(CONDITIONS), len(BETS)))
    for (timely, index), found in zip(
        tables, whole_days(np.array(list(tables.values()))) if tables else (), strict=True
    ):
        logs[: timely + 1, index] = found
    return logs


def timely_log_factors(rows: Compared) -> Floats:
    """By bet, for one condition and with no allowance."""
    if not rows.holds.any():
        return np.zeros(len(BETS))
    return whole_days(by_day(case_scores(without_what_is_shared(rows), rows), rows))


def without_what_is_shared(rows: Compared) -> Floats:
    """Step 1: less each case's mean over the days, and then less its group's mean on each day."""
    known = rows.known
    centred = (rows.holds - rows.holds.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)) * known
    counts = np.add.reduceat(known, rows.starts, dtype=np.float64)
    shared = np.add.reduceat(centred, rows.starts) / np.maximum(counts, 1)
    contrast: Floats = centred - np.repeat(shared, np.diff(rows.starts, append=len(known)), axis=0)
    return contrast


def case_scores(contrast: Floats, rows: Compared) -> Floats:
    """Step 2: for each bet, the log of each day's weight over the mean weight of the case's days."""
    logs = _LOG_BETS * contrast
    means = (np.exp(logs) * rows.known).sum(axis=2, keepdims=True) / rows.known.sum(axis=1, keepdims=True)
    scores: Floats = (logs - np.log(means)) * rows.known
    return scores


def late_allowance(contrast: Floats, rows: Compared, late_share: float) -> Floats:
    """Step 3: the log of what each case would win on average, with that share in their own queues."""
    own = (np.arange(len(rows.own)), rows.own)
    queued = contrast.copy()
    queued[own] += ~rows.holds[own]
    allowance: Floats = np.log1p(late_share * np.expm1(case_scores(queued, rows)[:, own[0], own[1]]))
    return allowance


def by_day(scores: Floats, rows: Compared) -> Floats:
    """For each bet, what the cases of one day would have scored on another."""
    days = scores.shape[2]
    return np.stack([scores[:, rows.own == day].sum(axis=1) for day in range(days)], axis=1)


def whole_days(tables: Floats) -> Floats:
    """Step 4: the score of the days as they came, less the log of its mean over all their orders.

    That mean is a permanent, which is summed over the subsets of the days. It takes square tables along the
    last two axes.
    """
    days = tables.shape[-1]
    flat = np.moveaxis(tables.reshape(-1, days, days), 0, -1)
    logs = np.zeros((1, flat.shape[2]))
    for row, (smaller, added) in zip(flat, _subsets(days), strict=True):
        terms = logs[smaller] + row[added]
        largest = terms.max(axis=0)
        logs = largest + np.log(np.exp(terms - largest).sum(axis=0))
    found: Floats = np.trace(tables, axis1=-2, axis2=-1) - logs.reshape(tables.shape[:-2])
    return found + math.lgamma(days + 1)


@cache
def _subsets(days: int) -> list[tuple[Ints, Ints]]:
    """By size, for each way to reach each subset: the smaller subset, and the day that is added."""
    steps, places = [], {frozenset[int](): 0}
    for size in range(1, days + 1):
        subsets = list(itertools.combinations(range(days), size))
        smaller = [[places[frozenset(subset) - {day}] for day in subset] for subset in subsets]
        steps.append((np.array(smaller).T, np.array(subsets).T))
        places = {frozenset(subset): place for place, subset in enumerate(subsets)}
    return steps
