import re

import pytest

from tests.outputs import drawing_of, report_of, results, status_page
from tests.reports.pages.roads import district
from tests.studies.link.one_link import draw, heavy_drawing


def listed(page):
    return re.findall(r'<th scope="row">.*?<bdi>(.*?)</bdi>', page)


def drawn(page):
    return re.findall(r"<h2><i>\d+</i><bdi>(.*?)</bdi>", page)


def roads(*span):
    return [f"road {number}" for number in range(*span)]


def test_hundreds_of_links_are_all_listed_and_the_top_ones_drawn_under_10_mb(snapshot):
    # The links are alike, so one real drawing serves for all.
    page = report_of(district(snapshot, 900), draw(snapshot))
    assert len(page.encode()) < 10_000_000
    assert listed(page) == roads(900)
    assert drawn(page) == roads(20)
    assert "Plots follow for 20 of them" in page


def test_heavy_plots_make_for_fewer_links_and_not_a_larger_file(snapshot):
    page = report_of(district(snapshot, 300), heavy_drawing(2_000_000))
    assert len(page.encode()) < 10_000_000
    # The area takes one such plot too.
    assert drawn(page) == roads(3)


def test_a_network_is_drawn_though_it_ranks_last(snapshot):
    many = district(snapshot, 50, results(snapshot)[-1])
    assert drawn(report_of(many, drawing_of())) == [*roads(19), "both"]


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({}, roads(100)),
        ({"page": "3"}, roads(200, 250)),
        ({"find": "ROAD 24"}, ["road 24", *roads(240, 250)]),
        ({"find": "bridge"}, []),
    ],
)
def test_the_status_page_lists_a_hundred_links_at_a_time_and_finds_by_name(snapshot, query, names):
    status, page = status_page(district(snapshot, 250), **query)
    assert (status, listed(page)) == (200, names)
