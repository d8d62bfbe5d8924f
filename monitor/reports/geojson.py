"""GeoJSON as RFC 7946 has it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

# Longitude and latitude.
Position: TypeAlias = tuple[float, float]


def feature(lines: Sequence[Sequence[Position]], properties: Mapping[str, object]) -> dict[str, Any]:
    """A line of one position is a point. With no lines it has no geometry."""
    geometry: dict[str, object] | None = None
    if len(lines) > 1:
        geometry = {"type": "MultiLineString", "coordinates": lines}
    elif lines and len(lines[0]) > 1:
        geometry = {"type": "LineString", "coordinates": lines[0]}
    elif lines:
        geometry = {"type": "Point", "coordinates": lines[0][0]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features: Iterable[dict[str, Any]]) -> dict[str, Any]:
    return {"type": "FeatureCollection", "features": list(features)}
