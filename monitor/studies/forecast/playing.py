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
    listing: Listing, issue: Issue, traffic: Traffic, layout: Layout, day: int, slots: range, most: int
) -> Iterator[Listing]:
    """The list after each of these slots of the day."""
    lister, own = Lister.of(layout.stretches, end_of(issue.flag), end_of(issue.watch), most), np.array(slots)
    known = expected(issue, traffic, layout, own) * traffic.known(layout.rows, own[:, None])
    for slot, values in zip(slots, known, strict=True):
        yield (listing := lister.after(listing, day * SLOTS_PER_DAY + slot, values))
