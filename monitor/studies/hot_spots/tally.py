"""An area's closed days, added up. Nothing in a tally grows with the days."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.config.hot_spots import OTHER
from monitor.config.values import incident_kinds
from monitor.days.day import DayReader
from monitor.days.day_set import DaySet, are_weekend
from monitor.days.incidents import is_one_of
from monitor.days.stretches import Stretches, stretches_over
from monitor.engine.past import Past
from monitor.engine.study import Growing, fold
from monitor.studies.area.cases import closed_on, stations_closed
from monitor.studies.hot_spots.periods import PART_OF_SLOT, PARTS, PERIODS, periods_of
from monitor.studies.hot_spots.rows import FLOWS, REPORTED, Placed, placed, stations_of
from monitor.studies.hot_spots.steps import FINE, Steps
from stream_sources.records import Bools, Floats, Ints

_NAMED_KINDS = 4


class Tally(NamedTuple):
    # Stretches by periods: the closed days, the sum and the number of the known flows, and the sums of the
    # daily incidents and of their squares.
    days: Ints
    flow: Floats
    known: Ints
    counts: Ints
    squares: Ints
    # For each step and period with incidents: the step times PERIODS plus the period, the incidents, and
    # the sum of how far into the step they lie.
    keys: Ints
    at_keys: Ints
    into: Ints
    # The incidents on the links that lie on no stretch.
    left_out: int
    # The incidents by the key of their cost, which is blank for those with none, and a few kinds of those.
    priced: dict[str, int]
    unpriced: list[str]


def tally_of(
    days: DaySet,
    closed: Bools,
    flow: Floats,
    known: Ints,
    found: Placed,
    steps: Steps,
    costs: Sequence[str] = (),
) -> Tally:
    """`closed` is the days by the stretches."""
    numbers, size = days.array(), closed.shape[1] * PERIODS
    weekend, day = are_weekend(numbers), np.searchsorted(numbers, found.day)
    on = found.stretch >= 0
    left_out = int(np.count_nonzero(found.on_a_link & ~on))
    on[on] = closed[day[on], found.stretch[on]]
    period = PARTS * weekend[day[on]] + PART_OF_SLOT[found.slot[on]]
    cell = PERIODS * found.stretch[on] + period
    daily, counts = np.unique(cell * len(numbers) + day[on], return_counts=True)
    step, into = np.divmod(steps.fine(found.stretch[on], found.postmile[on]), FINE)
    priced: dict[str, int] = {}
    unpriced = []
    for kind, count in zip(found.kinds, np.bincount(found.kind[on]).tolist(), strict=False):
        if count and costs:
            key = _cost_key(kind, costs)
            priced[key] = priced.get(key, 0) + count
            unpriced += [kind] * (not key)
    return Tally(
        np.repeat(
            np.column_stack([closed[~weekend].sum(axis=0), closed[weekend].sum(axis=0)]), PARTS, axis=1
        ),
        flow,
        known,
        np.bincount(cell, minlength=size).reshape(-1, PERIODS),
        np.bincount(daily // max(len(numbers), 1), counts**2, size).astype(np.int64).reshape(-1, PERIODS),
        *_by_key(PERIODS * step + period, np.ones(len(step), np.int64), into),
        left_out,
        priced,
        unpriced[:_NAMED_KINDS],
    )


def _cost_key(kind: str, keys: Sequence[str]) -> str:
    fits = (kind, "COLLISIONS" * is_one_of(kind, incident_kinds("collisions")), OTHER)
    return next((key for key in fits if key in keys), "")


def _by_key(keys: Ints, counts: Ints, into: Ints) -> tuple[Ints, Ints, Ints]:
    distinct, at = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(at, counts).astype(np.int64), np.bincount(at, into).astype(np.int64)


def _added(one: Tally, other: Tally) -> Tally:
    return Tally(
        one.days + other.days,
        one.flow + other.flow,
        one.known + other.known,
        one.counts + other.counts,
        one.squares + other.squares,
        *_by_key(*(np.append(*pair) for pair in zip(one[5:8], other[5:8], strict=True))),
        one.left_out + other.left_out,
        {
            key: one.priced.get(key, 0) + other.priced.get(key, 0)
            for key in sorted({*one.priced, *other.priced})
        },
        sorted({*one.unpriced, *other.unpriced})[:_NAMED_KINDS],
    )


def _laid_out(reader: DayReader, stretches: Stretches) -> tuple[Steps, Ints]:
    """Also each stretch's row in the flows."""
    row_of = {station: row for row, station in enumerate(reader.once(stations_of))}
    return Steps(stretches), np.array([row_of[station] for station in stretches.ids], np.int64)


def roads_of(past: Past, eras: Sequence[int]) -> tuple[Stretches, Steps, Ints]:
    past.metadata()
    stretches = stretches_over(past.reader, eras)
    return stretches, *past.reader.once(_laid_out, stretches)


@fold(kept=6, paged=True)
def tallied(
    past: Past, state: Tally | None, days: DaySet, links: Growing, eras: list[int], costs: list[str]
) -> Tally:
    """`links` has each one's closed days."""
    stretches, steps, rows = roads_of(past, eras)
    closed = stations_closed(past.links, closed_on(links, days), stretches.ids)
    # Day by day onto the sum so far, so that no digit depends on the steps.
    flow = state.flow.copy() if state else np.zeros((len(stretches), PERIODS))
    known, of_day = np.zeros(flow.shape, np.int64), past.rows(FLOWS).among(days)
    for day, counts in zip(days, closed[:, :, None], strict=True):
        if row := of_day.get(day):
            flow[:, periods_of(day)] += row.total.take(rows, axis=0) * counts
            known[:, periods_of(day)] += row.known.take(rows, axis=0) * counts
    found = tally_of(
        days, closed, flow, known, placed(past.rows(REPORTED).among(days), stretches), steps, costs
    )
    return _added(state, found)._replace(flow=flow) if state else found
