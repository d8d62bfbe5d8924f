"""Finds the ids that are given to incidents at two times, or on two links."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from monitor.days.day import Day
from monitor.days.day_set import DaySet
from monitor.engine.past import Past
from monitor.engine.rows import by_page
from monitor.engine.study import Table, fold, task
from stream_sources.records import DAY

# An id, with its incident's minute and the links that it lies on.
Use: TypeAlias = tuple[str, tuple[int, tuple[int, ...]]]

# Many logs start their numbers afresh each year, and those that stay under 100 perhaps each day.
_REUSED_AFTER_DAYS, _SHORT = 300, 2
_DAY_MINUTES = DAY // 60


def _uses(day: Day) -> list[list[Use] | None]:
    knows_road = day.reader.matcher.knows_road
    uses = {
        (one.id, (one.time // 60, tuple(links)))
        for one, links in day.incidents
        if one.id and (links or knows_road(one))
    }
    return [sorted(uses) or None]


USES = Table(_uses, list[Use], "incidents", pooled=True)


class _Seen(NamedTuple):
    # By day, four bytes of each id that may still come again. They say on which days to look for it.
    hashes: dict[int, bytes]
    conflicts: dict[str, tuple[int, int]]


@task()
def id_conflicts(past: Past, days: DaySet) -> dict[str, tuple[int, int]]:
    """Each id with two of its minutes."""
    seen = past.folded(_seen(days), unsettled=1)
    return seen.conflicts if seen else {}


@fold()
def _seen(past: Past, state: _Seen | None, days: DaySet) -> _Seen:
    hashes, conflicts = (dict(state.hashes), dict(state.conflicts)) if state else ({}, {})
    for page in by_page(days):
        fresh, versions = past.rows(USES).among(DaySet.of(page)), defaultdict(list)
        names = {name for uses in fresh.values() for name, _ in uses}
        earlier = past.rows(USES).among(_days_to_compare(hashes, names))
        for name, version in itertools.chain(*earlier.values(), *fresh.values()):
            if name in names:
                versions[name].append(version)
        for name, given in versions.items():
            for one, two in itertools.pairwise(given):
                later = two[0] // _DAY_MINUTES
                close = later - one[0] // _DAY_MINUTES <= (_REUSED_AFTER_DAYS if len(name) > _SHORT else 0)
                if later in fresh and close and (one[1] or two[1]):
                    conflicts[name] = (one[0], two[0])
        hashes |= {day: _hashes(name for name, _ in uses).tobytes() for day, uses in fresh.items()}
        hashes = {day: own for day, own in hashes.items() if day > page[-1] - _REUSED_AFTER_DAYS}
    return _Seen(hashes, conflicts)


def _hashes(names: Iterable[str]) -> NDArray[np.uint32]:
    """Of those that may not be used again the next day."""
    return np.array([crc32(name.encode(errors="replace")) for name in names if len(name) > _SHORT], np.uint32)


def _days_to_compare(hashes: Mapping[int, bytes], names: Iterable[str]) -> DaySet:
    held, wanted = np.frombuffer(b"".join(hashes.values()), np.uint32), _hashes(names)
    # Their low halves rule out nearly all at one look each.
    sieve = np.zeros(1 << 16, bool)
    sieve[wanted & 0xFFFF] = True
    places = sieve[held & 0xFFFF].nonzero()[0]
    places = places[np.isin(held[places], wanted)]
    ends = np.cumsum([len(row) // held.itemsize for row in hashes.values()])
    return DaySet.of(np.array(list(hashes), np.int64)[ends.searchsorted(places, "right")].tolist())
