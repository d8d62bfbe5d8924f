"""Each road's usual speed by station and time of day, or its flow where it has no speed."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.days.day import DayReader
from monitor.studies.overview.results import Road, Usual
from stream_sources.clock import is_weekend

QUARTERS = 96
# Of more like days than this, so many are taken at even steps.
_MOST_DAYS = 30


def with_usual_traffic(
    reader: DayReader, roads: Sequence[Road], with_speed: set[str], days: Sequence[int]
) -> Generator[None, None, tuple[Road, ...]]:
    """Pauses after each day. `with_speed` are the stations that have any."""
    variables = ["speed" if with_speed & {at.id for at in road.stations} else "flow" for road in roads]
    stations = [at.id for road in roads for at in road.stations]
    starts = np.cumsum([0, *(len(road.stations) for road in roads)])
    of_row = np.repeat(variables, np.diff(starts))
    found: list[list[Usual]] = [[] for _ in roads]
    for weekend in (False, True) if stations else ():
        like = [day for day in days if is_weekend(day) == weekend]
        count = min(len(like), _MOST_DAYS)
        held = np.full((count, len(stations), QUARTERS), np.nan, np.float32)
        for index in range(count):
            day = like[index * len(like) // count]
            for variable, values in reader.observed(day, stations, set(variables)).items():
                quarters = values[of_row == variable].reshape(-1, QUARTERS, 3)
                known = np.count_nonzero(~np.isnan(quarters), axis=2)
                held[index, of_row == variable] = np.nansum(quarters, axis=2) / np.where(known, known, np.nan)
            yield
        for index, variable in enumerate(variables):
            own = held[:, starts[index] : starts[index + 1]]
            if with_readings := int(np.count_nonzero(~np.isnan(own).all(axis=(1, 2)))):
                found[index].append(Usual(variable, weekend, with_readings, median(own)))
            yield
    return tuple(replace(road, usual=tuple(usual)) for road, usual in zip(roads, found, strict=True))


def median(days: NDArray[np.float32]) -> NDArray[np.float32]:
    """Over the known values, without the warning that numpy gives where there are none."""
    ordered, count = np.sort(days, axis=0), np.count_nonzero(~np.isnan(days), axis=0)
    middle = np.take_along_axis(ordered, np.stack([np.maximum(count - 1, 0) // 2, count // 2]), axis=0)
    return np.asarray(middle.mean(axis=0), np.float32)
