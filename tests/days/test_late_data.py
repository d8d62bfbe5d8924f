"""Late and differing data corrects a closed day."""

import gzip
import itertools

import pytest

from tests.monitors import LINK, Monitor
from tests.pems import chp_day, chp_line, live_feed, minute, station_day

DAYS = ("2022-01-13", "2022-01-14", "2022-01-15")
DAY = DAYS[0]
SEVEN = f"{DAY} 07:00"


def fed(folder, files):
    monitor = Monitor(folder)
    for name, content in files:
        monitor.feed(name, content)
    return monitor


def three_days(station, factor):
    return "".join(station_day(day, {station: (at * factor) % 7}) for at, day in enumerate(DAYS, 1))


def test_a_late_incident_or_station_revises_its_day_as_if_it_had_come_first(tmp_path):
    early = [("chp", "".join(chp_day(day, f"{9 + at}:00".zfill(5)) for at, day in enumerate(DAYS)))]
    early += [("one station", three_days(400001, 1))]
    monitor = fed(tmp_path, early)
    for late in (("late incident", chp_line(f"{DAYS[2]} 06:30", 7)), ("late station", three_days(400002, 4))):
        before, early = monitor.links(), [late, *early]
        assert before != monitor.feed(*late).links() == fed(tmp_path, early).links()


def test_a_reissued_file_replaces_its_rows_even_with_smaller_values_or_none(tmp_path):
    monitor = fed(tmp_path, [("chp", chp_day(DAY)), ("day", station_day(DAY, {400001: 100, 400002: 300}))])
    assert monitor.feed("day", station_day(DAY, {400001: 50, 400002: 300})).state(SEVEN) == 175
    assert monitor.feed("day", station_day(DAY, {400001: 50})).state(SEVEN) == 50
    assert not monitor.input_counts.skipped


def test_a_reissued_incident_file_can_withdraw_an_incident(tmp_path):
    monitor = fed(tmp_path, [("day", station_day(DAY, {400001: 1})), ("chp", chp_day(DAY, "07:00", "09:00"))])
    assert minute(monitor.feed("chp", chp_day(DAY, "09:00")).days()[DAY].incident.time) == f"{DAY} 09:00"
    assert monitor.feed("chp", chp_day(DAY)).days()[DAY].incident is None


def test_the_next_days_download_under_the_same_name_removes_nothing(tmp_path):
    monitor = Monitor(tmp_path)
    for day in DAYS:
        monitor.feed("today's readings", station_day(day, {400001: 1}))
        monitor.feed("today's incidents", chp_day(day, "07:00"))
    assert [bool(day.incident) for day in monitor.days().values()] == [True] * 3


def test_a_damaged_new_version_leaves_the_old_one_standing(tmp_path):
    monitor = fed(tmp_path, [("chp", chp_day(DAY)), ("day", station_day(DAY, {400001: 100}))])
    assert (
        monitor.feed("day", gzip.compress(station_day(DAY, {400001: 7}).encode())[:-30]).state(SEVEN) == 100
    )
    assert monitor.input_counts.skipped == {"damaged_file": 1}


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_between_two_files_the_larger_value_stands_and_the_live_feed_loses_to_both(tmp_path, order):
    files = [
        ("a", station_day(DAY, {400001: lambda at: 100 if at == 84 else 1})),
        ("b", station_day(DAY, {400001: lambda at: 120 if at == 84 else 1})),
        ("live", live_feed(SEVEN, {400001: 500})),
    ]
    monitor = fed(tmp_path, [("chp", chp_day(DAY)), *(files[at] for at in order)])
    assert monitor.state(SEVEN) == 120 and monitor.input_counts.skipped == {"conflict": 1}


def test_the_live_feed_keeps_each_slot_as_it_is_overwritten(tmp_path):
    monitor = Monitor(tmp_path, f'[window]\nstart = "06:00"\nend = "10:00"\n{LINK}').feed("chp", chp_day(DAY))
    for slot in range(72, 120):
        assert not monitor.days()
        monitor.feed("latest", live_feed(f"{DAY} {slot // 12:02}:{slot % 12 * 5:02}", {400001: slot}))
    assert monitor.days()[DAY].trajectories[0].states[-48:].tolist() == list(range(72, 120))
