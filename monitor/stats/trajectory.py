"""One day: its states, and when its first event came."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.stats.arguments import Day, day_of, floats_of, group_of, is_missing, number_of, whole_number

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

# The coarsest grid over a vector's components has two cells on each axis.
MAX_DIMENSIONS = 16


@dataclass(frozen=True, slots=True, eq=False, init=False)
class Trajectory:
    """A day's states, slot by slot, and the slot of its first event.

    Parameters
    ----------
    states
        Shape (n,), or (n, d) for vectors. None, NaN, pandas' NA and infinities are missing states, as
        is a vector that holds one. A read-only float64 array is kept as it is; anything else is copied.
    first_event
        The slot of the first event, from `start` to n. None, NaN or NA for a day without one.
    start
        The first slot at risk. Earlier states are a lead-in, which lags may read.
    day
        A number or a date, which gives its order and age. Without it, days are numbered as they arrive.
    group
        The type of day, as any hashable value. `Evidence` compares only days of one type.

    Examples
    --------
    >>> Trajectory([4, None, 7], first_event=3) == Trajectory([4.0, float("nan"), 7.0], 3)
    True
    """

    states: Floats
    first_event: int | None
    start: int
    day: Day | None
    group: Hashable

    def __init__(
        self,
        states: ArrayLike | Sequence[Any],
        first_event: float | None = None,
        start: int = 0,
        day: Day | None = None,
        group: Hashable = 0,
    ) -> None:
        states = _read_only(states)
        start = whole_number("start", start, 0, len(states))
        slot = (
            None if is_missing(first_event) else whole_number("first_event", first_event, start, len(states))
        )
        assign = object.__setattr__
        assign(self, "states", states)
        assign(self, "first_event", slot)
        assign(self, "start", start)
        assign(self, "day", day if day is None or type(day) is int else day_of(day))
        assign(self, "group", group if type(group) is int else group_of(group))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Trajectory):
            return NotImplemented
        return self._key() == other._key() and (
            self.states is other.states or np.array_equal(self.states, other.states, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[type[Trajectory], tuple[Any, ...]]:
        # Through the constructor, because an unpickled array is writable again.
        return Trajectory, (self.states, self.first_event, self.start, self.day, self.group)

    def _key(self) -> tuple[object, ...]:
        day = None if self.day is None else (isinstance(self.day, int), number_of(self.day))
        return self.first_event, self.start, day, self.group, self.states.shape


def _read_only(states: Any) -> Floats:
    if type(states) is np.ndarray and states.dtype == np.float64 and not states.flags.writeable:
        array: Floats = states
    else:
        try:
            array = floats_of(states)
        except (TypeError, ValueError) as error:
            raise ValueError(f"states must be numbers, or vectors of one length: {error}") from None
        array.flags.writeable = False
    if array.ndim == 1:
        return array
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_DIMENSIONS:
        raise ValueError(
            f"states must have the shape (slots,) or (slots, 1 to {MAX_DIMENSIONS}), got {array.shape}"
        )
    return array[:, 0] if array.shape[1] == 1 else array
