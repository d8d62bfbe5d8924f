"""How the forecasts have done on the days that they had not seen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.studies.forecast.levels import STEPS
from monitor.studies.forecast.traffic import Grid
from stream_sources.records import Floats, Ints

# Speeds are ranked in steps of a tenth. The last rank is for unknown.
_SPEEDS = 2500
# The calibration has a class for each doubling of the forecast, up to one incident in a slot.
_CLASSES = 32


class Forecast(NamedTuple):
    """What one model said of a day."""

    # The expected incidents and the level of each cell, and the level of each incident's.
    expected: Floats
    levels: Ints
    of_incidents: Ints
    # Those above this level are flagged.
    flag: int


class Flags(NamedTuple):
    slots: int = 0
    incidents: int = 0


@dataclass(frozen=True, slots=True)
class Score:
    first_day: int = 0
    days: int = 0
    slots: int = 0
    incidents: int = 0
    # By model, what it flagged.
    flags: dict[str, Flags] = field(default_factory=dict)
    # The station-slots and the incidents, by rank of speed.
    by_speed: Ints = field(default_factory=lambda: np.zeros((2, _SPEEDS + 1), np.int64))
    # Of the shown model: the station-slots, and the expected and observed incidents, by class.
    calibration: Floats = field(default_factory=lambda: np.zeros((3, _CLASSES)))

    def after(self, day: int, forecasts: Mapping[str, Forecast], speeds: Sequence[Grid], each: int) -> Score:
        """`speeds` are those before the cells and before the incidents. A cell stands for `each`."""
        flags = {}
        for name, one in forecasts.items():
            slots, incidents = self.flags.get(name, Flags())
            flags[name] = Flags(
                slots + each * int(np.count_nonzero(one.levels > one.flag)),
                incidents + int(np.count_nonzero(one.of_incidents > one.flag)),
            )
        ranks = (np.fmin(np.rint(10 * own), _SPEEDS).astype(np.intp) for own in speeds)
        by_speed = np.array([np.bincount(own, minlength=_SPEEDS + 1) for own in ranks]) * [[each], [1]]
        shown = forecasts["shown"]
        cells, hit = (np.clip(own // STEPS + _CLASSES, 0, _CLASSES - 1) for own in shown[1:3])
        classes = (
            each * np.bincount(cells, None, _CLASSES),
            each * np.bincount(cells, shown.expected, _CLASSES),
            np.bincount(hit, None, _CLASSES),
        )
        return Score(
            self.first_day if self.days else day,
            self.days + 1,
            self.slots + each * len(cells),
            self.incidents + len(hit),
            flags,
            self.by_speed + by_speed,
            self.calibration + classes,
        )

    def flagged(self, model: str = "shown") -> float | None:
        return self.flags[model].slots / self.slots if self.slots else None

    def captured(self, model: str = "shown") -> float | None:
        return self.flags[model].incidents / self.incidents if self.incidents else None

    @property
    def observed_over_forecast(self) -> float | None:
        return self.incidents / float(self.calibration[1].sum()) if self.incidents else None

    def speed_alone(self) -> tuple[float, float] | None:
        """The speed under which as many slots lie as were flagged, and the share of the incidents there."""
        slots, incidents = self.by_speed[:, :-1]
        if not self.incidents or slots.sum() < max(flagged := self.flags["shown"].slots, 1):
            return None
        # Of the speed at which the flags run out, a share is flagged.
        taken = np.clip(flagged - (slots.cumsum() - slots), 0, slots) / np.maximum(slots, 1)
        cut = int(slots.cumsum().searchsorted(flagged))
        return cut / 10, float(incidents[:cut].sum() + taken[cut] * incidents[cut]) / self.incidents
