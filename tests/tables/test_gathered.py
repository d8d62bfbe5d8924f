import numpy as np
import pytest

from stream_sources.tables.gathered import Gathered
from stream_sources.tables.grids import Rows, grids

START = 19_000 * 288
# What the later blocks bring.
TURNS = ("nothing", "holes", "a station", "the next day", "the day before", "repeats", "repeats at once")


def spelled(grid):
    planes = {
        name: repr(np.asarray(plane).tolist()) for name, plane in [*grid.values.items(), ("", grid.observed)]
    }
    return grid.day, grid.first_slot, grid.stations, planes


@pytest.mark.parametrize("observed", [False, True])
@pytest.mark.parametrize("turn", TURNS)
def test_blocks_give_what_their_rows_give_all_at_once(turn, observed):
    draw = np.random.default_rng(len(turn))
    slot, station = np.divmod(np.arange(4 * 288), 4)
    if turn == "holes":
        kept = (draw.random(len(slot)) < 0.8) & (station != 2) & (slot > 4) & (slot < 280)
        slot, station = slot[kept], station[kept]
    station[700:710] += 4 * (turn == "a station")
    slot[700:710] += {"the next day": 288, "the day before": -288, "repeats": -100}.get(turn, 0)
    slot[4:8] -= turn == "repeats at once"
    flow, speed, shares = draw.integers(0, 101, (3, len(slot))).astype(float)
    rows = Rows(station, START + slot, {"flow": flow, "speed": speed}, shares if observed else None)
    ids, ours, theirs = [], [], []
    gathered = Gathered(ids)
    for block in np.array_split(np.arange(len(slot)), 5):
        ids += map(str, range(len(ids), station[block].max() + 1))
        gathered.add(rows.take(block))
    assert gathered.count == len(slot)
    assert list(map(spelled, gathered.drain(ours))) == list(map(spelled, grids(rows, ids, theirs)))
    assert ours == theirs and bool(ours) == turn.startswith("repeats")
    assert not list(gathered.drain(ours))
