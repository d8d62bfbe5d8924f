"""Every incident is on a link, outside all links, of another kind, or unplaced."""

import itertools

import pytest

from tests.monitors import Monitor
from tests.pems import METADATA_HEADER, minute, slots, station_day

T = "2022-01-13 07:07"


def link(freeway="I-35W", direction='"N"'):
    road = f'freeway = "{freeway}"\ndirection = {direction}\npostmiles = [1, 5]\n'
    return f'[[link]]\nname = "A"\nstations = [1]\n{road}'


def checked(tmp_path, config, header, *rows):
    monitor = Monitor(tmp_path, config).feed("log", "".join(f"{row}\n" for row in (header, *rows)))
    return monitor.document()


def texts(found):
    return [note["text"] for note in found["warnings"]]


def test_each_incident_is_counted_once_with_the_names_that_matched_nothing(tmp_path):
    rows = {
        "on_links": ["I-35W,NB,2,Crash", "35W,North,5,crash"],
        "outside": [
            "I-35E,N,2,Crash",
            "I-35E,N,3,Crash",
            "US-35W,N,2,Crash",
            "I-35W,S,2,Crash",
            "I-35W,,9,Crash",
        ],
        "other_kind": ["I-35W,N,2,Crash - cleared"],
        "unplaced": ["I-35W,Both,2,Crash", "I-35W,?,2,Crash", "I-35W,N,,Crash", "I-35W,Inbound,2,Crash"],
    }
    lines = [f"{T},{row}" for group in rows.values() for row in group]
    found = checked(
        tmp_path, f'incidents = "Crash"\n{link()}', "time,freeway,direction,postmile,kind", *lines
    )
    assert found["incidents"] == {fate: len(group) for fate, group in rows.items()} | {
        "unmatched_roads": {"I-35E": 2, "US-35W": 1},
        "unmatched_kinds": {"CRASH - CLEARED": 1},
    }
    assert found["skipped"] == {"unplaced_incident": 4}


def test_collisions_are_other_agencies_crashes_too(tmp_path):
    kinds = ("1183-Trfc Collision", "Non-Injury Crash", "ACCIDENT_MINOR", "Non-crash", "Stall")
    found = checked(
        tmp_path,
        f'incidents = "collisions"\n{link()}',
        "time,link,type",
        *(f"{T},A,{kind}" for kind in kinds),
    )
    assert found["incidents"]["unmatched_kinds"] == {"NON-CRASH": 1, "STALL": 1}


@pytest.mark.parametrize(("direction", "counted"), [('"N"', 0), ('"both"', 1), ('["N", "S"]', 1)])
def test_a_log_with_no_direction_counts_for_a_link_that_takes_both(tmp_path, direction, counted):
    found = checked(tmp_path, link("I-5", direction), "time,route,milepost", f"{T},5,2")
    assert found["incidents"]["on_links"] == counted
    assert ["has no direction column" in text for text in texts(found)] == [True] * (1 - counted)


def test_a_table_with_no_kind_and_a_name_that_no_table_has_are_warned_of(tmp_path):
    config = f'incidents = "collisions"\n{link()}[tables.columns]\nlink = "Coridor"\n'
    absent, no_kind = texts(checked(tmp_path, config, "time,link,Corridor,what", f"{T},A,B,Crash"))
    assert '(did you mean "Corridor"?)' in absent and 'read with "link" as its link' in absent
    assert "has no kind column" in no_kind and '"what"' in no_kind


@pytest.mark.parametrize(
    ("step", "lag", "warned"),
    [
        (1, 3, False),
        (5, 3, False),
        (15, 3, False),
        (15, 2, True),
        (30, 3, True),
        (30, 4, False),
        (60, 4, True),
    ],
)
def test_times_that_are_rounded_more_coarsely_than_the_lag_allows_for(tmp_path, step, lag, warned):
    minutes = [(at * 37 + 400) // step * step + 1440 * at for at in range(25)]
    rows = (f"{minute(19_000 * 86_400 + 60 * at)},A" for at in minutes)
    found = checked(tmp_path, f"[alerts]\nlag = {lag}\n{link()}", "time,link", *rows)
    assert [f"rounded to {step} minutes" in text for text in texts(found)] == [True] * warned


def test_a_pile_of_incidents_at_midnight_is_warned_of(tmp_path):
    rows = [f"{time},A" for time in (*slots("2022-01-01 00:00", 288 * 6)[::288], T)]
    assert "6 on the links lie at just 00:00" in texts(checked(tmp_path, link(), "time,link", *rows))[0]


def test_a_point_is_placed_whenever_the_metadata_comes(tmp_path):
    lines = (
        f"{at}\t5\tN\t4\t\t\t\t{mile}\t{37 + mile / 69.09}\t-122\t\tML\t4\t\n"
        for at, mile in ((1, 1), (2, 9))
    )
    points = (
        f"2022-01-13 0{hour}:07,I-5 N,{37 + mile / 69.09},-122.001\n"
        for hour, mile in ((6, 8), (7, 3), (8, 99))
    )
    files = {
        "meta": METADATA_HEADER + "".join(lines),
        "log": "time,road,lat,lon\n" + "".join(points),
        "day": station_day("2022-01-13", {1: lambda slot: slot}),
    }
    for order in itertools.permutations(files):
        monitor = Monitor(tmp_path, link("I-5"))
        for name in order:
            monitor.feed(name, files[name])
        first, found = monitor.days()["2022-01-13"].incident, monitor.document()
        assert (minute(first.time), first.postmile, first.longitude) == (T, 3, -122.001)
        assert [found["incidents"][fate] for fate in ("on_links", "outside", "other_kind", "unplaced")] == [
            1,
            1,
            0,
            1,
        ]
        assert not found["skipped"]
        assert [text[:40] for text in texts(found)] == ["1 on the links' roads have a point but n"]
