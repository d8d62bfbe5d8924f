"""Where and when a rate ratio holds: the cases in groups, and a test of whether the groups differ."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.reports.kind_words import kind_name
from monitor.reports.sentences import clock
from monitor.studies.area.block import Bools, Ints
from monitor.studies.area.cases import Sited
from monitor.studies.area.ratios import Ratio, Z
from stream_sources.clock import is_weekend
from stream_sources.names import BOTH, corridor, one_system, road_name
from stream_sources.records import DAY, Context, Floats

# The hours at which the day is cut.
HOURS = (0, 6, 10, 15, 20, 24)
# Of more groups than this, the smallest are taken together.
MOST_GROUPS, OTHERS = 12, "others"
NO_CONTEXT = "none"
# A road is cut into so many sections, or fewer where they would have too few cases each.
_SECTIONS, _CASES_A_SECTION = 3, 20


class Labels(NamedTuple):
    """One for each case, or for each case on each day."""

    names: list[str]
    codes: Ints

    @staticmethod
    def of(labels: Sequence[str]) -> Labels:
        names = sorted(set(labels))
        place = {name: at for at, name in enumerate(names)}
        return Labels(names, np.array([place[label] for label in labels], np.int64))


class Facts(NamedTuple):
    """What a block's cases are grouped by."""

    days: tuple[int, ...]
    own: Ints
    # The time of day in seconds.
    times: Ints
    # NaN on a link with no road.
    postmiles: Floats
    corridors: Labels
    kinds: Labels
    # By the place of a corridor's name: its freeway, direction and prefix.
    roads: list[tuple[str, str, str]]

    @staticmethod
    def of(days: tuple[int, ...], own: Ints, cases: Sequence[Sited]) -> Facts:
        labels = [_corridor(one) for one in cases]
        corridors, roads = (
            Labels.of(labels),
            dict(zip(labels, (one.site.extent[:3] for one in cases), strict=True)),
        )
        return Facts(
            days,
            own,
            np.array([one.incident.time % DAY for one in cases], np.int64),
            np.array([one.incident.postmile for one in cases], np.float64),
            corridors,
            Labels.of([kind_name(one.incident.kind) for one in cases]),
            [roads[name] for name in corridors.names],
        )


def _corridor(case: Sited) -> str:
    freeway, direction, system, *_ = case.site.extent
    if freeway.startswith("\n"):
        return case.link
    return (
        road_name(system, freeway) if direction == BOTH else corridor(road_name(system, freeway), direction)
    )


def grouped(by: str, blocks: Sequence[Facts], contexts: Sequence[Context]) -> dict[str, list[Bools]]:
    """By group, for each block, which cases count and on which days. It may have one column for all days."""
    if by == "section":
        labels, order = _sections(blocks)
    else:
        labels = [_labels(by, block, contexts) for block in blocks]
        order = sorted({name for one in labels for name in one.names}, key=lambda name: name.zfill(12))
    counts: Counter[str] = Counter()
    for block, (names, codes) in zip(blocks, labels, strict=True):
        of_case = codes if codes.ndim == 1 else codes[np.arange(len(codes)), block.own]
        counts.update(dict(zip(names, np.bincount(of_case, minlength=len(names)).tolist(), strict=True)))
    largest = sorted((name for name in order if counts[name]), key=lambda name: -counts[name])
    rest = set(largest[MOST_GROUPS - 1 :] if len(largest) > MOST_GROUPS else ())
    members = {name: {name} for name in order if counts[name] and name not in rest}
    members |= {OTHERS: rest | members.pop(OTHERS, set())} if rest else {}
    return {
        group: [_counting(own, block, one) for block, one in zip(blocks, labels, strict=True)]
        for group, own in members.items()
    }


def _counting(names: set[str], block: Facts, labels: Labels) -> Bools:
    """A case is held only against the days on which its label is the same."""
    codes = labels.codes if labels.codes.ndim == 2 else labels.codes[:, None]
    of_case = codes[np.arange(len(codes)), block.own % codes.shape[1]][:, None]
    counting: Bools = np.array([name in names for name in labels.names], bool)[of_case] & (codes == of_case)
    return counting


def _labels(by: str, block: Facts, contexts: Sequence[Context]) -> Labels:
    match by:
        case "corridor":
            return block.corridors
        case "kind":
            return block.kinds
        case "days":
            return Labels(["weekend" if is_weekend(block.days[0]) else "weekday"], np.zeros_like(block.times))
        case "hours":
            names = [f"{clock(12 * start)}-{clock(12 * end)}" for start, end in itertools.pairwise(HOURS)]
            return Labels(names, np.searchsorted(HOURS, block.times // 3600, "right") - 1)
    return contexts_of(block, contexts)


def contexts_of(block: Facts, contexts: Sequence[Context]) -> Labels:
    """For each case's place and time of day, on each day.

    Contexts that hold together are one of their own.
    """
    times, held = block.times[:, None] + DAY * np.array(block.days), dict[str, Bools]()
    for one in contexts:
        if one.end <= block.days[0] * DAY or one.start >= (block.days[-1] + 1) * DAY:
            continue
        on_road = [
            one.freeway in ("", freeway)
            and one_system(one.system, system)
            and (one.direction in ("", way) or way == BOTH)
            for freeway, way, system in block.roads
        ]
        there = (
            np.array(on_road, bool)[block.corridors.codes]
            & ~(block.postmiles < one.low)
            & ~(block.postmiles > one.high)
        )
        into = held.setdefault(one.name, np.zeros(times.shape, bool))
        into |= there[:, None] & (one.start <= times) & (times < one.end)
    names, codes = [""], np.zeros(times.shape, np.int64)
    for name, where in sorted(held.items()):
        for code in np.unique(codes[where]).tolist():
            codes[where & (codes == code)] = len(names)
            names.append(f"{names[code]} + {name}" if code else name)
    return Labels([NO_CONTEXT, *names[1:]], codes)


def _sections(blocks: Sequence[Facts]) -> tuple[list[Labels], list[str]]:
    """Each road in parts with about equal cases, and their names in order."""
    names: list[str] = []
    codes = [np.zeros_like(block.times) for block in blocks]
    for road in sorted(
        {name for block in blocks for name in block.corridors.names}, key=lambda at: at.zfill(12)
    ):
        on = [
            np.array([name == road for name in block.corridors.names], bool)[block.corridors.codes]
            for block in blocks
        ]
        every = np.concatenate([block.postmiles[own] for block, own in zip(blocks, on, strict=True)])
        known = np.sort(every[~np.isnan(every)])
        parts = max(min(_SECTIONS, len(known) // _CASES_A_SECTION), 1)
        cuts = np.setdiff1d(known[np.arange(1, parts) * len(known) // parts], known[:1])
        for block, own, into in zip(blocks, on, codes, strict=True):
            postmiles = block.postmiles[own]
            into[own] = len(names) + np.where(
                np.isnan(postmiles), len(cuts) + 1, cuts.searchsorted(postmiles, "right")
            )
        pieces = np.split(known, known.searchsorted(cuts))
        names += [f"{road} {own[0]:g} to {own[-1]:g}" if len(own) else "" for own in pieces]
        names.append(f"{road}, no postmile" if len(known) else road)
    return [Labels(names, own) for own in codes], list(filter(None, names))


def p_differ(ratios: Sequence[Ratio]) -> float | None:
    """Cochran's test that the ratios are one. A group with only a bound is left out, and it takes two."""
    from scipy.special import chdtrc

    logs = np.log(np.array([one for one in ratios if one.value], np.float64)).reshape(-1, 3)
    if len(logs) < 2:
        return None
    weights = (2 * Z / (logs[:, 2] - logs[:, 1])) ** 2
    spread = weights @ (logs[:, 0] - np.average(logs[:, 0], weights=weights)) ** 2
    return float(chdtrc(len(logs) - 1, spread))


def allowing_for_looks(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's, so that the chance of any under 0.05 by chance alone is at most that."""
    ordered = sorted((p_value, at) for at, p_value in enumerate(p_values) if p_value is not None)
    found: list[float | None] = [None] * len(p_values)
    so_far = 0.0
    for rank, (p_value, at) in enumerate(ordered):
        so_far = max(so_far, min(1.0, (len(ordered) - rank) * p_value))
        found[at] = float(f"{so_far:.4g}")
    return found
