"""What a replay does while it is still reading."""

import pandas as pd
import pytest

import monitor
from monitor.engine import replay
from monitor.engine.intake import Intake
from monitor.studies.area.cases import block_of
from tests.pems import written
from tests.studies.area.small_area import COMPLETE, tables


@pytest.fixture(scope="module")
def road():
    return tables(0)


def test_scoring_blocks_while_a_replay_reads_changes_no_digit(tmp_path, road, monkeypatch):
    readings, events, stations = road
    days = [part for _, part in readings.groupby(readings.time.dt.date)]
    # The third day's last hours come in a file that starts on the last day.
    days[2], days[-1] = days[2].head(500), pd.concat([days[-1], days[2].iloc[500:]])
    for at, part in enumerate([*days, events, stations]):
        written(tmp_path / f"{at}.csv", part.to_csv(index=False))
    at_the_end, scored, block = monitor.replay(tmp_path, config=COMPLETE), [], block_of.function
    monkeypatch.setattr(replay, "_SCORING_BYTES", 0)
    monkeypatch.setattr(block_of, "function", lambda *args: scored.append(args[1]) or block(*args))
    meanwhile = monitor.replay(tmp_path, config=COMPLETE)
    assert meanwhile.to_dict() == at_the_end.to_dict()
    pd.testing.assert_frame_equal(meanwhile.area_cases, at_the_end.area_cases)
    assert len(scored) > len(set(scored)), "a block was scored early, and again with the late rows"


@pytest.mark.parametrize("config", [COMPLETE, None], ids=["with links", "with no config"])
def test_a_replay_keeps_no_list_of_stations_for_each_day(tmp_path, road, monkeypatch, config):
    readings, events, stations = road
    days = [part for _, part in readings.groupby(readings.time.dt.date)]
    for at, part in enumerate([*days, events, stations]):
        written(tmp_path / f"{at}.csv", part.to_csv(index=False))
    held, take = [], Intake.take

    def counting(intake, events):
        held.append(len(intake.changes.readings))
        return take(intake, events)

    monkeypatch.setattr(Intake, "take", counting)
    assert monitor.replay(tmp_path, config=config).to_dict()["areas"][0]["cases"]
    assert len(held) > len(days) and max(held) <= 1
