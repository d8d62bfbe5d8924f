"""A method's experts at work on a growing list of blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.stats.experts import METHODS, Expert, log_factors
from monitor.stats.learners import LEARNERS, LearnedCurve, Learners
from monitor.stats.matching import Blocks, Matched, match, pooled_blocks
from monitor.stats.trajectory import Floats


class Bets:
    """Each call of `place` takes up the blocks where the last one ended."""

    def __init__(self, method: int, direction: int, lag: int, block_size: int) -> None:
        self._method = method
        self.log_prior: Floats = np.log([expert.prior for expert in self.experts])
        self.direction = direction if METHODS[method].has_guard else 0
        self._lag, self._memory = lag, pooled_blocks(block_size)
        self._learns = any(expert.pattern in LEARNERS for expert in self.experts)
        self.learners = Learners(self._memory)

    @property
    def experts(self) -> Sequence[Expert]:
        return METHODS[self._method].experts

    def place(self, blocks: Blocks, first: int) -> Matched:
        """The risk sets of the blocks from `first` on, with the learners' weights."""
        if self._learns and not self.learners.remembers(first):
            # A share depends only on the blocks up to its own, so one that was dropped comes out the same.
            self.learners = Learners(self._memory)
            self._place(blocks.before(first), max(first - self._memory, 0), self.learners)
        return self._place(blocks, first, self.learners)

    def take_back_last_block(self) -> None:
        self.learners.forget_last_block()

    def all_placed(self, blocks: Blocks) -> Matched:
        """Every block's risk sets, with the weights from when it was scored."""
        return self._place(blocks, 0, Learners(self._memory))

    def learned_curve(self, blocks: Blocks, pattern: str) -> LearnedCurve:
        learners = Learners(self._memory)
        return learners.curve(LEARNERS.index(pattern), self._place(blocks, 0, learners))

    def log_factors(self, sets: Matched) -> Floats:
        """What each expert earns from each risk set."""
        weights = np.array([expert.log_weights(sets) for expert in self.experts])
        guarded = np.array([expert.is_guarded(self.direction) for expert in self.experts])
        factors = np.empty(weights.shape[:2])
        for chosen, days in ((guarded, sets.guarded), (~guarded, sets.at_risk)):
            if chosen.any():
                factors[chosen] = log_factors(weights[chosen], days, sets.is_case)
        return factors

    def _place(self, blocks: Blocks, first: int, learners: Learners) -> Matched:
        sets = match(blocks, self._lag, first, self.direction, for_learners=self._learns)
        if not self._learns:
            return sets
        return replace(sets, learned=learners.bet_and_learn(sets, len(blocks.groups) - first))
