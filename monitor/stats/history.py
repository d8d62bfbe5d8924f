"""The days that an estimator holds, in order."""

from __future__ import annotations

from bisect import bisect_left

from monitor.stats.trajectory import Trajectory


class History:
    """Trajectories sorted by day. Two lists cost 16 bytes a day, a fraction of what a dict would."""

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.days: list[Trajectory] = []
        self._components = 1

    def add(self, trajectory: Trajectory) -> int:
        """Insert a day and return its position."""
        if not isinstance(trajectory, Trajectory):
            raise _wrong_type(trajectory)
        numbers, number, states = self.numbers, trajectory.day, trajectory.states
        components = 1 if states.ndim == 1 else states.shape[1]
        if components != self._components and numbers:
            raise ValueError(
                f"these states have {components} components, and those already added have {self._components}"
            )
        self._components = components
        if number is None:
            number = numbers[-1] + 1 if numbers else 0
        if not numbers or number > numbers[-1]:
            numbers.append(number)
            self.days.append(trajectory)
            return len(numbers) - 1
        position = bisect_left(numbers, number)
        if numbers[position] == number:
            raise ValueError(f"day {number} was already added: revert it before adding its revision")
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
        position = bisect_left(self.numbers, trajectory.day)
        if self.numbers[position : position + 1] != [trajectory.day]:
            raise ValueError(f"cannot revert day {trajectory.day}: it was never added")
        if self.days[position] != trajectory:
            raise ValueError(f"cannot revert day {trajectory.day}: it was added with other values")
        return position

    def remove(self, position: int) -> None:
        del self.numbers[position], self.days[position]


def _wrong_type(value: object) -> TypeError:
    return TypeError(f"expected a Trajectory(states, first_event), got {type(value).__name__}")
