"""The days that an estimator holds, in order."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable

from monitor.stats.arguments import Day, number_of
from monitor.stats.trajectory import Trajectory


class History:
    """Trajectories sorted by day. Two lists cost 16 bytes a day, a fraction of what a dict would."""

    def __init__(self, numbers: Iterable[int] = (), days: Iterable[Trajectory] = ()) -> None:
        self.numbers, self.days = list(numbers), list(days)

    def day_at(self, position: int) -> Day:
        """As the caller gave it, or else the number that it got."""
        day = self.days[position].day
        return self.numbers[position] if day is None else day

    def add(self, trajectory: Trajectory) -> int:
        """Insert a day and return its position."""
        if not isinstance(trajectory, Trajectory):
            raise _wrong_type(trajectory)
        numbers, day = self.numbers, trajectory.day
        if numbers:
            _check_alike(trajectory, self.days[-1])
        number = number_of(day) if day is not None else numbers[-1] + 1 if numbers else 0
        if not numbers or number > numbers[-1]:
            numbers.append(number)
            self.days.append(trajectory)
            return len(numbers) - 1
        position = bisect_left(numbers, number)
        if numbers[position] == number:
            raise ValueError(f"day {day} was already added: revert it before adding its revision")
        numbers.insert(position, number)
        self.days.insert(position, trajectory)
        return position

    def find(self, trajectory: Trajectory) -> int:
        """Return the position of an equal day: the newest, where unnumbered days are alike."""
        if not isinstance(trajectory, Trajectory):
            raise _wrong_type(trajectory)
        if trajectory.day is None:
            for position in reversed(range(len(self.days))):
                if self.days[position] == trajectory:
                    return position
            raise ValueError("cannot revert a trajectory that was never added")
        number = number_of(trajectory.day)
        position = bisect_left(self.numbers, number)
        if self.numbers[position : position + 1] != [number]:
            raise ValueError(f"cannot revert day {trajectory.day}: it was never added")
        if self.days[position] != trajectory:
            raise ValueError(f"cannot revert day {trajectory.day}: it was added with other values")
        return position

    def remove(self, position: int) -> None:
        del self.numbers[position], self.days[position]


def _check_alike(new: Trajectory, held: Trajectory) -> None:
    if new.states.shape[1:] != held.states.shape[1:]:
        given, wanted = (day.states.shape[1] if day.states.ndim > 1 else 1 for day in (new, held))
        raise ValueError(f"these states have {given} components, and those already added have {wanted}")
    if type(new.day) is not type(held.day) and _is_dated(new) != _is_dated(held):
        kind = "dates" if _is_dated(held) else "numbers"
        raise ValueError(f"the days already added have {kind}, so this one needs the same, got {new.day!r}")


def _is_dated(trajectory: Trajectory) -> bool:
    return not isinstance(trajectory.day, int | None)


def _wrong_type(value: object) -> TypeError:
    return TypeError(f"expected a Trajectory(states, first_event), got {type(value).__name__}")
