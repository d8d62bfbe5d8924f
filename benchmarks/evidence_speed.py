"""What a simulated link-year of evidence costs under each method: `python -m benchmarks.evidence_speed`."""

from __future__ import annotations

import time
from collections.abc import Sequence

from benchmarks.road_days import road_days
from monitor.stats import Evidence, Trajectory

YEARS, ROUNDS = 10, 9


def _seconds(days: Sequence[Trajectory], method: int, daily: bool) -> float:
    began, evidence = time.thread_time(), Evidence(method=method, direction=-1)
    for day in days:
        evidence.update(day)
        if daily:
            evidence.get()
    evidence.get()
    return time.thread_time() - began


def measure(daily: bool) -> tuple[float, float]:
    """CPU seconds under methods 1 and 2, which take turns: the mean of each year's best round."""
    first = second = 0.0
    for seed in range(YEARS):
        days = road_days("null", 365, seed)
        rounds = [(_seconds(days, 1, daily), _seconds(days, 2, daily)) for _ in range(ROUNDS)]
        first, second = first + min(one for one, _ in rounds), second + min(two for _, two in rounds)
    return first / YEARS, second / YEARS


if __name__ == "__main__":
    for name, daily in (("read once", False), ("read daily", True)):
        one, two = measure(daily)
        print(
            f"{name}: method 1 {one * 1e3:.1f} ms, method 2 {two * 1e3:.1f} ms, {two / one:.1f} times as much"
        )
