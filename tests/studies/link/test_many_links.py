import re
from dataclasses import replace

import pytest

from monitor.reports.pages import StatusPages
from monitor.reports.pages.draw import draw
from monitor.reports.pages.drawing import Drawing, Plot
from monitor.reports.pages.report import report
from tests.reports.pages.roads import district


def listed(page):
    return re.findall(r'<th scope="row">.*?<bdi>(.*?)</bdi>', page.decode())


def drawn(page):
    return re.findall(r"<h2><i>\d+</i><bdi>(.*?)</bdi>", page.decode())


def roads(*span):
    return [f"road {number}" for number in range(*span)]


def test_hundreds_of_links_are_all_listed_and_the_top_ones_drawn_under_10_mb(snapshot):
    # The links are alike, so one real drawing serves for all.
    drawing = draw(snapshot.config, snapshot.links[0])
    page = report(district(snapshot, 900), lambda *_: drawing)
    assert len(page) < 10_000_000
    assert listed(page) == roads(900)
    assert drawn(page) == roads(20)
    assert b"Plots follow for 20 of them" in page


def test_heavy_plots_make_for_fewer_links_and_not_a_larger_file(snapshot):
    heavy = Drawing(None, (), (Plot("Heavy", "", "A" * 2_000_000),))
    page = report(district(snapshot, 300), lambda *_: heavy)
    assert len(page) < 10_000_000
    # The area takes one such plot too.
    assert drawn(page) == roads(3)


def test_a_network_is_drawn_though_it_ranks_last(snapshot):
    many = replace(snapshot, links=(*district(snapshot, 50).links, snapshot.links[-1]))
    assert drawn(report(many, lambda *_: Drawing(None, (), ()))) == [*roads(19), "both"]


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({}, roads(100)),
        ({"page": ["3"]}, roads(200, 250)),
        ({"find": ["ROAD 24"]}, ["road 24", *roads(240, 250)]),
        ({"find": ["bridge"]}, []),
    ],
)
def test_the_status_page_lists_a_hundred_links_at_a_time_and_finds_by_name(snapshot, query, names):
    status, page = StatusPages().page(district(snapshot, 250), query)
    assert (status, listed(page)) == (200, names)
