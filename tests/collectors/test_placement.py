import csv
import gzip
import math
import random
from itertools import pairwise

import pytest

from stream_sources.folder.reading import file_events
from stream_sources.options import ReadOptions
from stream_sources.placement import Roads, road_in
from stream_sources.records import KM_PER_MILE, Incident, Metadata, Station

MILE = 1 / 69.09


def north(*miles_and_postmiles, mainline=True):
    """Stations of I-5 N along a meridian, each so many miles north of the equator."""
    return [Station("", "5", "N", pm, mainline, miles * MILE, 10.0) for miles, pm in miles_and_postmiles]


def postmile(stations, miles, aside=0.0):
    return Roads(stations).postmile("5", "N", miles * MILE, 10.0 + aside * MILE)


@pytest.mark.parametrize(
    ("text", "road"),
    [
        ("Sr37 W Us101 S Con / Us101 S", ("37", "W")),
        ("Alpine Rd / I280 N Alpine Rd Ofr", ("280", "N")),
        ("0 I-880 n", ("880", "N")),
        ("US 101  S", ("101", "S")),
        ("I580W/Grand", ("580", "W")),
        ("SR04 E", ("4", "E")),
        ("nb 880 jso mowry", ("880", "N")),
        ("NB 880 AT I80 E", ("80", "E")),
        ("Us101 North Access Rd", ("", "")),
        ("Bus 12 N Main", ("", "")),
        ("I8800 N", ("", "")),
        ("Sr1 / Main St", ("", "")),
        ("", ("", "")),
    ],
)
def test_the_first_road_that_a_text_names_is_taken(text, road):
    assert road_in(text) == road


def test_a_point_may_lie_a_mile_beside_the_road_but_only_a_tenth_past_its_end():
    road = north((0, 10), (2, 12), (4, 14))
    assert [postmile(road, 1.5, aside) for aside in (0, 0.99, -0.99, 1.01)] == [11.5, 11.5, 11.5, None]
    assert [postmile(road, miles) for miles in (-0.11, -0.09, 4.09, 4.11)] == [None, 10, 14, None]


@pytest.mark.parametrize(
    ("length", "miles", "joined"),
    [(9.9, 9.9, True), (10.1, 10.1, False), (4.2, 4, True), (4.3, 4, False), (1.8, 4, True), (1.7, 4, False)],
)
def test_neighbours_are_joined_only_where_their_distance_fits_their_postmiles(length, miles, joined):
    assert postmile(north((0, 0), (length, miles)), length / 2) == (miles / 2 if joined else None)


def test_only_mainline_stations_with_coordinates_draw_a_road():
    assert not Roads(north((0, 0), (2, 2), mainline=False))
    assert postmile([*north((0, 0), (2, 2)), Station("", "5", "N", 1.0, True)], 0.5) == 0.5


def test_an_incident_keeps_its_own_postmile_and_one_that_cannot_be_placed_is_unchanged():
    point = Incident(0, "a", "1125", "5", "N", None, "", MILE, 10.0)
    others = [
        point._replace(postmile=7.0),
        point._replace(direction="S"),
        point._replace(freeway="", direction=""),
        point._replace(latitude=None),
        point._replace(latitude=math.nan),
        point._replace(longitude=math.inf),
    ]
    assert Roads(north((0, 0), (2, 2))).place([*others, point]) == [*others, point._replace(postmile=1.0)]


def literal(stations, latitude, longitude):
    """The rule, a segment at a time."""

    def flat(origin, other, at):
        return (other[1] - origin[1]) * math.cos(math.radians(at)) / MILE, (other[0] - origin[0]) / MILE

    runs = [[]]
    for (low, *a), (high, *b) in pairwise(sorted({(s.postmile, s.latitude, s.longitude) for s in stations})):
        length, miles = math.hypot(*flat(a, b, (a[0] + b[0]) / 2)), high - low
        if miles > 10 or not miles / 2 - 0.25 <= length <= miles + 0.25:
            runs.append([])
        elif length:
            runs[-1].append((low, high, a, b))
    found = []
    for run in runs:
        for index, (low, high, a, b) in enumerate(run):
            (x, y), (dx, dy) = flat(a, (latitude, longitude), latitude), flat(a, b, latitude)
            share = min(1, max(0, (x * dx + y * dy) / (dx * dx + dy * dy)))
            limit = 0.1 if (index, share) in ((0, 0), (len(run) - 1, 1)) else 1
            found.append((math.hypot(x - share * dx, y - share * dy), limit, low + share * (high - low)))
    distance, limit, place = min(found)
    return place if distance <= limit else None


@pytest.mark.parametrize("seed", range(6))
def test_winding_roads_give_the_literal_rule_in_any_order_and_in_km(seed):
    draw = random.Random(seed)
    latitude, longitude, miles, angle, stations = draw.uniform(-65, 65), draw.uniform(-170, 170), 0, 0, []
    for _ in range(60):
        step, angle = draw.choice((0.2, 0.5, 1, 3, 3, 12)), angle + draw.gauss(0, 0.6)
        latitude += step * MILE * math.sin(angle)
        longitude += step * MILE * math.cos(angle) / math.cos(math.radians(latitude))
        miles += step * draw.uniform(1, 1.2)
        stations.append(
            Station("", "5", "N", miles, True, latitude + 0.2 * (draw.random() < 0.05), longitude)
        )
    points = [
        Incident(0, "", "", "5", "N", None, "", *(at + draw.gauss(0, MILE) for at in station[5:7]))
        for station in draw.choices(stations, k=200)
    ]
    expected = [literal(stations, point.latitude, point.longitude) for point in points]
    assert 20 < expected.count(None) < 180
    twice = draw.sample(stations * 2, 120)
    assert [found.postmile for found in Roads(twice).place(points)] == pytest.approx(expected, abs=6e-4)
    in_km = Roads([station._replace(postmile=station.postmile * KM_PER_MILE) for station in twice], True)
    kilometres = [None if place is None else place * KM_PER_MILE for place in expected]
    assert [found.postmile for found in in_km.place(points)] == pytest.approx(kilometres, abs=6e-4)


@pytest.fixture(scope="module")
def district(shared_data):
    files = (shared_data / "samples/meta").glob("d04_*")
    events = [event for path in files for event in file_events(path, ReadOptions())]
    return Roads(station for event in events if isinstance(event, Metadata) for station in event.stations)


def test_the_real_cases_match(shared_data, district):
    with (shared_data / "samples/live/chp_placement_cases.csv").open() as table:
        cases = list(csv.DictReader(table))
    assert len(cases) == 108
    for case in cases:
        road = road_in(case["location"])
        assert road == (case["pems_freeway"], case["pems_direction"])
        expected = pytest.approx(float(case["rule_abs_pm"]), abs=0.0056) if case["rule_abs_pm"] else None
        assert district.postmile(*road, float(case["lat"]), float(case["lon"])) == expected, case


def test_real_incidents_land_where_pems_put_them(shared_data, district):
    rows = []
    for path in (shared_data / "samples/chp").glob("all_text_*"):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        rows += [line.split(",") for line in text.decode("latin-1").splitlines()]
    rows = [row for row in rows if len(row) == 20 and row[9] and row[10] and row[17]]
    points = [Incident(0, "", "", *road_in(row[5]), None, "", float(row[9]), float(row[10])) for row in rows]
    placed = [pair for pair in zip(district.place(points), rows, strict=True) if pair[0].postmile is not None]
    errors = [
        abs(ours.postmile - float(row[17]))
        for ours, row in placed
        if (ours.freeway, ours.direction) == (row[14], row[15].upper())
    ]
    assert len(placed) > 7800
    assert len(errors) >= 0.99 * len(placed)
    assert sum(error <= 0.06 for error in errors) >= 0.95 * len(errors)
