from collections import Counter

import numpy as np
import pytest

from monitor.store.merge import joined, merge
from stream_sources.records import Origin, Rank, Readings


def cells(parts, variable):
    plane = merge(parts, variable, conflicts := Counter())
    observed = np.full(plane.values.shape, np.nan) if plane.observed is None else plane.observed
    return conflicts, {
        (plane.stations[row], plane.first_slot + slot): (plane.values[row, slot], str(observed[row, slot]))
        for row, slot in np.argwhere(~np.isnan(plane.values))
    }


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_days_joined_parts_merge_as_the_parts_do(seed, overlap):
    draw, parts, slot = np.random.default_rng(seed), [], 0
    for number in range(40):
        stations = ("a", "b", "c")[: 2 + (draw.random() < 0.8)]
        shape = (len(stations), int(draw.integers(1, 4)))
        values = {name: draw.random(shape) for name in ("flow", "speed")[: 1 + (draw.random() < 0.8)]}
        observed = draw.random(shape) if draw.random() < 0.8 else None
        parts.append((Origin(str(number), Rank(number % 2)), Readings(0, slot, stations, values, observed)))
        slot += shape[1] + (draw.random() < 0.1) - (overlap and number == 20) * shape[1]
    parts = [parts[at] for at in draw.permutation(len(parts))]
    assert overlap or len(joined(parts)) < len(parts)
    assert all(cells(joined(parts), name) == cells(parts, name) for name in ("flow", "speed"))
