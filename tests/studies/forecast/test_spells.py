import numpy as np
import pytest

from monitor.studies.forecast.spells import Lister, Listing
from tests.studies.forecast import literal


def played(lister, expected):
    listing = Listing.empty(len(expected[0]))
    for slot, values in enumerate(expected):
        listing = lister.after(listing, slot, np.array(values, float))
        yield {(one.since, one.origin): set(range(one.first, one.end)) for one in listing.spells}


@pytest.mark.parametrize("seed", range(12))
def test_the_list_is_that_of_the_rules_written_out(seed):
    draw = np.random.default_rng(seed)
    size, most = draw.integers(1, 40), int(draw.integers(1, 6))
    expected, touching = draw.lognormal(0, 1, (150, size)), draw.random(size - 1) < 0.8
    ours = list(played(Lister(touching, 2.5, 7, most), expected))
    assert ours == list(literal.lists(expected.tolist(), touching, 2.5, 7, most)) and any(ours)


def test_a_stretch_turns_off_at_its_third_calm_slot_in_a_row():
    lists = played(Lister(np.zeros(0, bool), 2, 5, 5), [[3], [5], [1], [1], [2], [1], [1], [1], [3]])
    assert list(map(len, lists)) == [0, 1, 1, 1, 1, 1, 1, 0, 0]


def test_a_listed_spell_gives_way_only_to_one_of_twice_its_score():
    lists = played(Lister(np.zeros(1, bool), 2, 5, 1), [[6, 0], [6, 11], [6, 13]])
    assert list(lists) == [{(0, 0): {0}}, {(0, 0): {0}}, {(2, 1): {1}}]
