"""The eight conditions and the user's own, from the readings before a slot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.config import Config
from monitor.stats.trajectory import Floats

# Whether a condition holds: 1, 0, or UNKNOWN.
States: TypeAlias = NDArray[np.int8]
UNKNOWN = -1
# A condition reads so many slots, up to and including the one that it ends at.
REACH = 6
LEVEL_SLOTS = 3


class Condition(NamedTuple):
    name: str
    variable: str
    # The level over the usual one, the level over that of three slots before, the spread over the mean, or
    # the
    # level itself.
    measure: Literal["usual", "change", "spread", "level"]
    above: bool
    cut: float
    # Whether the queue of an event that is reported late can make it hold.
    mimicked: bool


CONDITIONS = (
    Condition("slow", "speed", "usual", False, 0.9, True),
    Condition("jammed", "speed", "usual", False, 0.7, True),
    Condition("slowing", "speed", "change", False, 0.95, True),
    Condition("unsteady", "speed", "spread", True, 0.05, True),
    Condition("fast", "speed", "usual", True, 1.05, False),
    Condition("heavy", "flow", "usual", True, 1.1, False),
    Condition("light", "flow", "usual", False, 0.9, True),
    Condition("dense", "occupancy", "usual", True, 1.15, True),
)
VARIABLES = ("speed", "flow", "occupancy")
SLOW = CONDITIONS[0]


def conditions_of(config: Config) -> tuple[Condition, ...]:
    """The user's own come last, and gather no evidence."""
    own = (
        Condition(
            one.name,
            one.variable,
            "usual" if one.relative else "level",
            one.below is None,
            one.below or one.above or 0,
            True,
        )
        for one in config.conditions
    )
    return (*CONDITIONS, *own)


def mean_of(values: Sequence[Floats], least: int) -> Floats:
    """Cell by cell, where at least so many are known."""
    total = sum(values[1:], values[0])
    holes = np.isnan(total)
    if not holes.any():
        return total / len(values)
    # Few cells lack a value, so only those are added up with care.
    parts = [value[holes] for value in values]
    count = sum(~np.isnan(part) for part in parts)
    total /= len(values)
    total[holes] = sum(np.where(np.isnan(part), 0, part) for part in parts) / np.where(
        count >= least, count, np.nan
    )
    return total


def level(slots: Sequence[Floats]) -> Floats:
    """The mean of the last three slots, which needs two."""
    return mean_of(slots[-LEVEL_SLOTS:], 2)


def usual_of(values: Floats) -> Floats:
    """The median along the last axis, which needs three values and is unknown where it is 0."""
    count = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    ordered = np.sort(values, axis=-1)
    low, high = (np.take_along_axis(ordered, at, -1) for at in (np.maximum(count - 1, 0) // 2, count // 2))
    median = (low + high) / 2
    return np.where((count >= 3) & (median > 0), median, np.nan)[..., 0]


def measure(kind: str, slots: Sequence[Floats], usual: Floats) -> Floats:
    """`slots` are the `REACH` slots that it reads, oldest first."""
    if kind == "usual":
        return level(slots) / usual
    if kind == "change":
        before = level(slots[:LEVEL_SLOTS])
        return level(slots) / np.where(before > 0, before, np.nan)
    mean = mean_of(slots, 4)
    return np.sqrt(mean_of([(slot - mean) ** 2 for slot in slots], 4)) / np.where(mean > 0, mean, np.nan)


def holds(condition: Condition, measured: Floats) -> States:
    # So that a ratio of exactly 0.9 does not fall either way by its last bit.
    rounded = np.round(measured, 9)
    met = rounded > condition.cut if condition.above else rounded < condition.cut
    return np.where(np.isnan(measured), UNKNOWN, met).astype(np.int8)


def station_states(
    slots: Mapping[str, Sequence[Floats]], usual: Mapping[str, Floats], conditions: Sequence[Condition]
) -> list[States]:
    """For each of the conditions, with every station on its own."""
    return [holds(one, measure(one.measure, slots[one.variable], usual[one.variable])) for one in conditions]
