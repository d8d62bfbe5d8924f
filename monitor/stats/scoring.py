"""The evidence, block by block, for days that someone else holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.stats.bets import Bets
from monitor.stats.effect import Effect, estimate
from monitor.stats.matching import Blocks
from monitor.stats.wealth import DAILY, Wealth

# The evidence stops at this multiple of the threshold, so that an alert ends after its reason does.
CAP = 20
# What is paid in would reach any threshold in the end, so an alert also needs the bets to have doubled it.
LEAST_E_VALUE = 2


class Standing(NamedTuple):
    """The state of play after so many days."""

    threshold: float
    wealth: Wealth
    days: int
    evidence: float
    alert: bool = False
    # The place among the days of the one on which the alert first came on.
    first_alert: int | None = None

    @property
    def e_value(self) -> float:
        return self.wealth.e_value(self.days)

    def next(self, wealth: Wealth) -> Standing:
        """After one day more. `wealth` is new if that day fills a block."""
        threshold, days = self.threshold, self.days + 1
        level = wealth.capped + (days - wealth.days) * DAILY
        if self.alert:
            alert = level >= threshold / 2
        else:
            alert = level >= threshold and wealth.e_value(days) >= LEAST_E_VALUE
        first = self.days if alert and self.first_alert is None else self.first_alert
        return Standing(threshold, wealth, days, min(level, CAP * threshold), alert, first)

    def after(self, days: int) -> Standing:
        """With no block filled until then."""
        standing = self
        while standing.days < days:
            standing = standing.next(self.wealth)
        return standing


class Scoring:
    """A block is known by its end, which is the number of days after which it was full."""

    def __init__(self, bets: Bets, threshold: float) -> None:
        self.bets = bets
        wealth = Wealth.initial(bets.log_prior)
        # At the start, and at each block's end.
        self.rounds = [Standing(threshold, wealth, 0, wealth.capped)]
        self._dropped = 0

    @property
    def blocks(self) -> int:
        return self._dropped + len(self.rounds) - 1

    def resume(self, standing: Standing, blocks: int) -> None:
        """Goes on from the end of so many blocks. `rewind` and `path` then have no meaning."""
        self.rounds, self._dropped = [standing], blocks

    def rewind(self, position: int) -> None:
        """Takes back the blocks that end after the day at `position` came."""
        while self.rounds[-1].days > position:
            del self.rounds[-1]
            self.bets.take_back_last_block()

    def score(self, blocks: Blocks, ends: Sequence[int]) -> None:
        """`blocks` are all that there are, and `ends` those of the ones not yet scored."""
        if not ends:
            return
        sets = self.bets.place(blocks, self.blocks)
        factors = np.zeros((len(ends), len(self.bets.experts)))
        np.add.at(factors, sets.block, self.bets.log_factors(sets).T)
        cases = np.bincount(sets.block, sets.is_case.sum(axis=1), len(ends))
        for days, count, earned in zip(ends, cases.tolist(), factors, strict=True):
            last = self.rounds[-1]
            wealth = last.wealth.after(days, int(count), earned, CAP * last.threshold)
            self.rounds.append(last.after(days - 1).next(wealth))

    def path(self, days: int) -> Iterator[Standing]:
        """After each of so many days."""
        standing, scored = self.rounds[0], {one.days: one for one in self.rounds}
        for count in range(1, days + 1):
            yield (standing := scored.get(count) or standing.next(standing.wealth))

    def effect(self, blocks: Blocks) -> Effect | None:
        bets, wealth = self.bets, self.rounds[-1].wealth
        if not wealth.cases:
            return None
        ranked = [bets.experts[at] for at in np.argsort(bets.log_prior - wealth.logs[0], kind="stable")]
        return estimate(bets.all_placed(blocks), ranked, bets.direction)
