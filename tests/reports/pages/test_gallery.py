import threading
from contextlib import closing
from dataclasses import replace

import pytest

from monitor.reports.pages import StatusPages
from monitor.reports.pages.drawing import Drawing
from monitor.reports.pages.gallery import MOST_KEPT, MOST_QUEUED, Gallery
from monitor.reports.pages.worker import NotDrawn
from tests.programs import eventually
from tests.reports.pages.roads import district


class Painter:
    """Draws nothing, and only while `free` is set."""

    def __init__(self):
        self.asked, self.broken, self.free = [], False, threading.Event()
        self.free.set()

    def draw(self, config, link):
        self.asked.append(link.name)
        self.free.wait()
        if self.broken:
            raise NotDrawn("out of ink")
        return Drawing(link.last_day, (), ())

    def rest(self):
        pass

    def close(self):
        self.free.set()


@pytest.fixture
def painter():
    return Painter()


@pytest.fixture
def patient(painter):
    with closing(Gallery(painter, first_wait=60, later_wait=60)) as gallery:
        yield gallery


@pytest.fixture
def hasty(painter):
    with closing(Gallery(painter, first_wait=0, later_wait=0)) as gallery:
        yield gallery


def test_a_link_is_drawn_again_only_when_its_days_change(snapshot, painter, patient):
    link = snapshot.links[0]
    for visited in (link, replace(link), replace(link, days=link.days[:-1])):
        assert patient.visit(snapshot.config, visited).drawing.last_day == visited.last_day
    assert len(painter.asked) == 2


def test_older_plots_are_shown_with_their_date_until_newer_ones_are_drawn(snapshot, painter, hasty):
    link = snapshot.links[0]
    eventually(lambda: hasty.visit(snapshot.config, replace(link, days=link.days[:-1])).drawing)
    painter.free.clear()
    page = StatusPages(hasty).page(snapshot, {"link": [link.name]})[1]
    assert b"days up to <b>2021-05-22</b>" in page
    painter.free.set()
    eventually(lambda: hasty.visit(snapshot.config, link).is_of(link))


def test_a_failure_is_shown_logged_once_and_tried_again(snapshot, painter, patient, caplog):
    pages, query = StatusPages(patient), {"link": ["constant"]}
    painter.broken = True
    for _ in range(2):
        status, page = pages.page(snapshot, query)
        assert (status, b"could not be drawn" in page) == (200, True)
    assert caplog.text.count("out of ink") == 1
    painter.broken = False
    assert b"could not be drawn" not in pages.page(snapshot, query)[1]


def test_many_visits_queue_only_a_few_drawings(snapshot, painter, hasty):
    first, *others, last = district(snapshot, 50).links
    painter.free.clear()
    hasty.visit(snapshot.config, first)
    eventually(lambda: painter.asked)
    for link in others:
        hasty.visit(snapshot.config, link)
    painter.free.set()
    eventually(lambda: hasty.visit(snapshot.config, last).drawing)
    assert set(painter.asked) == {link.name for link in (first, *others[:MOST_QUEUED], last)}


def test_the_drawing_visited_longest_ago_is_the_first_to_go(snapshot, painter, patient):
    first, second, *others, last = district(snapshot, MOST_KEPT + 1).links
    for link in (first, second, *others, first, last, first, second):
        patient.visit(snapshot.config, link)
    assert (painter.asked.count(first.name), painter.asked.count(second.name)) == (1, 2)
