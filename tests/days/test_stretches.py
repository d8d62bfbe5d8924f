import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.days.stretches import Stretches
from stream_sources.records import KM_PER_MILE, Incident, Station


def road(*postmiles, way="N", system=""):
    return [
        Station(f"{system}{way}{at}", "5", way, pm, True, system=system) for at, pm in enumerate(postmiles)
    ]


def ends(stretches):
    return list(zip(stretches.low.tolist(), stretches.high.tolist(), strict=True))


def at(postmile, way="N", system=""):
    return Incident(0, freeway="5", direction=way, postmile=postmile, system=system)


def test_a_stretch_runs_halfway_to_each_neighbour_and_an_end_mirrors_its_inner_half():
    assert ends(Stretches(road(14, 10, 12, 20), KM_PER_MILE)) == [(9, 11), (11, 13), (13, 17), (17, 23)]


def test_a_stretch_reaches_8_km_at_most_and_a_lone_one_half_a_kilometre_in_either_unit():
    assert ends(Stretches(road(10, 50), KM_PER_MILE)) == [(2, 18), (42, 58)]
    assert Stretches(road(10, 50) + road(3, way="S"), 1).km == pytest.approx([16, 16, 1])


def test_stations_at_one_postmile_each_keep_the_least_length():
    assert Stretches(road(1, 2, 2, 2, 3), KM_PER_MILE).km == pytest.approx([1, 0.5, 0.05, 0.5, 1])


def test_an_incident_on_a_border_lies_on_the_lower_stretch_and_one_off_the_road_on_none():
    stretches = Stretches(road(10, 12), KM_PER_MILE)
    found = [stretches.of(one) for one in (*map(at, (8.9, 9, 11, 11.1, 13, 13.1, None)), at(10, "S"))]
    assert found == [None, 0, 0, 1, 1, None, None, None]


def test_roads_that_share_a_number_stay_apart_and_a_station_for_both_directions_takes_either():
    stretches = Stretches(road(10, system="I") + road(10, system="US") + road(30, way="BOTH"), KM_PER_MILE)
    found = [stretches.of(one) for one in (at(10, system="US"), at(10, system="I"), at(30), at(30, "S"))]
    assert [stretches.ids[one] for one in found] == ["USN0", "IN0", "BOTH0", "BOTH0"]


@given(st.lists(st.integers(0, 600), min_size=1, max_size=8), st.lists(st.integers(-200, 1400), max_size=20))
def test_each_incident_goes_to_its_nearest_station_whether_placed_alone_or_with_others(tenths, twentieths):
    stretches = Stretches(road(*(one / 10 for one in tenths)), KM_PER_MILE)
    postmiles = [one / 20 for one in twentieths]
    alone = [stretches.of(at(one)) for one in postmiles]
    together = stretches.of_many("5", "N", "", np.array([*postmiles, np.nan]))
    assert together.tolist() == [-1 if one is None else one for one in (*alone, None)]
    assert all(one[1] <= then[0] for one, then in itertools.pairwise(ends(stretches)))
    for postmile, found in zip(postmiles, alone, strict=True):
        nearest = min(abs(one / 10 - postmile) for one in tenths)
        if found is not None:
            assert abs(stretches.stations[found].postmile - postmile) == pytest.approx(nearest, abs=1e-6)
        elif min(tenths) <= 10 * postmile <= max(tenths):
            assert nearest > 8
