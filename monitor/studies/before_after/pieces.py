"""The roads cut into pieces of one length, so that a change covers one or several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.days.stretches import Stretches
from monitor.studies.before_after.record import Record
from stream_sources.names import BOTH, one_system
from stream_sources.records import Bools, Change, Floats

# In kilometres: a piece is at most five miles long, and is not cut below 1 to make more.
_LONGEST, _FINEST = 8.05, 1.0
SHORTEST = 0.1
# So many other pieces are sought, and so many are needed.
_WANTED, LEAST_OTHERS = 10, 5
# In postmiles: what rounding may have moved.
_SLACK = 1e-6


class Span(NamedTuple):
    """The part of a change that lies on one run of stretches."""

    run: range
    low: float
    high: float


class Pieces(NamedTuple):
    # For each run with any: its stretches, and its pieces' edges in postmiles.
    edges: list[tuple[range, Floats]]
    own: Bools
    # Those that are neither changed nor next to a changed one.
    others: Bools
    km: float

    def counts(self, record: Record, days: Bools) -> Floats:
        """Each piece's incidents on these days."""
        chosen, found = days[record.day], []
        stretch, postmile = record.stretch[chosen], record.postmile[chosen]
        for run, edges in self.edges:
            first, end = np.searchsorted(stretch, [run.start, run.stop])
            found.append(np.histogram(postmile[first:end] + _SLACK, edges)[0])
        return np.concatenate(found).astype(float)

    def travel(self, record: Record, days: Bools) -> Floats:
        """Each piece's vehicles times distance on these days."""
        stretches, found = record.stretches, []
        each = record.vehicles[days].sum(axis=0, dtype=np.float64) * (stretches.high - stretches.low)
        for run, edges in self.edges:
            ends = np.column_stack([stretches.low[run], stretches.high[run]]).ravel()
            below = np.repeat(np.append(0, np.cumsum(each[run])), 2)[1:-1]
            found.append(np.diff(np.interp(np.round(edges, 5), ends, below)))
        return np.concatenate(found)


def runs_of(change: Change, stretches: Stretches) -> list[range]:
    """Those of its road and direction."""
    return [
        run
        for run in stretches.runs
        if (at := stretches.stations[run.start]).freeway == change.freeway
        and one_system(at.system, change.system)
        and (change.direction == at.direction or BOTH in (change.direction, at.direction))
    ]


def spans_of(change: Change, stretches: Stretches) -> list[Span]:
    """A change at one point has a span of no length."""
    ends = (
        (run, float(stretches.low[run.start]), float(stretches.high[run[-1]]))
        for run in runs_of(change, stretches)
    )
    spans = (Span(run, max(low, change.low), min(high, change.high)) for run, low, high in ends)
    return [span for span in spans if span.low <= span.high]


def cut(stretches: Stretches, own: Sequence[Span], changed: Sequence[Span]) -> Pieces:
    """Around one change's spans. `changed` are those of all the changes."""
    km = max(span.high - span.low for span in own) * stretches.km_per_postmile
    count = math.ceil(km / _LONGEST)
    pieces = _cut(stretches, own, changed, km / count)
    while pieces.others.sum() < _WANTED and km / (count := count + 1) >= _FINEST:
        pieces = _cut(stretches, own, changed, km / count)
    return pieces


def _cut(stretches: Stretches, own: Sequence[Span], changed: Sequence[Span], km: float) -> Pieces:
    length, on_run = km / stretches.km_per_postmile, {span.run: span for span in own}
    cuts, is_own, is_other = [], [], []
    for run in stretches.runs:
        first, last = stretches.low[run.start], stretches.high[run[-1]]
        _, low, high = on_run.get(run, (run, first, first))
        inner = max(round((high - low) / length), run in on_run)
        before, after = (int((room + _SLACK) / length) for room in (low - first, last - high))
        outward = length * np.arange(1, max(before, after) + 1)
        edges = np.concatenate(
            [low - outward[:before][::-1], np.linspace(low, high, inner + 1), high + outward[:after]]
        )
        touched, near = np.zeros(len(edges) + 1, bool), [span for span in changed if span.run == run]
        for span in near:
            slack = _SLACK if span.low < span.high else -_SLACK
            touched[1:-1] |= (edges[:-1] < span.high - slack) & (span.low + slack < edges[1:])
        if inner and all(span.low != high for span in near):
            # An incident at a change's very end belongs to it, unless another starts there.
            edges[before + inner] += 2 * _SLACK
        if len(edges) > 1:
            cuts.append((run, edges))
            is_own.append(np.repeat([False, True, False], [before, inner, after]))
            is_other.append(~(touched[:-2] | touched[1:-1] | touched[2:]))
    return Pieces(cuts, np.concatenate(is_own), np.concatenate(is_other), km)
