"""Each change's factor, or why it has none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.days.stretches import Stretches
from monitor.reports.sentences import counted, date, some
from monitor.studies.before_after.factors import Factor, Fit, pooled
from monitor.studies.before_after.pieces import LEAST_OTHERS, SHORTEST, Span, cut, runs_of, spans_of
from monitor.studies.before_after.record import Record
from stream_sources.names import BOTH, corridor, road_name
from stream_sources.records import Bools, Change

# The picture of chance has so many untouched places at most, taken at even steps.
_MOST_UNTOUCHED = 200


class Evaluated(NamedTuple):
    change: Change
    # Where `factor` is None, this says why.
    problem: str = ""
    days_before: int = 0
    days_after: int = 0
    factor: Factor | None = None
    # The postmiles between which it has stations near.
    covered: tuple[float, float] | None = None
    # The other pieces, and the factors of untouched places of `untouched_km` each.
    others: int = 0
    untouched: tuple[Factor, ...] = ()
    untouched_km: float = 0


class Findings(NamedTuple):
    changes: list[Evaluated]
    left_out: int
    has_flow: bool

    @property
    def pooled(self) -> Factor | None:
        factors = [one.factor for one in self.changes if one.factor]
        return pooled(factors) if factors else None


def findings(record: Record, changes: Sequence[Change]) -> Findings:
    spans = [spans_of(change, record.stretches) for change in changes]
    changed, found = [span for own in spans for span in own], []
    for change, own, clash in zip(changes, spans, _clashes(changes, spans), strict=True):
        if problem := _misplaced(change, own, record) or clash:
            found.append(Evaluated(change, problem))
        else:
            after = record.days >= change.date if change.until is None else record.days > change.until
            found.append(evaluated(record, change, changed, record.days < change.date, after))
    return Findings(found, record.left_out, record.has_flow)


def evaluated(
    record: Record, change: Change, changed: Sequence[Span], before: Bools, after: Bools
) -> Evaluated:
    """`before` and `after` choose among the record's days."""
    own = _long_enough(spans_of(change, record.stretches), record.stretches)
    pieces = cut(record.stretches, own, changed)
    stretches, on = record.stretches, np.zeros(len(record.stretches), bool)
    for span in own:
        on[span.run] = (stretches.low[span.run] < span.high) & (span.low < stretches.high[span.run])
    has_data = record.vehicles[:, on].any(axis=1)
    found = Evaluated(change, "", int((has_data & before).sum()), int((has_data & after).sum()))
    travel = [pieces.travel(record, days) for days in (before, after)]
    kept = (travel[0] > 0) & (travel[1] > 0)
    if not (found.days_before and found.days_after and kept[pieces.own].any()):
        return found._replace(problem=_undated(change, record.days[has_data].tolist(), found.days_before))
    counts, others = [pieces.counts(record, days)[kept] for days in (before, after)], pieces.others[kept]
    if (count := int(others.sum())) < LEAST_OTHERS:
        why = f"{count} pieces of {pieces.km:.2g} km lie clear of every change, and it takes {LEAST_OTHERS}"
        return found._replace(problem=f"has too few other places to compare with: {why}; add more road")
    if not (counts[0].any() and counts[1][others].any()):
        side = (
            "the other places had no incident after it"
            if counts[0].any()
            else "no place had an incident before it"
        )
        return found._replace(
            problem=f"has too few incidents to compare with: {side}; add more days or more road"
        )
    fit, size = (
        Fit(counts[0], counts[1], travel[0][kept], travel[1][kept], others),
        int(pieces.own[kept].sum()),
    )
    # As many pieces to a place as the change has, so that chance moves them as much.
    size = max(1, min(size, count // LEAST_OTHERS))
    groups = np.flatnonzero(others)[: count // size * size].reshape(-1, size)
    groups = groups[:: -(-len(groups) // _MOST_UNTOUCHED)]
    return found._replace(
        factor=fit.factor(pieces.own[kept]),
        covered=(min(span.low for span in own), max(span.high for span in own)),
        others=count,
        untouched=tuple(filter(None, map(fit.factor, groups))),
        untouched_km=size * pieces.km,
    )


def _long_enough(spans: Sequence[Span], stretches: Stretches) -> list[Span]:
    return [span for span in spans if (span.high - span.low) * stretches.km_per_postmile > SHORTEST - 1e-6]


def _misplaced(change: Change, spans: Sequence[Span], record: Record) -> str:
    stretches, road = record.stretches, corridor(road_name(change.system, change.freeway), change.direction)
    road = road.removesuffix(f"-{BOTH}")
    if not len(record.days):
        return "has no days to compare: none has both its readings and its incidents from 00:00 to 24:00"
    if not len(stretches):
        return (
            "cannot be placed, since nothing says where the stations lie; add station metadata to the inputs"
        )
    if not (runs := runs_of(change, stretches)):
        roads = dict.fromkeys(
            corridor(road_name(at.system, at.freeway), at.direction) for at in stretches.stations
        )
        return f"lies off the roads: no station is on {road}; the data has {some(list(roads))}"
    if (change.high - change.low) * stretches.km_per_postmile <= SHORTEST - 1e-6:
        return f"is shorter than {SHORTEST:g} km; give the postmiles of all the road that it acts on"
    if not _long_enough(spans, stretches):
        reach = some([f"{stretches.low[run.start]:g} to {stretches.high[run[-1]]:g}" for run in runs])
        return (
            f"lies off the roads: it is at {change.low:g} to {change.high:g}, and the stations cover {reach}"
        )
    return ""


def _clashes(changes: Sequence[Change], spans: Sequence[Sequence[Span]]) -> Iterator[str]:
    placed = [(at, span) for at, own in enumerate(spans) for span in own]
    for at, own in enumerate(spans):
        names = dict.fromkeys(
            f'"{changes[other].name}"'
            for span in own
            for other, there in placed
            if other != at and there.run == span.run and there.low < span.high and span.low < there.high
        )
        fix = "list them as one change, with `until` as the last day of the last works"
        yield f"overlaps {some(list(names))}, so their effects cannot be told apart; {fix}" if names else ""


def _undated(change: Change, days: Sequence[int], days_before: int) -> str:
    if not days:
        return "has no day with both readings and incidents on its road"
    when = f"its date, {date(change.date)}"
    if days_before and change.until is not None:
        when = f"its works, which end on {date(change.until)}"
    side, known = "after" if days_before else "before", f"{date(days[0])} to {date(days[-1])}"
    return f"has no data {side} {when}: the data has {counted(len(days), 'day')}, from {known}"
