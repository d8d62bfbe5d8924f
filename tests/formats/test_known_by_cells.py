"""A row, a column or a table is known by what it holds."""

import pytest

from tests.formats.tables import at, crash_times, draws, first_slot, saved, series, table
from tests.pems import read

T = "2022-01-13 07:05"
LANES = [draws(60, 20, 90, seed) for seed in range(4)]


def total(*lanes):
    return list(map(sum, zip(*lanes, strict=True)))


def lanes(tmp_path, stations, config="", step=300, variable="flow"):
    rows = [
        (at(step * k), station, name, value)
        for station, named in stations.items()
        for name, values in named.items()
        for k, value in enumerate(values)
    ]
    return table(tmp_path, f"time,station,lane,{variable}", rows, config)


@pytest.mark.parametrize("name", ["Gesamt", "合計", "0", "99", "Total (lanes 1-3)", "Σ", "All lanes", "sum"])
@pytest.mark.parametrize("names", [("1", "2", "3"), ("links", "Mitte", "rechts")])
def test_a_row_that_is_the_sum_of_the_others_is_left_out_whatever_its_name(tmp_path, names, name):
    found = lanes(tmp_path, {"a": {name: total(*LANES[:3]), **dict(zip(names, LANES, strict=False))}})
    assert series(found) == total(*LANES[:3])
    assert f'"{name}"' in found.notes[0] and "left out" in found.notes[0] and not found.doubts


def test_subtotals_are_too(tmp_path):
    named = dict(zip("1234", LANES, strict=True)) | {
        "5": total(*LANES[:2]),
        "6": total(*LANES[2:]),
        "7": total(*LANES),
    }
    assert series(lanes(tmp_path, {"a": named})) == total(*LANES)


def test_so_are_the_margins_of_lanes_by_classes(tmp_path):
    cells = dict(zip([(1, "Pkw"), (1, "Lkw"), (2, "Pkw"), (2, "Lkw")], LANES, strict=True))
    cells |= {(lane, "Kfz"): total(cells[lane, "Pkw"], cells[lane, "Lkw"]) for lane in (1, 2)}
    cells |= {(9, kind): total(cells[1, kind], cells[2, kind]) for kind in ("Pkw", "Lkw", "Kfz")}
    rows = [(at(300 * k), "a", *key, flow) for key, flows in cells.items() for k, flow in enumerate(flows)]
    assert series(table(tmp_path, "time,station,lane,vehicle type,flow", rows)) == total(*LANES)


@pytest.mark.parametrize("name", ["Summe", "0"])
def test_the_total_of_a_station_with_one_lane_is_known_from_the_other_stations(tmp_path, name):
    stations = {
        "a": {name: LANES[2], "1": LANES[2]},
        "b": {"1": LANES[0], "2": LANES[1], name: total(*LANES[:2])},
    }
    assert series(lanes(tmp_path, stations)) == LANES[2]


def test_a_total_of_minutes_is_found_though_some_rows_hold_codes(tmp_path):
    named = {"1": [flow if k % 6 else 999 for k, flow in enumerate(LANES[0])], "2": LANES[1]}
    found = lanes(tmp_path, {"a": named | {"3": total(*LANES[:2])}}, step=60)
    assert series(found) == series(lanes(tmp_path, {"a": named}, step=60))


def test_on_a_day_with_nothing_else_the_total_counts(tmp_path):
    sums = total(*LANES[:2])
    found = lanes(tmp_path, {"a": {"1": LANES[0], "2": LANES[1], "Summe": sums + [""] * 228 + sums}})
    assert series(found) == sums + sums


@pytest.mark.parametrize(
    "named",
    [
        {"1": LANES[0], "2": LANES[1], "HOV": LANES[2]},
        {"1": LANES[0], "2": LANES[1], "3": total(*LANES[2:])},
        {"1": [1] * 60, "2": [2] * 60, "3": [3] * 60},
        {"1": draws(60, 0, 1), "2": draws(60, 0, 1, 1), "3": draws(60, 0, 2, 2), "Shoulder": [0] * 60},
    ],
    ids=["an odd name", "as busy as two", "steady", "at night"],
)
def test_a_true_lane_is_not_taken_for_one(tmp_path, named):
    found = lanes(tmp_path, {"a": named})
    assert (series(found), found.notes) == (total(*named.values()), [])


def test_a_row_that_is_nearly_the_sum_is_a_doubt_which_the_config_settles(tmp_path):
    true, more = total(*LANES[:2]), total(*LANES[:2], draws(60, 0, 6))
    odd, numbered = ({"a": {"1": LANES[0], "2": LANES[1], name: more}} for name in ("Summe", "3"))
    assert series(found := lanes(tmp_path, odd)) == true and "are left out" in found.doubts[0]
    assert series(found := lanes(tmp_path, numbered)) == total(true, more) and "are added" in found.doubts[0]
    assert (
        series(found := lanes(tmp_path, numbered, 'tables.values.lane.3 = "all"')) == true
        and not found.doubts
    )
    found = lanes(tmp_path, odd, 'tables.only.lane = [1, 2, "Summe"]')
    assert (series(found), found.notes) == (total(true, more), [])


def test_with_no_counts_a_stations_own_speed_is_known_by_lying_among_its_lanes(tmp_path):
    named = {"1": LANES[0], "2": LANES[1], "Querschnitt": list(map(max, *LANES[:2]))}
    found = lanes(tmp_path, {"a": named}, variable="speed")
    assert series(found, "speed") == [speed / 2 for speed in total(*LANES[:2])]


def minutes(times):
    return [f"{time:%Y-%m-%d %H:%M}" for time in times]


@pytest.mark.parametrize(
    "halves", [("AM", "PM"), ("上午", "下午"), ("A", "P"), ("vorm.", "nachm."), ("a. m.", "p. m.")]
)
@pytest.mark.parametrize(
    ("header", "clock"),
    [("time", "%Y-%m-%d %I:%M"), ("date,time", "%d.%m.%Y,%I%M"), ("date,hour,minute", "%Y-%m-%d,%I,%M")],
)
@pytest.mark.parametrize("heading", ["Meridiem", "Time of day"])
def test_a_column_of_half_days_belongs_to_the_time(tmp_path, heading, header, clock, halves):
    rows = [(halves[time.hour > 11], *time.strftime(clock).split(","), "A") for time in crash_times()]
    found = table(tmp_path, f"{heading},{header},link", rows)
    assert ([row[0] for row in found.incidents], found.skips, found.notes) == (minutes(crash_times()), [], [])
    assert dict(found.decisions[0].columns)["half_day"] == heading


@pytest.mark.parametrize("header", ["time,x,station,flow", "time,x,400001"])
def test_it_does_so_in_readings_too(tmp_path, header):
    flows = draws(288, 10, 90)
    rows = [
        (f"{at(300 * k):%Y-%m-%d %I:%M}", f"{at(300 * k):%p}", *[400001] * ("station" in header), flow)
        for k, flow in enumerate(flows)
    ]
    found = table(tmp_path, header, rows, name="flow.csv")
    assert (series(found, station="400001"), found.skips) == (flows, [])


def test_it_does_so_before_the_zone_and_a_row_without_its_half_is_bad(tmp_path):
    rows = [
        ("2022-01-13 12:10Z", "am", "A"),
        ("2022-01-13 03:05Z", "pm", "A"),
        ("2022-01-13 03:06Z", "", "A"),
    ]
    found = table(tmp_path, "time,x,link", rows)
    assert [row[0] for row in found.incidents] == ["2022-01-12 16:10", T]
    assert 'line 4: half_day "" is no half-day' in str(found.skips[0])


@pytest.mark.parametrize(
    ("times", "word"),
    [
        (crash_times(), lambda time: "AM" if 4 <= time.hour < 14 else "PM"),
        ([at(5 * 3600 + 60 * k) for k in range(9)], lambda _: "A"),
    ],
    ids=["shifts beside a 24-hour clock", "a grade"],
)
def test_such_words_may_be_something_else(tmp_path, times, word):
    found = table(tmp_path, "time,x,link", [(time, word(time), "A") for time in times])
    assert ([row[0] for row in found.incidents], found.skips) == (minutes(times), [])


@pytest.mark.parametrize(
    "text",
    [
        *(
            "13JAN22:07:05",
            "13jan2022 7:05:00.000",
            "13/Jan/2022:15:05:00 +0000",
            "13-JAN-22 07.05.00.000000 AM",
        ),
        *(
            "2022-01-13-07.05.00",
            "2022/1/13 上午 07:05:00",
            "2022年1月13日 7時05分",
            "2022. 1. 13. 오전 7:05",
        ),
    ],
)
def test_a_time_with_one_meaning_is_read_however_its_parts_are_joined(tmp_path, text):
    assert table(tmp_path, "time,link", [(text, "A")]).incidents[0][0] == T


def test_so_is_such_a_date_beside_its_clock(tmp_path):
    rows = [("13JAN2022", "7:05", "A"), ("13JAN2022:00:00:00", "午後0:05", "A")]
    assert [row[0] for row in table(tmp_path, "date,time,link", rows).incidents] == [T, "2022-01-13 12:05"]


@pytest.mark.parametrize(("step", "short"), [(300, 60), (300, 1), (600, 60), (900, 1), (60, 1), (20, 1)])
def test_stamps_just_short_of_a_periods_end_are_its_end(tmp_path, step, short):
    flows = draws(90, 1, 30)
    true, found = (
        table(
            tmp_path, "time,station,flow", [(at(step * k + late), "a", flow) for k, flow in enumerate(flows)]
        )
        for late in (0, step - short)
    )
    assert found.readings == true.readings and not found.decisions[0].row_by_row
    [note] = set(found.notes) - set(true.notes)
    assert "before the end of a period" in note


def test_they_are_not_where_other_stations_differ_or_the_config_says_so(tmp_path):
    rows = [(at(300 * k + 240), "a", 9) for k in range(20)]
    assert first_slot(table(tmp_path, "time,station,flow", rows, 'tables.stamps = "start"')) == "07:05"
    others = [(at(300 * k + 420), "b", 9) for k in range(20)]
    assert first_slot(table(tmp_path, "time,station,flow", rows + others)) == "07:05"


@pytest.mark.parametrize(("step", "short"), [(60, 0), (300, 0), (900, 0), (300, 1)])
def test_the_config_can_say_that_stamps_on_the_grid_are_ends(tmp_path, step, short):
    flows = draws(1500, 1, 30)
    true, found = (
        table(
            tmp_path,
            "time,station,flow",
            [(at(step * k + late), "a", flow) for k, flow in enumerate(flows)],
            config,
        )
        for late, config in ((0, ""), (step - short, 'tables.stamps = "end"'))
    )
    assert (found.readings, found.notes) == (true.readings, true.notes)


SPAN = ("2022-01-13 20:00", "2022-01-15 05:00")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,end,road,from,to", (*SPAN, "I-5", 2.0, 3.5)),
        ("from,to,freeway,direction,Von,Bis", (*SPAN, "I-5", "N", "K2+000", "K3+500")),
        ("From,To,Route,Milepost", (*SPAN, "I-5", 2)),
        ("from,to,link,km", (*SPAN, "A", 2.5)),
    ],
)
def test_a_table_with_postmiles_is_no_coverage_table(tmp_path, header, row):
    assert "a coverage table has no postmiles" in table(tmp_path, header, [row]).refusal


def test_one_with_other_columns_is_a_doubt_and_one_with_no_good_row_says_nothing(tmp_path):
    found = table(tmp_path, "from,to,freeway,Works", [(*SPAN, "I-5", "Resurfacing")])
    assert found.coverage == [SPAN] and '"Works"' in found.doubts[0]
    assert 'no good row; line 2: time "Exit 4"' in table(tmp_path, "from,to", [("Exit 4", "Exit 5")]).refusal
    assert table(tmp_path, "from,to", []).kinds == ["coverage table"]


@pytest.mark.parametrize("header", ["Site,Highway,Lat,Lon,Lanes", "zone_no,road,latitude,longitude,bearing"])
def test_an_inventory_with_points_alone_is_a_station_list_that_says_what_it_lacks(tmp_path, header):
    found = table(tmp_path, header, [(7, "I-5 N", 37.9, -122.4, 3)])
    assert (found.kinds, found.skips) == (["station table"], []) and "no postmiles" in found.notes[0]


def test_a_logs_zone_is_no_station_and_its_cross_streets_are_no_roadworks(tmp_path):
    rows = [(at(3600 * k * k), 7, "I-5 N", 2, 3) for k in range(9)]
    assert table(tmp_path, "time,Zone ID,road,milepost,Cars", rows).kinds == ["incident table"]
    rows = [(time, time, "I-5 N", 2, "Oak St", "Elm St") for time in crash_times()]
    [skip] = table(tmp_path, "Began,Cleared,road,milepost,From,To", rows).skips
    assert dict(skip.columns)["time"] == "Began"


@pytest.mark.parametrize("heading", ["Count NB", "reading", "veh_volume_5m"])
def test_a_stations_only_column_of_numbers_is_the_variable_that_is_tested(tmp_path, heading):
    found = table(tmp_path, f"time,{heading},Status", [(T, 80, "ok")], name="400001/january.csv")
    assert found.of("flow") == {("400001", T): 80} and f'flow = "{heading}"' in found.doubts[0]


@pytest.mark.parametrize(
    ("header", "cells", "advice"),
    [
        ("Regen", (3,), 'perhaps as flow = "Regen"'),
        ("Spur 1,Spur 2,Kfz", (3, 4, 7), 'perhaps as flow = "Kfz"'),
        ("Lane 1 Flow,Lane 2 Flow", (3, 4), "add one for their sum"),
    ],
)
def test_where_that_is_in_doubt_the_station_is_found_and_the_column_missed(tmp_path, header, cells, advice):
    path = saved(tmp_path / "400001.csv", f"time,{header}", [(T, *cells)])
    flow = {"tested": ("flow",), "variables": frozenset({"flow"}), "known_stations": frozenset({"400001"})}
    refusal = read(path, **flow).refusal
    assert "no column of flow, though its path gives its station, 400001" in refusal and advice in refusal
