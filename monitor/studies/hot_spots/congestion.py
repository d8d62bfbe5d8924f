"""The share of a place's forecast incidents that goes with congestion."""

from __future__ import annotations

from collections.abc import Iterable

from monitor.studies.forecast.days import AreaForecast
from monitor.studies.hot_spots.results import HotSpots, Spot
from stream_sources.records import Floats


class Congested:
    """An area has shares only while its forecast is the one that reads the traffic."""

    def __init__(self, forecasts: Iterable[AreaForecast]) -> None:
        self._areas = {
            one.name: ({station: row for row, station in enumerate(one.stations)}, one.learned.congestion)
            for one in forecasts
            if one.learned and one.learned.model == "full"
        }

    def of_area(self, area: HotSpots) -> float | None:
        return _share(*self._areas[area.name][1]) if area.name in self._areas else None

    def of(self, area: HotSpots, spot: Spot) -> float | None:
        """A window has none, since the forecast is by stretch."""
        if area.name not in self._areas or spot.type == "window":
            return None
        rows, sums = self._areas[area.name]
        periods = slice(None) if spot.period is None else slice(spot.period, spot.period + 1)
        return _share(*(one[rows[spot.station.id], periods] for one in sums))


def _share(full: Floats, uncongested: Floats) -> float | None:
    return round(1 - float(uncongested.sum() / full.sum()), 4) + 0 if full.any() else None
