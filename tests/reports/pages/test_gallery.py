import threading
from contextlib import closing

import pytest

from monitor.reports.pages.gallery import MOST_KEPT, MOST_QUEUED, Gallery
from monitor.reports.pages.plot_process import NotDrawn
from tests.deploy import risky_road
from tests.monitors import Monitor
from tests.outputs import drawing_of, results, status_page
from tests.pems import chp_day, station_day
from tests.programs import eventually
from tests.reports.pages.roads import district


class Painter:
    """Draws nothing, and only while `free` is set."""

    def __init__(self):
        self.asked, self.broken, self.free = [], False, threading.Event()
        self.free.set()

    def draw(self, config, sketch):
        self.asked.append(sketch.subject.name)
        self.free.wait()
        if self.broken:
            raise NotDrawn("out of ink")
        return drawing_of(last_day=sketch.subject.last_day)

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


@pytest.fixture
def road(tmp_path):
    """From 3 to 5 January."""
    with closing(Monitor(tmp_path, risky_road.config("A"))) as monitor:
        for number in range(3):
            feed_day(monitor, number)
        yield monitor


def feed_day(monitor, number):
    for file in risky_road.files(number):
        monitor.feed(*file)


def is_current(snapshot, gallery, name):
    """After a visit to the link's page."""
    return 'id="drawn"' not in status_page(snapshot, gallery, link=name)[1]


def names(snapshot):
    return [link.name for link in results(snapshot)]


def test_a_link_is_drawn_again_only_when_its_days_change(road, painter, patient):
    def drawings():
        assert is_current(road.snapshot(), patient, "A")
        return len(painter.asked)

    assert drawings() == drawings() == 1
    road.feed("morning", station_day("2022-01-06", {400001: 7}, count=12))
    assert drawings() == 1
    feed_day(road, 3)
    assert drawings() == 2
    road.feed("larger", station_day("2022-01-04", {400001: 900}, "06:00", 12))
    assert drawings() == 3
    road.feed("late", chp_day("2022-01-03", "06:02"))
    assert drawings() == 4


def test_older_plots_are_shown_with_their_date_until_newer_ones_are_drawn(road, painter, hasty):
    eventually(lambda: is_current(road.snapshot(), hasty, "A"))
    painter.free.clear()
    feed_day(road, 3)
    assert "days up to <b>2022-01-05</b>" in status_page(road.snapshot(), hasty, link="A")[1]
    painter.free.set()
    eventually(lambda: is_current(road.snapshot(), hasty, "A"))


def test_a_failure_is_shown_logged_once_and_tried_again(snapshot, painter, patient, caplog):
    painter.broken = True
    for _ in range(2):
        status, page = status_page(snapshot, patient, link="constant")
        assert (status, "could not be drawn" in page) == (200, True)
    assert caplog.text.count("out of ink") == 1
    painter.broken = False
    assert "could not be drawn" not in status_page(snapshot, patient, link="constant")[1]


def test_many_visits_queue_only_a_few_drawings(snapshot, painter, hasty):
    first, *others, last = names(many := district(snapshot, 50))
    painter.free.clear()
    status_page(many, hasty, link=first)
    eventually(lambda: painter.asked)
    for name in others:
        status_page(many, hasty, link=name)
    painter.free.set()
    eventually(lambda: is_current(many, hasty, last))
    assert set(painter.asked) == {first, *others[:MOST_QUEUED], last}


def test_the_drawing_visited_longest_ago_is_the_first_to_go(snapshot, painter, patient):
    first, second, *others, last = names(many := district(snapshot, MOST_KEPT + 1))
    for name in (first, second, *others, first, last, first, second):
        status_page(many, patient, link=name)
    assert (painter.asked.count(first), painter.asked.count(second)) == (1, 2)
