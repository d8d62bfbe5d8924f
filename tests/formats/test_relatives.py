"""Faults that hide in a part of a table, or in a column beside the one that they bear on."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from tests.formats.tables import LINK, at, crash_times, draws, first_slot, saved, series, table
from tests.monitors import config_of
from tests.pems import read

LANES = [draws(60, 20, 90, seed) for seed in range(3)]
SUMS = list(map(sum, zip(*LANES, strict=True)))
MIDNIGHT = datetime(2022, 1, 13)


def by_lane(series_by_name):
    return [
        (at(300 * k), "a", name, flow)
        for name, flows in series_by_name.items()
        for k, flow in enumerate(flows)
    ]


@pytest.mark.parametrize(
    ("names", "digits", "total"),
    [((1, 2, 3), 0, {}), ((1, 2, 3), 1, {"Summe": SUMS}), (("left", "middle", "right"), 2, {})],
)
def test_the_lanes_mean_is_no_further_lane(tmp_path, names, digits, total):
    rows = by_lane(dict(zip(names, LANES, strict=True)) | {"Ø": [round(n / 3, digits) for n in SUMS]} | total)
    found = table(tmp_path, "time,station,lane,flow", rows)
    assert series(found) == SUMS and '"Ø"' in found.notes[0]


def test_a_numbered_lane_that_happens_to_be_the_mean_counts(tmp_path):
    rows = by_lane({lane: [flow + 7 * lane for flow in LANES[0]] for lane in (1, 2, 3)})
    assert series(table(tmp_path, "time,station,lane,flow", rows)) == [3 * flow + 42 for flow in LANES[0]]


@pytest.mark.parametrize(
    ("header", "spelled"),
    [
        ("date,time", lambda t, end: [f"{t:%Y-%m-%d}", f"{t:%H:%M}-{end:%H:%M}"]),
        ("time", lambda t, end: [f"{t:%Y-%m-%d %H:%M} - {end:%H:%M}"]),
        ("time", lambda t, end: [f"{t:%Y-%m-%d %H:%M}~{end - timedelta(seconds=1):%H:%M:%S}"]),
        ("time,Minute", lambda t, end: [f"{t:%Y-%m-%d %H:00}", t.minute]),
        ("date,time,minute", lambda t, end: [f"{t:%Y-%m-%d}", f"{t:%H:00}", t.minute]),
        ("time,minute", lambda t, end: [t, t.minute]),
        ("time", lambda t, end: [f"{t:%Y-%m-%d %I:%M}{'ap'[t.hour > 11]}"]),
        ("Timestamp (UTC),timestamp_local", lambda t, end: [t + timedelta(hours=8), t]),
        ("time", lambda t, end: [f"{t:%Y-%m-%dT%H:%M}-08:00"]),
    ],
)
def test_a_time_is_read_with_all_that_belongs_to_it(tmp_path, header, spelled):
    flows = draws(240, 20, 90)
    rows = [[*spelled(at(300 * k), at(300 * k + 300)), "a", flow] for k, flow in enumerate(flows)]
    found = table(tmp_path, f"{header},station,flow", rows)
    assert (series(found), first_slot(found), found.skips, found.notes) == (flows, "07:00", [], [])


def test_a_lone_time_just_before_its_own_offset_is_no_period(tmp_path):
    found = table(tmp_path, "time,station,flow", [["2022-01-13T06:55-07:00", "a", 5]])
    assert first_slot(found) == "05:55"


def log(tmp_path, spelled, seed=0):
    return table(tmp_path, "time,link", [(spelled(time), "A") for time in crash_times(150, seed)])


@pytest.mark.parametrize(
    ("spelled", "cause"),
    [
        (lambda t: f"{t:%Y-%m-%d %I:%M}" if t.day > 24 else t, "to 2022-01-31 its hours nearly all lie"),
        (lambda t: f"{t:%Y-%m-%d %I:%M}" if t.minute > 2 else t, "its hours nearly all lie from 1 to 12"),
        (lambda t: f"{t:%Y-%m-%d %H:%m}", "is the number of its month"),
    ],
)
def test_a_clock_that_no_log_has_is_a_doubt(tmp_path, spelled, cause):
    [doubt] = log(tmp_path, lambda time: spelled(time - timedelta(1))).doubts
    assert cause in doubt


def test_sound_logs_are_not_doubted(tmp_path):
    assert not any(log(tmp_path, str, seed).notes for seed in range(40))
    found = log(tmp_path, lambda time: f"{time:%Y-%m-%d %I:%M %p}")
    assert not found.notes and found.incidents == log(tmp_path, str).incidents


def days(count, *stations):
    """Each time and station, with a share of the day's highest flow."""
    for slot in range(288 * count):
        share = 0.1 + 0.9 * math.sin(math.pi * (slot - 30) / 288) ** 2
        yield from ((MIDNIGHT + timedelta(minutes=5 * slot), station, share) for station in stations or "a")


@pytest.mark.parametrize("hours", [0, 1, -2, 6, 8, -9])
def test_a_busy_night_and_a_quiet_day_mean_another_zone(tmp_path, hours):
    rows = [(time + timedelta(hours=hours), station, round(300 * share)) for time, station, share in days(4)]
    assert any("another zone" in text for text in table(tmp_path, "time,station,flow", rows).doubts) == (
        abs(hours) > 5
    )


def test_one_station_in_kilometres_is_named(tmp_path):
    rows = [
        (time, at, round((70 - 15 * share) * (1.6 if at == "c" else 1), 1))
        for time, at, share in days(1, *"abc")
    ]
    [doubt] = table(tmp_path, "time,station,speed", rows, 'variables = ["speed"]').doubts
    assert "most speeds of station c" in doubt


def test_occupancies_that_turn_into_percent_midway_are_a_doubt(tmp_path):
    rows = [(time, at, round(share / 5 * (100 if time.day > 13 else 1), 3)) for time, at, share in days(3)]
    [doubt] = table(tmp_path, "time,station,occupancy", rows, 'variables = ["occupancy"]').doubts
    assert "days' occupancies" in doubt


@pytest.mark.parametrize("header", ["time,station,occupancy", "time,400001"])
def test_a_percent_sign_in_the_cells_gives_the_unit(tmp_path, header):
    rows = [(at(300 * k), *[400001] * ("station" in header), f"0.{k + 1}%") for k in range(5)]
    found = table(tmp_path, header, rows, 'variables = ["occupancy"]')
    assert series(found, "occupancy", "400001") == [0.001, 0.002, 0.003, 0.004, 0.005]


def test_a_days_last_period_may_end_at_the_midnight_of_its_own_date(tmp_path):
    rows = [
        (time.date(), f"{time + timedelta(minutes=5):%H:%M}", at, round(300 * share))
        for time, at, share in days(2)
    ]
    [doubt] = table(tmp_path, "date,time,station,flow", rows).doubts
    assert 'stamps = "end"' in doubt


@pytest.mark.parametrize("name", ["0400001", "VDS 400001", "'400001", "400001S"])
def test_a_links_station_under_a_longer_id_is_a_doubt_until_the_config_settles_it(tmp_path, name):
    rows = [(at(300 * k), name if k > 30 else 400001, flow) for k, flow in enumerate(SUMS)]
    path = saved(tmp_path / "a.csv", "time,station,flow", rows)

    def found(config=""):
        options = replace(config_of(f"{config}\n{LINK}").read_options(), stations=frozenset({"400001"}))
        return read(path, **vars(options))

    assert len(found().doubts) == (name != "400001S")
    for meant, count in (("400001", 60), (name, 31)):
        settled = found(f'tables.values.station = {{ "{name}" = "{meant}" }}')
        assert (series(settled, station="400001"), settled.doubts) == (SUMS[:count], [])


@pytest.mark.parametrize(("name", "code"), [("speed", 0), ("flow", 888), ("flow", 777)])
def test_a_code_in_whole_slots_is_a_doubt_that_names_its_cure(tmp_path, name, code):
    true = [{"flow": round(300 * share), "speed": round(70 - 15 * share)} for _, _, share in days(1)]
    rows = [
        (at(300 * k), "a", *(row | ({} if k % 9 else {name: code})).values()) for k, row in enumerate(true)
    ]
    config = 'variables = ["flow", "speed"]\n'
    [doubt] = table(tmp_path, "time,station,flow,speed", rows, config).doubts
    cure = f'{name} = {{ "{code}" = "" }}'
    assert cure in doubt
    found = table(tmp_path, "time,station,flow,speed", rows, f"{config}tables.values.{cure}")
    assert (series(found, name), found.doubts) == ([row[name] for k, row in enumerate(true) if k % 9], [])


def test_occupancies_in_tenths_of_a_percent_are_a_doubt(tmp_path):
    rows = [(time, at, round(200 * share)) for time, at, share in days(1)]
    [doubt] = table(tmp_path, "time,station,occupancy", rows, 'variables = ["occupancy"]').doubts
    assert "neither fractions nor percent" in doubt
