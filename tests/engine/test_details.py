"""What only a page needs is made when one asks, in short turns."""

from contextlib import closing

import pytest

from monitor.engine.details import Details
from tests.monitors import Monitor
from tests.pems import chp_day, station_day
from tests.studies.overview.towns import survey_of


@pytest.fixture
def fed(tmp_path):
    with closing(Monitor(tmp_path)) as fed:
        for day in range(10, 14):
            feed_day(fed, f"2022-01-{day}")
        yield fed


def feed_day(fed, day):
    fed.feed(f"readings {day}", station_day(day, {400001: lambda slot: slot}))
    fed.feed(f"chp {day}", chp_day(day, "07:07"))


def test_a_service_surveys_only_when_asked_a_day_at_a_turn_and_then_rests(fed):
    now = [0]

    def clock():
        now[0] += 1
        return now[0]

    def turns(count):
        for _ in range(count):
            details.work(fed.pipeline.make_details, fed.pipeline.runner.revision)
        details.ask()
        return survey_of(fed.snapshot())

    details = Details(clock)
    assert turns(30) is None
    assert turns(4) is None
    first = turns(30)
    assert first.total.incidents == 4
    feed_day(fed, "2022-01-14")
    assert turns(30) is first
    now[0] += 10_000
    second = turns(30)
    assert second.total.incidents == 5
    now[0] += 10_000
    assert turns(30) is second


def test_while_a_page_is_open_and_data_comes_the_rest_doubles_from_a_second_to_a_minute():
    made, details = [], Details(lambda: now)

    def make():
        made.append(now)
        yield

    for now in range(200):
        details.ask()
        details.work(make, now)
    assert made == [0, 1, 3, 7, 15, 31, 63, 123, 183]
