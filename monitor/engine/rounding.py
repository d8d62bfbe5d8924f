"""A cut through the states, as a sentence can give it."""

from __future__ import annotations

from typing import Literal

import numpy as np

from stream_sources.records import Floats

# A state that equals the cut counts with those over it ("left"), or with those under it ("right").
Side = Literal["left", "right"]


def round_cut(cut: float, states: Floats, side: Side, misplaced: float = 0.0) -> float:
    """The cut to three digits or a whole number, or with more digits if that would split `states` otherwise.

    A detector that is capped at 64.96 must not turn "below 64.96" into "below 65". The states that change
    sides may be up to the share `misplaced` of those on the thinner side.
    """
    ordered = np.sort(states)
    under = int(ordered.searchsorted(cut, side))
    allowed = misplaced * min(under, len(ordered) - under)
    for digits in range(max(3, len(f"{abs(cut):.0f}")), 16):
        rounded = float(f"{cut:.{digits}g}")
        if abs(int(ordered.searchsorted(rounded, side)) - under) <= allowed:
            return rounded
    return cut
