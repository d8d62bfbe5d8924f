"""Rows of other steps, and rows for single lanes, in 5-minute slots."""

from datetime import datetime, timedelta

import pytest

from benchmarks import long_steps
from stream_sources.formats import readings
from tests.pems import read, stamp, written

START = datetime(2022, 1, 13, 7)


def table(tmp_path, rows, header="flow", **options):
    """Each row has its seconds after 07:00, and its cells after the station's."""
    lines = (f"{START + timedelta(seconds=at)},a,{','.join(map(str, cells))}\n" for at, *cells in rows)
    return read(written(tmp_path / "a.csv", f"time,station,{header}\n" + "".join(lines)), **options)


def by_clock(found, variable="flow"):
    return {time[11:]: value for (_, time), value in found.of(variable).items()}


def test_minutes_are_summed_or_averaged_and_a_slot_needs_half_of_them(tmp_path):
    rows = [(60 * at, at, 50 + 9 * (at in (4, 7))) for at in (0, 1, 2, 3, 4, 5, 6, 7, 10, 11)]
    found = table(tmp_path, [*rows, (480, -1, "")], "flow,speed")
    assert by_clock(found) == {"07:00": 10, "07:05": 30}
    assert by_clock(found, "speed") == {"07:00": 53.6, "07:05": 53.5}


def test_lanes_are_summed_only_where_all_are_there_and_a_total_is_no_lane(tmp_path):
    rows = [
        (0, 1, 10, 60),
        (0, 2, 30, 50),
        (0, "All", 40, 55),
        (300, 1, 10, 60),
        (600, 1, 1, 1),
        (600, 2, 2, 4),
    ]
    found = table(tmp_path, rows, "lane,flow,speed")
    assert by_clock(found) == {"07:00": 40, "07:10": 3}
    assert by_clock(found, "speed") == {"07:00": 52.5, "07:05": 60, "07:10": 3}


def test_a_stray_lane_costs_no_other_slot_and_a_day_with_fewer_lanes_is_warned_of(tmp_path):
    rows = [(86_400 * day + 300 * at, lane, 10) for day, lane in ((0, 1), (0, 2), (1, 1)) for at in range(20)]
    found = table(tmp_path, [*rows, (0, "#N/A", 0)], "lane,flow")
    assert list(found.of("flow").values()) == [20] * 20 + [10] * 20
    assert "station a changes (2 on 2022-01-13, 1 on 2022-01-14)" in found.notes[0]


def test_lanes_far_apart_in_a_long_table_still_add_up(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "_GATHERED", 1000)
    rows = [(60 * at, lane, lane) for lane in (1, 2) for at in range(30_000)]
    found = table(tmp_path, rows, "lane,flow")
    assert list(found.of("flow").values()) == [15] * 6000 and not found.skips


def test_lanes_under_an_unknown_heading_are_asked_about(tmp_path):
    rows = [(300 * at, f"L{lane}", lane) for lane in (1, 2) for at in range(20)]
    assert 'lane = "..."' in (refusal := table(tmp_path, rows, "spur,flow").refusal) and '"spur"' in refusal
    assert set(table(tmp_path, rows, "spur,flow", columns={"lane": ("spur",)}).of("flow").values()) == {3}


def test_a_quarter_of_an_hour_is_known_from_its_last_slot_until_the_next_has_ended(tmp_path):
    found = table(tmp_path, [(900 * at, 300 * (at + 1)) for at in range(20) if at != 4])
    flows = by_clock(found)
    assert list(flows.items())[:4] == [("07:10", 100), ("07:15", 100), ("07:20", 100), ("07:25", 200)]
    assert [flows.get(clock) for clock in ("08:05", "08:10", "08:20", "08:25")] == [400, None, None, 600]
    assert "time step of 15 minutes" in found.notes[0]


def test_the_config_gives_the_step_of_a_file_with_one_time(tmp_path):
    assert by_clock(table(tmp_path, [(0, 90)], step=600)) == {"07:05": 45, "07:10": 45}


def test_a_step_may_change_from_one_day_to_the_next(tmp_path):
    rows = [(300 * at, 30) for at in range(60)] + [(86_400 + 900 * at, 30) for at in range(20)]
    flows = table(tmp_path, rows).of("flow")
    assert {(time[:10], value) for (_, time), value in flows.items()} == {
        ("2022-01-13", 30),
        ("2022-01-14", 10),
    }


def test_five_minute_rows_with_most_of_them_missing_stay_as_they_are(tmp_path):
    rows = [(300 * at, at) for at in range(150) if at % 10 in (0, 1, 3, 5, 7)]
    found = table(tmp_path, rows)
    assert list(found.of("flow").values()) == [flow for _, flow in rows] and not found.notes


@pytest.mark.parametrize(("late", "first"), [(-20, "07:00"), (3, "07:00"), (6, "07:05"), (180, "07:05")])
def test_a_drifting_stamp_goes_into_the_slot_in_which_its_period_ends(tmp_path, late, first):
    found = table(tmp_path, [(300 * at + late, at) for at in range(6)])
    assert list(found.of("flow").values()) == list(range(6)) and min(by_clock(found)) == first
    assert "drift off the 5-minute grid" in found.notes[0] and not found.skips


@pytest.mark.parametrize("rows", [[(180, 9)], [(180, 9), *((300 * at, 1) for at in range(20))]])
def test_a_row_off_the_grid_that_no_step_explains_is_a_bad_row(tmp_path, rows):
    found = table(tmp_path, rows)
    assert "line 2: its time is not the start of a 5-minute slot" in str(found.skips[0])
    assert 9 not in found.of("flow").values()


@pytest.mark.parametrize(
    ("step", "name"), [(1800, "data by 30 minutes"), (3600, "hourly data"), (10_800, "hourly data")]
)
def test_longer_steps_are_refused_by_name(tmp_path, step, name):
    assert f"holds {name}" in table(tmp_path, [(step * at, 900) for at in range(5)]).refusal


@pytest.mark.parametrize(("rest", "name"), [("," * 30, "Station Hour file"), ("", "hourly data")])
def test_pems_files_by_the_hour_are_refused(tmp_path, rest, name):
    lines = (
        f"{stamp(START + timedelta(hours=at))},400001,4,101,N,ML,.5,480,100,900,.07,62{rest}\n"
        for at in range(6)
    )
    assert name in read(written(tmp_path / "a", "".join(lines))).refusal


def test_pems_raw_file_is_named(tmp_path):
    line = f"{stamp(START)},400001,5,.04,66,7,.05,61{',' * 18}\n"
    assert "raw file of 30-second samples" in read(written(tmp_path / "a", line * 3)).refusal


def test_a_queue_after_each_incident_raises_an_alert_only_where_a_slot_takes_the_row_that_it_lies_in():
    assert [long_steps.one_year(15, 0, peer)[0] for peer in (False, True)] == [False, True]
