"""Faulty detectors are warned of, and left out or allowed for where the config says so."""

import random

import numpy as np
import pytest

from stream_sources.records import Origin, Readings
from stream_sources.source import Begin, End
from tests.monitors import Monitor
from tests.outputs import metrics_of

CONFIG = 'incidents_complete = [2022-01-01, 2022-12-31]\n[[link]]\nname = "A"\nstations = [1, 2, 3]\n'
# 2022-01-03, a Monday.
FIRST = 18_995


def traffic(days=40):
    """By day, station and slot. The stations carry about 100, 200 and 600, and half of that at weekends."""
    weekly = np.where(np.arange(days) % 7 >= 5, 0.5, 1)[:, None, None]
    return np.rint(np.random.default_rng(1).normal(1, 0.03, (days, 3, 288)) * [[100], [200], [600]] * weekly)


def fed(flows, settings="", order=None):
    monitor = Monitor(None, CONFIG + settings)
    for day in order or range(len(flows)):
        grid = Readings(FIRST + day, 0, ("1", "2", "3"), {"flow": flows[day]})
        monitor.take([Begin(Origin(f"day {day}"), "here"), grid, End()])
    return monitor


def warnings(monitor):
    return monitor.warned("detector")


def states(monitor):
    return np.array([day.trajectories[0].states for day in monitor.days().values()])


def test_sound_detectors_raise_no_warning_though_a_holiday_empties_the_road():
    flows = traffic()
    flows[15:22] //= 2
    assert not warnings(fed(flows))


@pytest.mark.parametrize(
    ("value", "text"), [(0, "is 0 all day"), (255, "stuck for hours at 255"), (2400, "up to 2400")]
)
def test_a_warning_has_the_station_the_value_and_the_dates_and_is_logged_once(caplog, value, text):
    flows = traffic(9)
    flows[[2, 3, 7], 1] = value
    monitor = fed(flows)
    [warning] = warnings(monitor)
    assert warning.startswith("station 2: flow") and text in warning
    assert "3 days (2022-01-05 to 2022-01-06, 2022-01-10)" in warning and caplog.text.count(text) == 1
    assert 'precursor_warnings{kind="detector"} 1.0' in metrics_of(monitor.snapshot())


def test_suspect_values_count_unless_the_config_drops_them():
    flows, blank = traffic(5), traffic(5)
    flows[2, 2], blank[2, 2] = 0, np.nan
    assert states(fed(flows))[2] == pytest.approx(flows[2, :, 57:168].mean(axis=0))
    assert np.array_equal(states(fed(flows, '[detectors]\nsuspect_values = "drop"')), states(fed(blank)))


def test_a_correction_takes_its_warning_along():
    flows = traffic(3)
    flows[1, 0] = 0
    monitor = fed(flows)
    grid = Readings(FIRST + 1, 0, ("1", "2", "3"), {"flow": traffic(3)[1]})
    assert warnings(monitor)
    monitor.take([Begin(Origin("correction"), "here"), grid, End()])
    assert not warnings(monitor)


def test_a_lasting_step_is_dated_and_dates_that_leave_it_out_end_the_warning():
    flows = traffic()
    flows[19:, 1] //= 1.7
    [warning] = warnings(fed(flows))
    assert warning.startswith("station 2: flow steps from about 200 to about 117 on 2022-01-22")
    assert not warnings(fed(flows, "from = 2022-01-22"))


def dropping_out(station):
    flows = traffic()
    flows[1::2, station, 80:120] = np.nan
    return flows


def test_a_state_that_jumps_is_warned_of_but_not_for_a_station_of_the_links_own_level():
    [warning] = warnings(fed(dropping_out(2)))
    assert "jumps as unequal stations drop out" in warning and "station 3 (about 524) from 21%" in warning
    flows = dropping_out(1)
    flows[:, 2] //= 2
    assert not warnings(fed(flows))


def test_allowing_for_levels_takes_the_jumps_out_in_whatever_order_the_days_come():
    allow, whole = "[detectors]\nallow_for_levels = true", states(fed(traffic()))
    monitor = fed(dropping_out(2), allow)
    assert np.abs(states(fed(dropping_out(2))) / whole - 1).max() > 0.5
    assert np.abs(states(monitor) / whole - 1).max() < 0.15 and not warnings(monitor)
    assert np.array_equal(states(monitor)[::2], whole[::2])
    shuffled = fed(dropping_out(2), allow, random.Random(1).sample(range(40), 40))
    assert np.array_equal(states(shuffled), states(monitor))


def test_readings_that_come_one_by_one_every_quarter_of_an_hour_are_warned_of():
    flows = traffic(2)
    flows[:, :, np.arange(288) % 3 > 0] = np.nan
    assert "no two readings 5 minutes apart on 2 days" in warnings(fed(flows))[0]
