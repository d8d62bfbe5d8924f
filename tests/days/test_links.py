import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config.shard import Shard
from monitor.days.links import stretches
from monitor.days.metadata import mainline_stations
from monitor.errors import UsageError
from stream_sources.records import Metadata, Station


def road(*postmiles):
    return [Station(str(400000 + at), "580", "E", postmile, True) for at, postmile in enumerate(postmiles)]


def test_a_road_is_cut_into_stretches_that_break_where_stations_are_far_apart():
    links = stretches(road(*range(11), 20, 21))
    assert [link.postmiles for link in links] == [(0, 5.5), (5.501, 10.25), (19.75, 21.25)]
    assert [len(link.stations) for link in links] == [6, 5, 2]


@given(
    st.lists(st.integers(0, 12_000).map(lambda at: at / 1000), min_size=1, max_size=30),
    st.sampled_from([0.1, 1, 5]),
)
def test_every_station_lies_on_just_one_stretch_and_no_two_share_a_postmile_or_a_name(postmiles, miles):
    stations = road(*postmiles)
    links = stretches(stations, miles)
    for station in stations:
        [link] = [link for link in links if link.postmiles[0] <= station.postmile <= link.postmiles[1]]
        assert [link] == [link for link in links if station.id in link.stations]
    assert all(one.postmiles[1] < other.postmiles[0] for one, other in itertools.pairwise(links))
    assert len({link.name for link in links}) == len(links)


def test_one_station_in_two_metadata_versions_is_in_a_link_once_at_its_latest_place():
    versions = [Metadata(tuple(road(30, 31)), 2, "4"), Metadata(tuple(road(1, 2, 3)), 1, "4")]
    for order in (versions, versions[::-1]):
        [link] = stretches(mainline_stations(order))
        assert (link.stations, link.postmiles) == (("400000", "400001"), (29.75, 31.25))


@pytest.mark.parametrize("first", [0, 1])
def test_shards_numbered_from_zero_or_one_take_every_corridor_once(first):
    shards = [Shard.parse(f"{first + at}/3") for at in range(3)]
    takers = [[shard.takes(f"{freeway}-N") for shard in shards] for freeway in range(300)]
    assert all(sum(row) == 1 for row in takers) and all(
        sum(share) > 70 for share in zip(*takers, strict=True)
    )


def test_a_shards_share_never_changes():
    # Stores depend on it: a shard keeps only its own links' stations.
    assert [key for key in ("5-N", "5-S", "80-E", "80-W", "101-N") if Shard.parse("1/2").takes(key)] == [
        "80-E"
    ]


@pytest.mark.parametrize("text", ["4/3", "1/0", "2", "a/b", "-1/2"])
def test_a_wrong_shard_is_refused(text):
    with pytest.raises(UsageError, match="--shard must be I/N"):
        Shard.parse(text)
