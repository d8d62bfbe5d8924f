"""The gap and the paper's fixed-time baseline, as trajectories accumulate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from monitor.stats import Gap, Trajectory
from stream_sources.simulators.paper import MODELS, simulate

SIZES = (50, 100, 200, 300, 500, 750, 1000, 1500, 2000)
RUNS = 5


@dataclass(frozen=True, slots=True)
class Row:
    """One model at one number of trajectories. Cases are means over the runs, and `bound` is the largest."""

    model: str
    size: int
    cases: float
    gaps: tuple[float, ...]  # one for each run that has a case
    bound: float
    baseline_cases: float
    baseline_gaps: tuple[float, ...]


def grow(model: str, seed: int, run: int, sizes: Sequence[int]) -> Iterator[tuple[Gap, Gap]]:
    """Yield the gap and the baseline after each of `sizes` trajectories. They are the same two objects.

    The baseline compares X_0 of the trajectories with T = 1 against all X_0. That is the gap of
    trajectories cut off after one step, with the incident-free ones kept.
    """
    own_seed = np.random.SeedSequence([abs(seed), seed < 0, MODELS.index(model), run]).generate_state(1)
    drawn = simulate(model, max(sizes), int(own_seed[0]))
    drawn.states.flags.writeable = False
    gap, baseline = Gap(), Gap(incident_free_days="keep")
    for count, (states, first) in enumerate(zip(drawn.states, drawn.first_event.tolist(), strict=True), 1):
        if first > 0:
            gap.update(Trajectory(states[:first], first))
        baseline.update(Trajectory(states[:2], 1 if first == 1 else None))
        if count in sizes:
            yield gap, baseline


def measure(model: str, seed: int, sizes: Sequence[int] = SIZES, runs: int = RUNS) -> list[Row]:
    sizes = sorted(set(sizes))
    readings = [
        [
            (gap.cases, gap.get(), gap.bound, base.cases, base.get())
            for gap, base in grow(model, seed, run, sizes)
        ]
        for run in range(runs)
    ]
    rows = []
    for size, at_size in zip(sizes, zip(*readings, strict=True), strict=True):
        cases, gaps, bounds, base_cases, base_gaps = zip(*at_size, strict=True)
        rows.append(
            Row(model, size, fmean(cases), _known(gaps), max(bounds), fmean(base_cases), _known(base_gaps))
        )
    return rows


def _known(gaps: Sequence[float | None]) -> tuple[float, ...]:
    return tuple(gap for gap in gaps if gap is not None)
