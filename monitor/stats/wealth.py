"""The experts' wealth: what is paid in, what they win, and the cap."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.trajectory import Floats

# By Ville's inequality, the chance that wealth ever reaches 1/a is at most a times all that was paid in.
START = 0.5
DAILY = 0.5 / 365.25
_MAX_LOG = math.log(1e300)


@dataclass(frozen=True, slots=True)
class Wealth:
    """The state of play when a block was scored, after `days` days."""

    days: int
    cases: int
    logs: Floats  # each expert's log wealth: capped in the first row, uncapped in the second
    capped: float
    uncapped: float
    log_prior: Floats  # each expert's share of what is paid in

    @classmethod
    def initial(cls, log_prior: Floats) -> Wealth:
        return cls(0, 0, np.array([log_prior, log_prior]) + math.log(START), START, START, log_prior)

    def after(self, days: int, cases: int, log_factors: Floats, cap: float) -> Wealth:
        """Pay in for the days since the last block, settle a new block's bets, and apply the cap."""
        logs = np.logaddexp(self.logs, self.log_prior + math.log((days - self.days) * DAILY))
        logs += log_factors
        capped, uncapped = np.logaddexp.reduce(logs, axis=1).tolist()
        if capped > math.log(cap):
            logs[0] -= capped - math.log(cap)
        evidence = cap if capped > math.log(cap) else math.exp(capped)
        return Wealth(
            days, self.cases + cases, logs, evidence, math.exp(min(uncapped, _MAX_LOG)), self.log_prior
        )

    def e_value(self, days: int) -> float:
        return (self.uncapped + (days - self.days) * DAILY) / (START + days * DAILY)
