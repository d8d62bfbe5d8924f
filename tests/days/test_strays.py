"""Readings that lie far from all the others in time, and incidents that come twice."""

import pytest

from tests.kafka.test_messages import events
from tests.monitors import LINK, Monitor
from tests.pems import chp_day, station_day, station_line

COMPLETE = "incidents_complete = [1970-01-01, 2022-12-31]\n"
DAYS = [f"2021-01-{day}" for day in range(13, 19)]


def filled(folder, config=COMPLETE + LINK):
    monitor = Monitor(folder, config)
    for at, day in enumerate(DAYS):
        monitor.feed(day, station_day(day, {400001: lambda slot, at=at: 100 + slot * (at + 1) % 17}))
        monitor.feed(f"chp {day}", chp_day(day, f"{7 + at:02}:10"))
    return monitor


def far(monitor):
    return [text for text in monitor.warned("input") if "far from all their others" in text]


@pytest.mark.parametrize(
    "times",
    [
        ["1970-01-01 07:00"],
        ["2000-01-01 00:00", "2000-01-01 08:05", "2012-01-13 09:00"],
        ["2022-01-13 08:00"],
    ],
)
def test_a_few_stray_readings_change_no_result_and_their_file_is_named(tmp_path, times):
    monitor = filled(tmp_path)
    before = monitor.document()
    monitor.feed("odd.txt", "".join(station_line(time, 400002, 300) for time in times))
    assert all(monitor.document()[key] == before[key] for key in ("links", "areas"))
    [warning] = far(monitor)
    assert all(
        words in warning for words in ("odd.txt: ", "station 400002", times[0][:10], "too few to count")
    )
    # As more come for that day, it is a day like any other.
    monitor.feed("odd.txt", station_day(times[0][:10], {400002: lambda slot: slot}))
    assert times[0][:10] in monitor.days() and "they count" in far(monitor)[-1]


def test_a_stray_message_is_named_by_its_partition(tmp_path):
    monitor = filled(tmp_path).take(
        events("readings", {"time": "1970-01-01 07:00", "station": 400001, "flow": 3})
    )
    assert far(monitor)[0].startswith("kafka:") and monitor.links()[0]["days_without_readings"] == 0


def test_days_that_the_config_leaves_out_and_a_second_season_are_not_warned_of(tmp_path):
    stray = station_day("1970-01-01", {400001: lambda slot: slot})
    assert not far(filled(tmp_path, "from = 2021-01-01\n" + COMPLETE + LINK).feed("odd", stray))
    assert not far(filled(tmp_path).feed("more", station_day("2022-06-01", {400001: 5}, count=288 * 6)))


@pytest.mark.parametrize("again", ["a rotated log", "rows repeated in one file", "messages sent again"])
def test_an_incident_is_accounted_for_once_however_often_it_comes(tmp_path, again):
    monitor, lines = filled(tmp_path), chp_day(DAYS[0], "07:10")
    before = monitor.document()["incidents"]
    if again == "messages sent again":
        monitor.take(events("incidents", lines)).take(events("incidents", lines))
    else:
        monitor.feed(*(("log.1", lines) if again == "a rotated log" else (f"chp {DAYS[0]}", lines * 2)))
    assert monitor.document()["incidents"] == before and before["on_links"] == 6
