"""A column that matters is not passed over in silence, and nor is what real data never does."""

import itertools
from datetime import timedelta

import pytest

from tests.formats.tables import START, at, crash_times, draws, saved, series, table
from tests.pems import read

T = "2022-01-13 07:05"
FLOWS = [draws(60, 20, 90, seed) for seed in range(4)]


def labelled(labels, station="a", step=300, turns=False):
    """A series for each tuple of labels."""
    return [
        (at(step * k + turns * index * step // len(labels)), station, *own, flow)
        for index, own in enumerate(labels)
        for k, flow in enumerate(FLOWS[index])
    ]


@pytest.mark.parametrize(("heading", "words"), [("車種", ("31", "32", "5")), ("Art", ("Pkw", "Lkw"))])
def test_the_column_that_tells_a_times_rows_apart_is_named_and_can_be_pasted(tmp_path, heading, words):
    rows = [(*row, index, "ok") for index, row in enumerate(labelled([(word,) for word in words]))]
    header = f"time,station,{heading},flow,Row,State"
    [skip] = table(tmp_path, header, rows).skips
    assert f'differ in "{heading}"' in skip.cause and skip.columns == (("lane", heading),)
    found = table(tmp_path, header, rows, f'tables.columns.lane = "{heading}"')
    assert (series(found), found.notes) == (list(map(sum, zip(*FLOWS[: len(words)], strict=True))), [])


def test_it_is_named_where_only_one_station_has_such_rows(tmp_path):
    rows = labelled([("NB",), ("SB",)]) + [row for name in "bcdef" for row in labelled([("NB",)], name)]
    found = table(tmp_path, "time,station,Heading,flow", rows)
    assert '[tables.only], as in "Heading" = ["NB"]' in found.doubts[0]
    found = table(tmp_path, "time,station,Heading,flow", rows, 'tables.only.heading = "nb"')
    assert (series(found), found.skips, found.notes) == (FLOWS[0], [], [])


@pytest.mark.parametrize(
    ("heading", "words"), [("direction", "NNSS"), ("Lane type", ("ML", "ML", "ML", "Ramp")), ("Dir", "12")]
)
def test_a_column_that_sorts_the_lanes_which_are_summed_is_a_doubt(tmp_path, heading, words):
    header, rows = f"time,station,lane,{heading},flow", labelled(list(enumerate(words, 1)))
    assert f'differ in "{heading}"' in table(tmp_path, header, rows).doubts[0]
    found = table(tmp_path, header, rows, f'tables.only."{heading}" = "{words[0]}"')
    kept = FLOWS[: words.count(words[0])]
    assert (series(found), found.notes) == (list(map(sum, zip(*kept, strict=True))), [])


@pytest.mark.parametrize("words", [("East", "West"), ("loop", "radar", "camera")])
def test_so_is_one_in_which_a_slots_rows_take_turns(tmp_path, words):
    rows = labelled([(word,) for word in words], step=60, turns=True)
    assert 'differ in "Source"' in table(tmp_path, "time,station,Source,flow", rows).doubts[0]


def test_a_second_name_for_each_lane_is_told_but_no_doubt_and_a_measurement_is_neither(tmp_path):
    rows = [
        (*row, draws(1, 0, 3, index)[0]) for index, row in enumerate(labelled([(1, "fast"), (2, "slow")]))
    ]
    found = table(tmp_path, "time,station,lane,Name,flow,Trucks", rows, 'variables = ["flow"]')
    [note] = found.notes
    assert '"Name"' in note and not found.doubts


def test_measures_in_one_column_are_not_offered_as_lanes_to_be_summed(tmp_path):
    rows = labelled([("Volume",), ("Speed",)])
    [skip] = table(tmp_path, "time,station,What,value", rows, 'variables = ["flow"]').skips
    assert "give each variable a column of its own" in skip.cause and not skip.columns


@pytest.mark.parametrize(
    ("heading", "hours", "doubts"), [("End Time", 9, 1), ("until", 60, 1), ("End Time", 1, 0)]
)
def test_a_log_whose_rows_last_for_nights_may_be_of_roadworks(tmp_path, heading, hours, doubts):
    rows = [(time, time + timedelta(hours=hours), "I-5 N", 2) for time in crash_times()]
    found = table(tmp_path, f"Start Time,{heading},Road,Milepost", rows)
    assert ["if it lists roadworks" in doubt for doubt in found.doubts] == [True] * doubts


def test_a_choice_that_no_row_meets_is_a_doubt(tmp_path):
    found = table(tmp_path, "time,station,Dir,flow", labelled([("N",)]), 'tables.only.dir = "North"')
    assert not found.readings and 'its words are "N"' in found.doubts[0]


@pytest.mark.parametrize(
    ("heading", "zone", "hour"),
    [("tz", "UTC", 15), ("Zeitzone", "America/Chicago", 9), ("x", "-05:00", 10), ("UTC offset", "-7", 8)],
)
def test_a_column_of_other_zones_is_a_doubt_and_is_used_once_it_is_named(tmp_path, heading, zone, hour):
    lines = f"time,link,{heading}", [(f"2022-01-13 {hour}:05", "A", zone)]
    assert f'timezone = "{heading}"' in table(tmp_path, *lines).doubts[0]
    found = table(tmp_path, *lines, f'tables.columns.timezone = "{heading}"')
    assert found.incidents[0][0] == T and not found.doubts
    assert not table(tmp_path, *lines, "tables.columns.timezone = false").notes


@pytest.mark.parametrize(
    ("heading", "time", "cell"),
    [
        *(("timezone", T, cell) for cell in ("US/Pacific", "PST", "-08:00")),
        ("timezone", f"{T}-08:00", "America/Chicago"),
        *(("State", T, "MT"), ("Side", T, "West"), ("Offset ft", T, "200"), ("Work zone", T, "1")),
    ],
)
def test_one_that_changes_nothing_or_holds_no_zones_is_none(tmp_path, heading, time, cell):
    assert not table(tmp_path, f"time,link,{heading}", [(time, "A", cell)]).notes


@pytest.mark.parametrize(("heading", "hour"), [("time_utc", 15), ("Zeit (GMT+1)", 16)])
def test_a_zone_in_the_times_heading_counts_as_their_mark(tmp_path, heading, hour):
    found = table(
        tmp_path, f"{heading},link", [(f"2022-01-13 {hour}:05", "A")], f'tables.columns.time = "{heading}"'
    )
    assert found.incidents[0][0] == T and "converted from UTC" in found.notes[0]


@pytest.mark.parametrize(
    ("variable", "unit", "setting"),
    [("speed", "km/h", 'speed_unit = "km/h"'), ("flow", "veh/h", 'flow_unit = "per-hour"')],
)
def test_a_column_of_other_units_is_a_doubt(tmp_path, variable, unit, setting):
    lines = f"time,station,{variable},Einheit", [(T, "a", 80, unit)]
    assert setting.split()[0] in table(tmp_path, *lines).doubts[0]
    assert not table(tmp_path, *lines, f"tables.{setting}").notes


@pytest.mark.parametrize(
    ("header", "first", "count", "config"),
    [
        ("Period ending", START, 30, 'tables.columns.time = "Period ending"'),
        ("time,Von", START, 30, ""),
        ("time", START.replace(hour=0, minute=5), 576, ""),
    ],
    ids=["by its heading", "by an earlier column", "by its first and last"],
)
def test_stamps_that_seem_to_be_ends_are_a_doubt(tmp_path, header, first, count, config):
    times = [first + timedelta(minutes=5 * k) for k in range(-1, count)]
    rows = [(*(end, start)[: 1 + ("," in header)], "a", 9) for start, end in itertools.pairwise(times)]
    assert "stamps = " in table(tmp_path, f"{header},station,flow", rows, config).doubts[0]
    assert not table(tmp_path, f"{header},station,flow", rows, f'{config}\ntables.stamps = "end"').notes


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda time: [f"{time:%Y-%m-%dT%I:%M:%S}Z"]),
        ("date,time", lambda time: [f"{time:%Y%m%d}", f"{time:%I%M}"]),
        ("date,hour,minute", lambda time: [time.date(), time.hour % 12, time.minute]),
    ],
)
def test_a_log_with_no_hour_past_12_is_a_doubt(tmp_path, header, spell):
    [doubt] = table(tmp_path, f"{header},link", [(*spell(time), "A") for time in crash_times()]).doubts
    assert "as on a 12-hour clock with no AM or PM" in doubt


def test_half_days_in_words_that_are_not_known_are_pointed_out_and_the_config_can_say_them(tmp_path):
    rows = [(f"{time:%Y-%m-%d %I:%M}", "A", "chiều" if time.hour > 11 else "sáng") for time in crash_times()]
    assert 'half_day = "Buổi"' in table(tmp_path, "time,link,Buổi", rows).doubts[0]
    config = 'tables.columns.half_day = "Buổi"\ntables.values.half_day = { "sáng" = "am", "chiều" = "pm" }'
    found = table(tmp_path, "time,link,Buổi", rows, config)
    assert ([row[0] for row in found.incidents], found.notes) == (
        [str(time)[:16] for time in crash_times()],
        [],
    )


@pytest.mark.parametrize(
    "times",
    [
        [time for time in crash_times(300) if 6 <= time.hour < 10],
        [f"{time:%Y-%m-%d %I:%M %p}" for time in crash_times(200) if time.hour < 12],
        [at(180 * k - 7 * 3600) for k in range(200)],
    ],
    ids=["a morning peak", "marked as mornings", "today so far"],
)
def test_a_log_of_mornings_is_none(tmp_path, times):
    assert "12-hour" not in str(table(tmp_path, "time,link", [(time, "A") for time in times]).notes)


def test_readings_on_such_a_clock_are_a_doubt_or_are_refused_with_that_cause(tmp_path):
    rows = [(f"{at(300 * k):%Y-%m-%d %I:%M}", "a", flow) for k, flow in enumerate(draws(800, 9, 90))]
    assert "12-hour clock" in table(tmp_path, "time,station,flow", rows[:100]).doubts[0]
    assert "12-hour clock" in table(tmp_path, "time,station,flow", rows).refusal


@pytest.mark.parametrize(
    ("variable", "step", "values", "cause"),
    [
        ("speed", 300, draws(300, 80, 125), "set speed_unit"),
        ("speed", 60, draws(900, 400, 700), "check speed_unit"),
        ("flow", 60, draws(900, 900, 4000), "check flow_unit"),
        ("flow", 300, list(itertools.accumulate(draws(300, 1, 9))), "running total"),
    ],
)
def test_traffic_that_no_road_has_is_a_doubt(tmp_path, variable, step, values, cause):
    rows = [(at(step * k), "a", value) for k, value in enumerate(values)]
    assert cause in table(tmp_path, f"time,station,{variable}", rows).doubts[0]


def test_slots_that_lose_their_count_for_want_of_a_class_are_told(tmp_path):
    rows = labelled([("car",), ("bus",)])[:90]
    assert (
        "50% of its slots lack a lane or class"
        in table(tmp_path, "time,station,vehicle type,flow", rows).notes[0]
    )


@pytest.mark.parametrize(
    ("header", "rows", "columns"),
    [
        (
            "時間,國道,方向,里程",
            [(time, "國道1號", "南向", 12.5) for time in crash_times()],
            {"time": "時間", "freeway": "國道", "postmile": "里程", "direction": "方向"},
        ),
        (
            "Tag,Uhrzeit,Strecke,Ort",
            [(time.date(), time.time(), "A 7", "12+500") for time in crash_times()],
            {"date": "Tag", "time": "Uhrzeit", "freeway": "Strecke", "postmile": "Ort"},
        ),
        (
            "Aika,Piste,Nopeus,Määrä",
            [(time, "p1", flow + 0.5, flow) for time, _, flow in labelled([()])],
            {"time": "Aika", "station": "Piste", "flow": "Määrä"},
        ),
        ("station,Strecke,Lage,Spuren", [(7, "A 7", 12.5, 3)], {"freeway": "Strecke", "postmile": "Lage"}),
    ],
)
def test_headings_in_any_language_get_a_suggestion_that_reads_the_table(tmp_path, header, rows, columns):
    path, flow = (
        saved(tmp_path / "a.csv", header, rows),
        {"tested": ("flow",), "variables": frozenset({"flow"})},
    )
    [skip] = read(path, **flow).skips
    assert dict(skip.columns) == columns
    assert read(path, columns={role: (name,) for role, name in skip.columns}, **flow).kinds
