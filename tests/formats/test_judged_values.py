"""Values are judged before they are joined."""

import random

import pytest

from tests.formats.tables import at, draws, saved, series, table
from tests.pems import read

SPEEDS = draws(300, 40, 70)


def by_slot(values, join):
    return [
        join([value for value in values[first : first + 5] if value]) for first in range(0, len(values), 5)
    ]


def mean(values):
    return sum(values) / len(values)


@pytest.mark.parametrize(
    ("heading", "code", "config"),
    [
        *(("speed", code, "") for code in (999, -1, 0, 99, 127, 65535, 180)),
        ("speed", 254, 'units = "metric"'),
        ("speed", 99.9, 'units = "metric"'),
        ("Speed (km/h)", 127, ""),
    ],
)
def test_a_code_among_a_slots_speeds_is_set_aside_and_counted(tmp_path, heading, code, config):
    true = [None if minute % 7 == 3 else speed for minute, speed in enumerate(SPEEDS)]
    rows = [(at(60 * minute), "a", speed or code) for minute, speed in enumerate(true)]
    found = table(tmp_path, f"time,station,{heading}", rows, config)
    scale = 1.609344 if "km/h" in heading else 1
    assert series(found, "speed") == pytest.approx([speed / scale for speed in by_slot(true, mean)], abs=1e-5)
    [note] = found.notes
    assert f"({code}: 43; the first on line 5)" in note and not found.doubts


@pytest.mark.parametrize("code", [255, 99, 9999, -9])
def test_a_code_among_a_slots_counts_is_made_up_for_as_a_missing_row_is(tmp_path, code):
    true = [None if minute % 11 == 3 else flow for minute, flow in enumerate(draws(300, 5, 40))]
    rows = [(at(60 * minute), "a", flow or code) for minute, flow in enumerate(true)]
    found = table(tmp_path, "time,station,flow", rows)
    assert series(found) == pytest.approx(by_slot(true, lambda flows: 5 * mean(flows)))
    assert "27 values of flow" in found.notes[0]


def test_a_code_in_one_lane_leaves_the_others_speed_and_no_count(tmp_path):
    rows = [
        (at(0), "a", 1, 40, 60),
        (at(0), "a", 2, 65535, 255),
        (at(300), "a", 1, 9, 50),
        (at(300), "a", 2, 9, 50),
    ]
    found = table(tmp_path, "time,station,lane,flow,speed", rows)
    assert (series(found), series(found, "speed")) == ([18], [60, 50])


@pytest.mark.parametrize("step", [60, 300])
def test_such_a_number_among_others_near_it_is_a_reading(tmp_path, step):
    flows = draws(600, 60, 140)
    found = table(tmp_path, "time,station,flow", [(at(step * k), "a", flow) for k, flow in enumerate(flows)])
    assert {99, 127} <= set(flows) and sum(series(found)) == sum(flows) and not found.notes


@pytest.mark.parametrize(
    ("step", "code", "speeds"), [(300, 99, (40, 70)), (60, 120, (40, 70)), (60, 99, (70, 130))]
)
def test_what_may_be_a_code_stays_with_a_doubt_that_the_config_settles(tmp_path, step, code, speeds):
    rows = [(at(step * k), "a", speed if k % 4 else code) for k, speed in enumerate(draws(600, *speeds))]
    config = 'units = "metric"\n'
    [doubt] = table(tmp_path, "time,station,speed", rows, config).doubts
    assert f'speed = {{ "{code}" = "" }}' in doubt
    for meant in ('""', code):
        assert not table(
            tmp_path, "time,station,speed", rows, f"{config}tables.values.speed.{code} = {meant}"
        ).doubts


@pytest.mark.parametrize("heading", ["Lane No", "Vehicle Type"])
@pytest.mark.parametrize("empty", [0, "", -1, 65])
def test_speeds_are_weighted_by_counts_so_that_an_empty_row_has_no_say(tmp_path, heading, empty):
    rows = [(at(0), "a", 1, 30, 70), (at(0), "a", 2, 10, 50), (at(0), "a", 3, 0, empty)]
    found = table(tmp_path, f"time,station,{heading},Volume,speed", rows)
    assert (series(found), series(found, "speed")) == ([40], [65])


@pytest.mark.parametrize("step", [300, 900])
def test_a_whole_period_with_no_vehicle_has_no_speed_of_0_but_a_standstill_has(tmp_path, step):
    rows = [(at(step * k), "a", *cells) for k, cells in enumerate([(9, 60), (0, 0), (3, 0), (0, 65)])]
    found = table(tmp_path, "time,station,flow,speed", rows)
    assert (
        series(found, "speed")[:: step // 300] == [60, 0, 65]
        and "(0: 1; the first on line 3)" in found.notes[-1]
    )


def test_speeds_are_weighted_where_the_flow_is_not_asked_for(tmp_path):
    from_file = [(at(0), "a", 1, 30, 70), (at(0), "a", 2, 10, 50), (at(300), "a", 1, "x", 44)]
    path = saved(tmp_path / "a", "time,station,lane,flow,speed", from_file)
    found = read(path, variables=frozenset({"speed"}))
    assert (list(found.readings.values()), found.skips) == ([65, 44], [])


def test_a_slot_whose_minutes_are_mostly_empty_has_the_speed_of_those_that_passed(tmp_path):
    rows = [(at(60 * k), "a", *((3, 60) if k % 5 == 2 else (0, ""))) for k in range(20)]
    found = table(tmp_path, "time,station,flow,speed", rows)
    assert (series(found), series(found, "speed"), found.notes) == ([3] * 4, [60] * 4, [])


def test_lanes_and_classes_are_joined_together(tmp_path):
    rows = [
        (at(0), "a", lane, kind, flow, speed)
        for lane in (1, 2)
        for kind, flow, speed in (("car", 9, 70), ("bus", 1, 50))
    ]
    found = table(tmp_path, "time,station,lane,vehicle class,flow,speed", rows)
    assert (series(found), series(found, "speed")) == ([20], [68])


def occupancies(tmp_path, heading, stations, step=300, config=""):
    rows = [
        (at(step * k), name, value) for name, values in stations.items() for k, value in enumerate(values)
    ]
    return table(tmp_path, f"time,station,{heading}", rows, config)


PERCENT = [value / 10 for value in draws(200, 11, 300)]
FRACTIONS = [round(value / 100, 3) for value in PERCENT]


@pytest.mark.parametrize("heading", ["occupancy", "Occ"])
@pytest.mark.parametrize("night", [0, 300])
def test_an_occupancy_that_lies_over_1_is_in_percent_though_the_night_comes_first(tmp_path, heading, night):
    found = occupancies(tmp_path, heading, {"a": [0.4] * night + PERCENT})
    assert series(found, "occupancy") == pytest.approx([0.004] * night + FRACTIONS)
    assert "taken for percent" in found.notes[0] and not found.doubts
    assert dict(found.decisions[0].units)["occupancy"] == "fraction of time, converted from percent"


@pytest.mark.parametrize("values", [PERCENT, FRACTIONS])
@pytest.mark.parametrize("code", [99, 255])
def test_codes_decide_nothing_of_its_unit(tmp_path, values, code):
    found = occupancies(
        tmp_path, "occupancy", {"a": [v if k % 5 else code for k, v in enumerate(values)]}, 60
    )
    true = [value if k % 5 else None for k, value in enumerate(FRACTIONS)]
    assert series(found, "occupancy") == pytest.approx(by_slot(true, mean), abs=1e-6)


def test_stations_that_differ_in_it_and_a_heading_that_its_values_belie_are_doubts(tmp_path):
    found = occupancies(tmp_path, "occupancy", {"a": PERCENT, "b": FRACTIONS, "c": FRACTIONS})
    assert series(found, "occupancy") == pytest.approx(series(found, "occupancy", "b"))
    assert "occupancy_unit" in found.doubts[0]
    assert "none lies over 1" in occupancies(tmp_path, "Occupancy (%)", {"a": FRACTIONS}).doubts[0]


@pytest.mark.parametrize(("unit", "given", "read_as"), [("percent", 0.5, 0.005), ("fraction", 2, 2)])
def test_the_config_can_say_it(tmp_path, unit, given, read_as):
    found = occupancies(tmp_path, "occupancy", {"a": [given]}, config=f'tables.occupancy_unit = "{unit}"')
    assert (series(found, "occupancy"), found.notes) == ([read_as], [])


def vehicles(mean_gap, resolution=1):
    draw, time, passed = random.Random(1), 0.0, []
    while (time := time + 1 + draw.expovariate(1 / mean_gap)) < 4 * 3600:
        passed.append((int(time) // resolution * resolution, draw.randint(40, 70), draw.randint(1, 3)))
    return passed


@pytest.mark.parametrize(("mean_gap", "resolution"), [(2, 1), (20, 1), (120, 1), (10, 60)])
@pytest.mark.parametrize("header", ["speed", "speed,lane", "speed,count", "lane"])
def test_a_row_for_each_vehicle_is_named_and_counted_if_the_config_says_so(
    tmp_path, header, mean_gap, resolution
):
    passed = vehicles(mean_gap, resolution)
    cells = ({"speed": speed, "lane": lane, "count": 1} for _, speed, lane in passed)
    rows = [
        (at(row[0]), "a", *map(own.get, header.split(","))) for row, own in zip(passed, cells, strict=True)
    ]
    path, wanted = saved(tmp_path / "a", f"time,station,{header}", rows), frozenset({"flow", "speed"})
    assert "set vehicle_rows = true" in read(path, variables=wanted, tested=("flow",)).refusal
    found, slots = read(path, variables=wanted, vehicle_rows=True), {}
    for time, speed, _ in passed:
        slots.setdefault(time // 300, []).append(speed)
    assert series(found) == list(map(len, slots.values()))
    assert series(found, "speed") == pytest.approx(list(map(mean, slots.values())) * ("speed" in header))


@pytest.mark.parametrize(
    "gaps", [(60, 60, 120, 60, 300, 180), (55, 62, 58, 66), (240, 300, 360, 330), (20, 20, 40)]
)
def test_rows_that_come_by_a_clock_are_no_vehicles_though_some_are_missing_or_late(tmp_path, gaps):
    draw, time = random.Random(0), 0
    rows = [(at(time := time + draw.choice(gaps)), "a", speed) for speed in SPEEDS]
    found = table(tmp_path, "time,station,speed", rows, "tables.vehicle_rows = true")
    assert series(found, "speed") and not series(found)
