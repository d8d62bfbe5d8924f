from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.pems import read, station_line, written

# What the later blocks bring.
TURNS = ("nothing", "holes", "a station", "the next day", "the day before", "repeats", "repeats at once")


@pytest.mark.parametrize("turn", TURNS)
def test_a_file_of_several_blocks_gives_each_slot_its_largest_value(tmp_path, turn):
    draw = np.random.default_rng(len(turn))
    slot, station = np.divmod(np.arange(4 * 288), 4)
    if turn == "holes":
        kept = (draw.random(len(slot)) < 0.8) & (station != 2) & (slot > 4) & (slot < 280)
        slot, station = slot[kept], station[kept]
    station[600:610] += 4 * (turn == "a station")
    slot[600:610] += {"the next day": 288, "the day before": -288, "repeats": -100}.get(turn, 0)
    slot[4:8] -= turn == "repeats at once"
    lines, expected = [], {}
    for at, name, flow in zip(
        slot.tolist(), station.tolist(), draw.permutation(len(slot)).tolist(), strict=True
    ):
        time = str(datetime(2022, 1, 13) + timedelta(minutes=5 * at))[:16]
        # Long lines make for several blocks.
        lines.append(station_line(time, name, flow, observed=90)[:-1].replace(",", "\t").ljust(4000, "0"))
        expected[str(name), time] = max(flow, expected.get((str(name), time), 0))
    found = read(written(tmp_path / "a", "\n".join(lines) + "\n"))
    assert (found.of("flow"), found.of("observed")) == (expected, dict.fromkeys(expected, 90))
    assert [(skip.reason, skip.count) for skip in found.skips] == [
        ("conflict", len(lines) - len(expected))
    ] * turn.startswith("repeats")
