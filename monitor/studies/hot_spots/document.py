"""Hot spots as JSON, CSV and GeoJSON. Keys and columns may be added, never changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.reports import geojson
from monitor.studies.hot_spots import words
from monitor.studies.hot_spots.congestion import Congested
from monitor.studies.hot_spots.periods import NAMES
from monitor.studies.hot_spots.places import cross_streets, lines
from monitor.studies.hot_spots.results import HotSpots, Spot

COLUMNS = (
    *("area", "type", "rank", "freeway", "direction", "postmile_from", "postmile_to", "period", "station"),
    *("cross_streets", "observed", "expected", "interval_low", "interval_high", "like_places", "excess"),
    *("expected_per_year", "excess_per_year", "cost_per_year", "excess_cost_per_year", "marked"),
    *("congestion_share", "simulated"),
)


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")


def entry(area: HotSpots, spot: Spot, congested: Congested) -> dict[str, Any]:
    found: dict[str, Any] = {
        "freeway": spot.freeway,
        "direction": spot.station.direction,
        "postmiles": list(spot.postmiles),
    }
    if spot.period is not None:
        found["period"] = NAMES[spot.period]
    found |= {
        "station": spot.station.spelled or spot.station.id,
        "cross_streets": cross_streets(spot, area.stretches) or None,
        "observed": spot.observed,
        "expected": _rounded(spot.expected),
        "interval": list(map(_rounded, spot.interval)),
        "like_places": _rounded(spot.like_places),
        "excess": _rounded(spot.excess),
        "expected_per_year": _rounded(spot.expected_per_year),
        "excess_per_year": _rounded(spot.excess_per_year),
        "cost_per_year": None if area.cost is None else _rounded(area.cost * spot.expected_per_year),
        "excess_cost_per_year": None if area.cost is None else _rounded(area.cost * spot.excess_per_year),
        "marked": spot.marked,
    }
    if spot.type != "window":
        found["congestion_share"] = congested.of(area, spot)
    return found


def area_entry(area: HotSpots, congested: Congested) -> dict[str, Any]:
    keys = {"stretch": "stretches", "cell": "cells", "window": "windows"}
    return {
        "days": len(area.days),
        "incidents": area.incidents,
        "left_out": area.left_out,
        "congestion_share": congested.of_area(area),
        "summary": words.summary(area),
        **{keys[name]: [entry(area, spot, congested) for spot in spots] for name, spots in area.top.items()},
    }


def row(area: HotSpots, spot: Spot, congested: Congested) -> dict[str, object]:
    found = entry(area, spot, congested) | {"area": area.name, "type": spot.type, "rank": spot.rank}
    found["postmile_from"], found["postmile_to"] = spot.postmiles
    found["interval_low"], found["interval_high"] = map(_rounded, spot.interval)
    found["simulated"] = area.config.simulated
    return {name: found.get(name) for name in COLUMNS}


def rows(areas: Sequence[HotSpots], congested: Congested) -> Iterator[list[object]]:
    return (list(row(area, spot, congested).values()) for area in areas for spot in area.every_spot())


def features(areas: Sequence[HotSpots], congested: Congested) -> dict[str, Any]:
    return geojson.collection(
        geojson.feature(lines(spot, area.stretches), row(area, spot, congested))
        for area in areas
        for spot in area.every_spot()
    )
