"""When a day closes. The counts are of closed, open, pending and uncovered days."""

from datetime import date, timedelta

from tests.monitors import LINK, OTHER_LINK, Monitor
from tests.pems import chp_day, chp_line, station_day, station_line

DAY, NEXT = "2022-01-13", "2022-01-14"
FLOWS = {400001: 100, 400002: 200}


def dates(first, count):
    return [str(date.fromisoformat(first) + timedelta(step)) for step in range(count)]


def test_a_day_closes_with_the_windows_last_slot_and_no_sooner(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAY))
    assert monitor.feed("to 13:50", station_day(DAY, FLOWS, count=167)).counts() == (0, 1, 0, 0)
    assert monitor.feed("13:55", station_day(DAY, FLOWS, "13:55", 1)).counts() == (1, 0, 0, 0)


def test_a_file_for_the_whole_day_closes_a_link_that_fell_silent(tmp_path):
    readings = station_day(DAY, FLOWS, count=100) + station_day(DAY, {400009: 1})
    assert Monitor(tmp_path).feed("chp", chp_day(DAY)).feed("day", readings).counts() == (1, 0, 0, 0)


def test_so_do_24_hours_of_later_readings(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAY)).feed("morning", station_day(DAY, FLOWS, count=100))
    monitor.feed("next morning", station_day(NEXT, FLOWS, count=167))
    assert not monitor.days()
    monitor.feed("next 13:55", station_day(NEXT, FLOWS, "13:55", 1))
    assert list(monitor.days()) == [DAY]


def test_no_single_row_moves_the_clock(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAY)).feed("morning", station_day(DAY, FLOWS, count=100))
    assert monitor.feed("stray", station_line("2022-06-20 01:00", 400001, 5)).counts() == (0, 1, 0, 0)


def test_a_row_from_the_future_is_skipped_and_closes_nothing(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAY)).feed("morning", station_day(DAY, FLOWS, count=100))
    ahead = date.today() + timedelta(40)
    monitor.feed("ahead", station_day(ahead, FLOWS)).feed("chp ahead", chp_day(ahead))
    assert monitor.counts() == (0, 1, 0, 0)
    assert monitor.input_counts.skipped == {"future": 2 * 288 + 2}
    assert monitor.feed("next", station_day(NEXT, FLOWS)).counts() == (1, 0, 1, 0)


def test_one_roads_feed_twelve_hours_behind_anothers_closes_nothing_early(tmp_path):
    monitor = Monitor(tmp_path, LINK + OTHER_LINK).feed("chp", chp_day(DAY))
    monitor.feed("behind", station_day(DAY, FLOWS, count=144))
    monitor.feed("ahead", station_day(DAY, {400003: 1}, count=900, road="92,W"))
    assert monitor.counts(0) == (0, 1, 0, 0) and monitor.counts(1)[0] == 1


def test_nor_does_it_where_both_roads_are_in_one_table(tmp_path):
    rows = [f"{DAY} {at // 12:02}:{at % 12 * 5:02},{station},5\n" for station, count in
            ((400001, 144), (400003, 288)) for at in range(count)]  # fmt: skip
    monitor = Monitor(tmp_path, LINK + OTHER_LINK).feed("chp", chp_day(DAY))
    monitor.feed("table", "time,station,flow\n" + "".join(rows))
    assert (monitor.counts(0), monitor.counts(1)) == ((0, 1, 0, 0), (1, 0, 0, 0))


def test_a_silent_incident_feed_shows_as_pending_days_and_never_as_incident_free_ones(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAY))
    for day in dates(DAY, 5):
        monitor.feed(day, station_day(day, FLOWS))
    assert monitor.counts() == (1, 0, 4, 0)


def test_a_missing_month_of_incidents_shows_as_uncovered_days_and_holds_up_no_later_day(tmp_path):
    days = dates("2022-01-31", 30)
    monitor = Monitor(tmp_path).feed("readings", "".join(station_day(day, {400001: 1}) for day in days))
    monitor.feed("january", chp_day(days[0])).feed("march", chp_day(days[-1]))
    assert monitor.counts() == (2, 0, 0, 28) and list(monitor.days()) == ["2022-01-31", "2022-03-01"]
    assert monitor.feed("february", "".join(map(chp_day, days[1:-1]))).counts() == (30, 0, 0, 0)


def test_a_day_absent_from_the_readings_is_left_out_and_reported(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", "".join(chp_day(day, "07:00") for day in dates(DAY, 3)))
    [link] = monitor.feed("a", station_day(DAY, FLOWS)).feed("b", station_day("2022-01-15", FLOWS)).links()
    assert (link["days"], link["incident_days"], link["days_without_readings"]) == (2, 2, 1)


def test_an_incident_file_that_ends_inside_the_window_does_not_cover_the_day(tmp_path):
    incidents = chp_line(f"{DAY} 00:10") + chp_line(f"{DAY} 13:00")
    monitor = Monitor(tmp_path).feed("readings", station_day(DAY, FLOWS))
    assert monitor.feed("chp", incidents).counts() == (0, 0, 1, 0)
    assert monitor.feed("chp", incidents + chp_line(f"{DAY} 14:00")).counts() == (1, 0, 0, 0)


def test_the_config_can_declare_the_coverage(tmp_path):
    monitor = Monitor(tmp_path, f"incidents_complete = [{DAY}, {DAY}]\n{LINK}")
    assert monitor.feed("readings", station_day(DAY, FLOWS, count=576)).counts() == (1, 0, 1, 0)


def test_with_a_delay_the_incidents_count_as_complete_once_the_readings_are_that_far_on(tmp_path):
    monitor = Monitor(tmp_path, f"incidents_delay_minutes = 120\n{LINK}")
    assert monitor.feed("to 15:50", station_day(DAY, FLOWS, count=191)).counts() == (0, 0, 1, 0)
    assert monitor.feed("15:55", station_day(DAY, FLOWS, "15:55", 1)).counts() == (1, 0, 0, 0)
