"""From a tally to what each stretch, cell and window can be expected to have."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from monitor.days.stretches import Stretches
from monitor.stats.shrinkage import Shrunk, bunching, prior_of, shrunk, split
from monitor.studies.hot_spots.periods import PERIODS, SLOTS
from monitor.studies.hot_spots.steps import FINE, WINDOW_STEPS, Steps
from monitor.studies.hot_spots.tally import Tally
from stream_sources.records import Floats, Ints

Type: TypeAlias = Literal["stretch", "cell", "window"]

# A mean flow under this share of the median is taken for a failing detector's.
_LEAST_FLOW = 0.25


@dataclass(frozen=True)
class Ranking:
    """All the places of one type. A cell's number is its stretch's times PERIODS, plus its period."""

    type: Type
    observed: Floats
    like: Floats
    shrunk: Shrunk
    days: Floats
    # For windows: each one's first step, and how far its incidents' mean lies from its middle.
    steps: Ints | None = None
    off_centre: Floats | None = None

    def ordered(self, scores: Floats) -> Iterator[int]:
        """From the highest score down, without the windows that overlap a higher one."""
        # Scores that differ only by rounding are ties.
        keys = [-np.round(scores, 6)] if self.off_centre is None else [self.off_centre, -np.round(scores, 6)]
        order = np.lexsort(keys)
        taken: set[int] = set()
        for at in order[self.like[order] > 0].tolist():
            if self.steps is None:
                yield at
            elif (step := int(self.steps[at])) not in taken:
                taken.update(range(step - WINDOW_STEPS + 1, step + WINDOW_STEPS))
                yield at


class Screening(NamedTuple):
    stretches: Ranking
    cells: Ranking
    windows: Ranking


def travel_of(tally: Tally, km: Floats) -> Floats:
    """Stretches by periods: the vehicle-kilometres."""
    flow = tally.flow / np.where(tally.known > 0, tally.known, np.nan)
    # Where no flow is known at all, every station is taken to have the same.
    known = [own[~np.isnan(own)] for own in flow.T]
    medians = np.array([(np.median(own) or own.mean() or 1) if len(own) else 1 for own in known])
    flow = np.where(np.isnan(flow), medians, np.maximum(flow, _LEAST_FLOW * medians))
    travel: Floats = km[:, None] * tally.days * SLOTS * flow
    return travel


def like_places(tally: Tally, km: Floats) -> Floats:
    """Each cell's incidents at its period's rate for each vehicle-kilometre."""
    travel = travel_of(tally, km)
    like: Floats = travel * (tally.counts.sum(axis=0) + 0.5) / np.maximum(travel.sum(axis=0), 1e-300)
    return like * (int(tally.counts.sum()) / max(float(like.sum()), 1e-300))


def screen(tally: Tally, stretches: Stretches, steps: Steps) -> Screening:
    of_cells, like_cells = tally.counts.astype(float), like_places(tally, stretches.km)
    bunch = bunching(tally.days.astype(float), of_cells, tally.squares.astype(float))
    observed, like = of_cells.sum(axis=1), like_cells.sum(axis=1)
    days = (tally.days[:, 0] + tally.days[:, -1]).astype(float)
    whole = shrunk(observed, like, prior_of(observed / bunch, like / bunch), bunch)
    cells = split(whole, of_cells, like_cells, bunch)
    return Screening(
        Ranking("stretch", observed, like, whole, days),
        Ranking("cell", of_cells.ravel(), like_cells.ravel(), cells, np.repeat(days, PERIODS)),
        _windows(tally, steps, like, days, bunch),
    )


def _windows(tally: Tally, steps: Steps, of_stretches: Floats, days: Floats, bunch: float) -> Ranking:
    step = tally.keys // PERIODS
    observed = steps.sums(step, tally.at_keys)
    places = steps.sums(step, tally.at_keys * step * FINE + tally.into)
    off_centre = np.abs(places - observed * (steps.windows + WINDOW_STEPS / 2) * FINE) / np.maximum(
        observed, 1
    )
    like, apart = steps.shares(of_stretches), steps.tenths % WINDOW_STEPS == 0
    own_days = like / np.maximum(steps.shares(of_stretches / np.maximum(days, 1)), 1e-300)
    like *= steps.gathered(step, tally.into / tally.at_keys)
    like[(like < 1e-6) & (observed == 0)] = 0
    prior = prior_of(observed[apart] / bunch, like[apart] / bunch)
    found = shrunk(observed, like, prior, bunch)
    return Ranking("window", observed, like, found, np.round(own_days, 3), steps.windows, off_centre)
