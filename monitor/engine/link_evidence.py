"""One test's evidence. Its scored blocks wait on the shelf until another fills, or one is revised."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from monitor.config import Config
from monitor.days.day_set import DaySet, are_weekend
from monitor.engine.closed_days import ClosedDays
from monitor.engine.link_results import new_evidence
from monitor.engine.rounding import Side, round_cut
from monitor.stats import Effect
from monitor.stats.matching import Blocks, match
from monitor.stats.scoring import Scoring, Standing
from monitor.store.shelf import Shelf, Stored
from stream_sources.records import Ints

# An alert's sentence may round its cut past this share of the states on the cut's thinner side.
_MISPLACED = 0.04
# A revision from before so many blocks, which is about two months, has them all scored again.
_KEPT_ROUNDS = 6


@lru_cache(16)
def full_blocks(days: DaySet, size: int) -> Ints:
    """Each `size` weekdays, and each `size` weekend days, as places among the days. In order of filling."""
    weekend = are_weekend(days.array())
    types = (np.flatnonzero(~weekend), np.flatnonzero(weekend))
    blocks = np.concatenate([like[: len(like) // size * size].reshape(-1, size) for like in types])
    return blocks[blocks[:, -1].argsort()]


class LinkEvidence:
    def __init__(self, config: Config, test: int, lag: int, shelf: Shelf) -> None:
        self._config, self._test, self._lag, self._shelf = config, test, lag, shelf
        self._scoring: Stored[Scoring] | None = None
        self._blocks = 0
        # At the end of the last block, and after all days.
        self._round: Standing | None = None
        self._standing: Standing | None = None
        self._effect: tuple[Effect | None, float | None] | None = None

    def standing(self, days: ClosedDays, unchanged: int) -> Standing:
        """So many of the first days are as they were at the last call."""
        places = full_blocks(days.numbers, self._config.alerts.matched_days)
        if self._round is None or unchanged < self._round.days or len(places) > self._blocks:
            scoring = self._scored()
            if unchanged < scoring.rounds[0].days:
                self._scoring, scoring = None, self._new()
            scoring.rewind(unchanged)
            if ends := (places[scoring.blocks :, -1] + 1).tolist():
                scoring.score(self._days_in_blocks(days), ends)
            scoring.keep_only(_KEPT_ROUNDS)
            self._scoring = self._shelf.put(scoring) if len(places) else None
            self._blocks, self._round = scoring.blocks, scoring.rounds[-1]
            self._standing = self._effect = None
        if self._standing is None or self._standing.days > unchanged:
            self._standing = self._round
        self._standing = self._standing.after(len(days))
        return self._standing

    def effect(self, days: ClosedDays) -> tuple[Effect | None, float | None]:
        """Of the days that `standing` was last given, with its cut rounded as far as the states allow."""
        if self._effect is None:
            blocks = self._days_in_blocks(days)
            effect, cut = self._scored().effect(blocks), None
            if effect is not None and effect.cut is not None:
                sets = match(blocks, self._lag)
                side: Side = "left" if effect.pattern == "below" else "right"
                cut = round_cut(effect.cut, sets.states[sets.at_risk], side, _MISPLACED)
            self._effect = effect, cut
        return self._effect

    def _scored(self) -> Scoring:
        return self._new() if self._scoring is None else self._scoring.get()

    def _new(self) -> Scoring:
        return new_evidence(self._config, self._config.variables[self._test], lag=self._lag).scoring()

    def _days_in_blocks(self, days: ClosedDays) -> Blocks:
        size = self._config.alerts.matched_days
        numbers = days.numbers.array()[full_blocks(days.numbers, size)]
        groups = are_weekend(numbers[:, 0]).tolist()
        return Blocks(groups, size, lambda places: days.stacked(self._test, numbers[list(places)].ravel()))
