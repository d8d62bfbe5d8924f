"""Plays a day's slots through the forecast and the watch list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.studies.forecast.curves import FULL_SIZE
from monitor.studies.forecast.days import Layout
from monitor.studies.forecast.design import FullDesign, PlainDesign
from monitor.studies.forecast.learning import Issue
from monitor.studies.forecast.levels import end_of
from monitor.studies.forecast.model import BASE
from monitor.studies.forecast.spells import Lister, Listing
from monitor.studies.forecast.traffic import LAG, Traffic
from stream_sources.records import SLOTS_PER_DAY, Floats, Ints

# So many slots are forecast at once, which keeps a district's arrays within the processor's cache.
_AT_ONCE = 12


def issue_for(issues: Sequence[Issue], day: int) -> Issue:
    """That of two evenings before. Yesterday may close at any hour of today, and would rename its spells."""
    return next((one for one in reversed(issues) if one.day <= day - 2), issues[0])


def expected(issue: Issue, traffic: Traffic, layout: Layout, slots: Ints) -> Floats:
    """Slots by stretches: the incidents that are expected `LAG` slots after each."""
    rows, slots = layout.rows, slots[:, None]
    full = len(issue.coefficients) == FULL_SIZE
    design = (
        FullDesign(slots + LAG, traffic.at(issue.scales, rows, slots)) if full else PlainDesign(slots + LAG)
    )
    risk = design.log_risk(issue.coefficients)
    return np.asarray(BASE * layout.stretches.km * issue.place[rows] * np.exp(risk))


def listings(
    listing: Listing,
    issue: Issue,
    traffic: Traffic,
    layout: Layout,
    day: int,
    most: int,
    end: int = SLOTS_PER_DAY,
) -> Iterator[Listing]:
    """The list after each of the day's slots before `end`."""
    lister = Lister.of(layout.stretches, end_of(issue.flag), end_of(issue.watch), most)
    for first in range(0, end, _AT_ONCE):
        slots = np.arange(first, min(first + _AT_ONCE, end))
        known = expected(issue, traffic, layout, slots) * traffic.known(layout.rows, slots[:, None])
        for slot, own in enumerate(known, day * SLOTS_PER_DAY + first):
            yield (listing := lister.after(listing, slot, own))
