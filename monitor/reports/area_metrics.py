"""The areas and the live signal as Prometheus metrics."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from prometheus_client.core import Metric

from monitor.engine.area_results import AreaResult
from monitor.engine.signal import Signal
from monitor.reports.metrics import gauge


@dataclass(frozen=True, eq=False)
class AreaCollector:
    areas: Sequence[AreaResult]

    def collect(self) -> Iterator[Metric]:
        cases = (((area.name,), area.cases) for area in self.areas)
        yield gauge("area_cases", "Incidents that the area study compares with like days.", ("area",), cases)
        found = [
            ((area.name, one.condition.name), one)
            for area in self.areas
            for one in area.conditions
            if one.evidence is not None
        ]
        labels = ("area", "condition")
        text = "Evidence that incident risk is higher in the condition, allowing for late reports."
        yield gauge("area_evidence", text, labels, ((names, one.evidence) for names, one in found))
        text = "1 while the condition's evidence holds an alert on."
        yield gauge("area_alert", text, labels, ((names, one.alert) for names, one in found))
        text = "Incident rate in the condition over that outside it."
        yield gauge(
            "area_rate_ratio", text, labels, ((names, one.estimate.ratio.value) for names, one in found)
        )


@dataclass(frozen=True, eq=False)
class RiskCollector:
    """A link whose newest slot lies before `oldest` is stale, and has no series."""

    signal: Signal
    oldest: int

    def collect(self) -> Iterator[Metric]:
        ratios = defaultdict(list)
        for one in self.signal.stations:
            if one.slot >= self.oldest:
                ratios[one.link].append(one.rate_ratio or 1)
        fresh = sorted(link for link, slot in self.signal.newest.items() if slot >= self.oldest)
        text = "The highest rate ratio among the link's stations now, and 1 if none is in a risky condition."
        yield gauge(
            "risk_ratio", text, ("link",), (((link,), max(ratios[link], default=1)) for link in fresh)
        )
        text = "Stations at which a condition with an alert holds now."
        yield gauge("risky_stations", text, ("link",), (((link,), len(ratios[link])) for link in fresh))
