"""Each link's highest flow at any of its stations, and its day."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.days.calendar import LinkDays
from monitor.days.day import Day
from monitor.days.day_set import DaySet
from monitor.engine.past import Past
from monitor.engine.study import Study, Table, fold
from monitor.reports.view import Family, View


def highest_flows(day: Day) -> list[float | None]:
    flows = day.readings("flow")  # For each link, its stations by the day's slots.
    return [None if np.isnan(own).all() else float(np.nanmax(own)) for own in flows]


FLOWS = Table(highest_flows, float, "readings")


class Record(NamedTuple):
    flow: float
    day: int


@fold()
def record(past: Past, best: Record | None, days: DaySet) -> Record:
    best = best or Record(0, 0)
    for day, flow in past.rows(FLOWS).among(days).items():
        if flow > best.flow:
            best = Record(flow, day)
    return best


def result(past: Past, links: Sequence[LinkDays]) -> tuple[str, Record | None]:
    return past.name, past.folded(record(links[0].whole.closed))


class BusiestView(View[tuple[str, Record | None]]):
    def document(self) -> dict[str, Any]:
        return {"busiest": {link: best and best.flow for link, best in self.results}}

    def metrics(self) -> Iterator[Family]:
        series = (((link,), best.flow) for link, best in self.results if best)
        yield Family("busiest_flow", "The most vehicles in five minutes.", ("link",), series)


STUDY = Study(
    "busiest", version=1, keys=("min_observed", "units"), tables=(FLOWS,), result=result, view=BusiestView
)
