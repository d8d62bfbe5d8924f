"""The days that an estimator holds, in order."""

from __future__ import annotations

from bisect import bisect_left

from monitor.stats.trajectory import Trajectory


class History:
    """Trajectories sorted by day. Two lists cost 16 bytes a day, a fraction of what a dict would."""

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.days: list[Trajectory] = []

    def add(self, trajectory: Trajectory) -> int:
        """Insert a day and return its position."""
        _check_type(trajectory)
        numbers, number = self.numbers, trajectory.day
        if numbers and trajectory.states.shape[1:] != self.days[0].states.shape[1:]:
            raise ValueError(
                f"states of shape {trajectory.states.shape} do not go with the days already added, "
                f"such as {self.days[0].states.shape}: all need the same number of components"
            )
        if number is None:
            number = numbers[-1] + 1 if numbers else 0
        position = len(numbers)
        if numbers and number <= numbers[-1]:
            position = bisect_left(numbers, number)
            if numbers[position] == number:
                raise ValueError(f"day {number} was already added: revert it before adding its revision")
        numbers.insert(position, number)
        self.days.insert(position, trajectory)
        return position

    def find(self, trajectory: Trajectory) -> int:
        """Return the position of an equal day: the newest, where unnumbered days are alike."""
        _check_type(trajectory)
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


def _check_type(trajectory: object) -> None:
    if not isinstance(trajectory, Trajectory):
        raise TypeError(f"expected a Trajectory(states, first_event), got {type(trajectory).__name__}")
