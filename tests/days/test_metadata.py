"""A day is read with the metadata that was in force on it."""

import itertools

from monitor.days.metadata import mainline_stations
from stream_sources.records import Metadata, Station
from tests.monitors import Monitor
from tests.pems import METADATA_HEADER, metadata_line, station_day

CONFIG = """incidents_complete = [2022-01-01, 2022-12-31]
min_coverage = 1
link = [{ name = "A", freeway = 580, direction = "E", postmiles = [1, 4] }]
"""


def version(day, *places):
    return Metadata(tuple(Station(name, "5", "N", postmile, True) for name, postmile in places), day, "4")


def test_the_stations_are_those_in_force_on_the_days_in_any_order():
    versions = [version(10, ("a", 1), ("b", 2)), version(20, ("a", 5), ("c", 3)), version(30, ("d", 4))]
    for order in itertools.permutations(versions):
        found = [
            {at.id: at.postmile for at in mainline_stations(order, days)} for days in ([3, 19], [15, 20], [])
        ]
        assert found == [{"a": 1, "b": 2}, {"a": 5, "b": 2, "c": 3}, {"d": 4}]


def test_the_order_of_two_lines_for_one_station_does_not_matter():
    places = [("a", 2), ("a", 9.1)]
    assert mainline_stations([version(0, *places)]) == mainline_stations([version(0, *places[::-1])])


def test_a_link_has_each_days_stations_and_a_station_with_two_places_is_warned_of(tmp_path):
    lists = {"2022_01_01": (2, 3), "2022_01_14": (2, 9), "2024_01_01": (7, 8)}
    monitor = Monitor(tmp_path, CONFIG, tmp_path / "state")
    for day, postmiles in lists.items():
        text = METADATA_HEADER + "".join(itertools.starmap(metadata_line, enumerate(postmiles, 1)))
        monitor.feed(f"meta_{day}.txt", text).close()
        monitor = Monitor(tmp_path, CONFIG, tmp_path / "state")
    flows = {1: lambda slot: 100 + slot % 2, 2: lambda slot: 300 + slot % 2}
    monitor.feed("days", station_day("2022-01-13", flows, count=576))
    assert [monitor.state(f"2022-01-{day} 07:00") for day in (13, 14)] == [200, 100]
    [warning] = monitor.warned()
    assert warning.startswith("station 2: ") and "580-E at 3 (list of 2022-01-01) and 580-E at 9" in warning
    monitor.close()
