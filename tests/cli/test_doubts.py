"""Incidents that nearly lie on a link, and what `--strict` makes of a doubt."""

import tomllib
from datetime import timedelta

import pytest

import monitor
from tests.formats.tables import START, crash_times, draws, saved
from tests.monitors import Monitor
from tests.programs import precursor

HEADER = "time,freeway,direction,postmile"


@pytest.fixture
def folder(tmp_path):
    rows = [(START + timedelta(minutes=5 * k), 400001, flow) for k, flow in enumerate(draws(900, 100, 300))]
    return saved(tmp_path / "in/readings.csv", "time,station,flow", rows).parent


def link(freeway, direction):
    return f'[[link]]\nname = "A"\nstations = [400001]\nfreeway = "{freeway}"\ndirection = "{direction}"\npostmiles = [1, 5]\n'  # noqa: E501


def replay(folder, places, config, **options):
    """Each place has ten incidents."""
    rows = [(time, *places[k % len(places)]) for k, time in enumerate(crash_times(10 * len(places)))]
    saved(folder / "log.csv", HEADER, rows)
    return monitor.replay(folder, config=tomllib.loads(config), **options).to_dict()


@pytest.mark.parametrize(
    ("own", "same", "others"),
    [
        (
            ("國道1號", "南下"),
            [("国1", "往南"), ("國道一號", "S"), ("國1南向", "")],
            [("台1線", "南"), ("國1甲", "北上")],
        ),
        (("台61", "E"), [("臺61線", "東向"), ("省道台61線", "东行")], [("台6", "東"), ("台61", "西")]),
    ],
)
def test_a_roads_spellings_in_chinese_are_one_road(folder, own, same, others):
    found = replay(folder, [(*place, 2) for place in (*same, *others)], link(*own), strict=True)
    assert (found["incidents"]["on_links"], found["incidents"]["outside"]) == (10 * len(same), 20)


@pytest.mark.parametrize(
    ("own", "other", "line"),
    [
        (("A7", "N"), ("BAB 7", "N"), 'freeway = { "BAB 7" = "A7" }'),
        (("M1", "N"), ("M 1", "N"), 'freeway = { "M 1" = "M1" }'),
        (("1", "S"), ("國道1號", "S"), 'freeway = { "國1" = "1" }'),
        (("A7", "S"), ("BAB 7 SB", ""), 'freeway = { "BAB 7" = "A7" }'),
        (("Main Street", "E"), ("Main St", "E"), 'freeway = { "MAIN ST" = "MAIN STREET" }'),
        (("A7", "Nord"), ("A7", "Nordwärts"), 'direction = { "NORDWÄRTS" = "NORD" }'),
        (("A7", "N"), ("A7", "Nord"), 'direction = { "NORD" = "N" }'),
    ],
)
def test_a_near_spelling_on_a_links_postmiles_is_a_doubt_that_its_line_mends(folder, own, other, line):
    places = [(*own, 2), (*other, 3)]
    [warning] = [one for one in replay(folder, places, link(*own))["warnings"] if "postmiles" in one["text"]]
    assert line in warning["text"] and ": 10)" in warning["text"]
    with pytest.raises(monitor.PrecursorError, match="--strict"):
        replay(folder, places, link(*own), strict=True)
    mended = replay(folder, places, f"{link(*own)}[tables.values]\n{line}", strict=True)
    assert mended["incidents"]["on_links"] == 20


@pytest.mark.parametrize(
    ("own", "other", "config"),
    [
        (("M1", "N"), ("A1", "N", 2), ""),
        (("I-35W", "N"), ("I-35E", "N", 2), ""),
        (("I-70", "E"), ("US-70", "E", 2), ""),
        (("M1", "N"), ("M 1", "N", 9), ""),
        (("M25", "clockwise"), ("M25", "anticlockwise", 2), ""),
        (("A1", "N"), ("A1(M)", "N", 2), 'tables.values.freeway."A1(M)" = "A1(M)"\n'),
    ],
)
def test_another_road_or_the_other_side_is_none(folder, own, other, config):
    assert replay(folder, [(*own, 2), other], config + link(*own), strict=True)["incidents"]["outside"] == 10


def stations(folder, sides):
    """A mile is 0.01447 degrees of latitude."""
    rows = [
        (f"{way}{mile}", "A9", way, mile + shift, 52 + mile * 0.01447, -1.5)
        for way, shift in sides.items()
        for mile in (0, 4, 8)
    ]
    saved(folder / "stations.csv", "station,freeway,direction,postmile,latitude,longitude", rows)


@pytest.mark.parametrize(
    ("sides", "given", "placed"),
    [
        ({"N": 0}, "", 20),
        ({"N": 0, "S": 0.1}, "Unknown", 20),
        ({"both": 0}, "S", 20),
        ({"N": 0, "S": 3}, "", 0),
    ],
)
def test_a_point_with_no_direction_takes_its_postmile_where_the_sides_agree(folder, sides, given, placed):
    stations(folder, sides)
    rows = [
        (time, "A9", given, "", 52 + (2, 3, 7)[k % 3] * 0.01447, -1.5)
        for k, time in enumerate(crash_times(30))
    ]
    saved(folder / "log.csv", f"{HEADER},latitude,longitude", [*rows, (START, "A9", "N", 2, "", "")])
    found = monitor.replay(folder, config=tomllib.loads(link("A9", "both")), strict=True).to_dict()[
        "incidents"
    ]
    assert (found["on_links"], found["unplaced"]) == (1 + placed, 0 if placed else 30)


def test_strict_fails_on_a_doubt_and_on_no_other_warning(folder, tmp_path):
    (config := tmp_path / "c.toml").write_text(link("A9", "N"))
    saved(folder / "log.csv", "time,link", [(f"{time}Z", "A") for time in crash_times()])
    assert "converted from UTC" in precursor("replay", folder, "--config", config, "--strict").stdout
    saved(folder / "log.csv", "time,link", [(f"{time:%Y-%m-%d %I:%M}", "A") for time in crash_times()])
    failure = precursor("replay", folder, "--config", config, "--strict", status=1).stderr
    assert "log.csv: its hours all lie from 1 to 12" in failure and "--strict" in failure


def test_a_count_that_grows_with_its_file_is_one_warning(tmp_path):
    watched = Monitor(tmp_path, 'variables = ["speed"]\n' + link("A9", "N"))
    lines = [f"{START + timedelta(minutes=k)},400001,{60 if k % 5 else 255}\n" for k in range(60)]
    for count in (30, 45, 60):
        watched.feed("minutes.csv", "time,station,speed\n" + "".join(lines[:count]))
    [text] = [note.text for note in watched.input_counts.warnings() if "255" in note.text]
    assert "255: 12;" in text
