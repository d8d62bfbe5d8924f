"""From stations' readings to a link's state, and from incidents to a link's first."""

import pytest

from tests.monitors import LINK, OTHER_LINK, Monitor
from tests.pems import chp_day, chp_line, minute, station_day, station_line

DAY = "2022-01-13"
BOTH = {400001: 100, 400002: 200}


def closed(folder, readings, config=LINK, incidents=None):
    return Monitor(folder, config).feed("chp", incidents or chp_day(DAY)).feed("readings", readings)


def but_at_seven(*lines):
    """A whole day in which 07:00 has only these lines."""
    return station_day(DAY, BOTH, count=84) + "".join(lines) + station_day(DAY, BOTH, "07:05", 203)


def test_the_state_is_the_mean_over_the_stations_to_six_decimals(tmp_path):
    config = LINK.replace("400002", "400002, 400003")
    monitor = closed(tmp_path, station_day(DAY, {400001: 1, 400002: 1, 400003: 2, 400009: 999}), config)
    assert monitor.state(f"{DAY} 07:00") == 1.333333
    assert not monitor.input_counts.skipped


@pytest.mark.parametrize(("flow", "state"), [("", 200), ("0", 100), ("-1", 200)])
def test_flow_blank_zero_and_minus_one_are_missing_zero_and_missing(tmp_path, flow, state):
    lines = station_line(f"{DAY} 07:00", 400001, flow), station_line(f"{DAY} 07:00", 400002, 200)
    assert closed(tmp_path, but_at_seven(*lines)).state(f"{DAY} 07:00") == state


@pytest.mark.parametrize(("least", "state"), [(0, 200), (0.5, 200), (0.51, None), (1, None)])
def test_with_too_few_stations_the_state_is_missing(tmp_path, least, state):
    readings = but_at_seven(station_line(f"{DAY} 07:00", 400002, 200))
    assert closed(tmp_path, readings, f"min_coverage = {least}\n{LINK}").state(f"{DAY} 07:00") == state


@pytest.mark.parametrize(("least", "state"), [(0, 150), (50, 150), (51, 200)])
def test_imputed_readings_stand_unless_min_observed_says_otherwise(tmp_path, least, state):
    time = f"{DAY} 07:00"
    readings = but_at_seven(station_line(time, 400001, 100, observed=50), station_line(time, 400002, 200))
    assert closed(tmp_path, readings, f"min_observed = {least}\n{LINK}").state(time) == state


def test_a_station_with_no_rows_for_hours_has_missing_slots_and_never_zeros(tmp_path):
    readings = station_day(DAY, {400001: 100}, count=84) + station_day(DAY, {400001: 100}, "10:00", 168)
    monitor = closed(tmp_path, readings)
    states = [monitor.state(f"{DAY} {clock}") for clock in ("06:55", "07:00", "09:55", "10:00")]
    assert states == [100, None, None, 100]
    assert monitor.days()[DAY].coverage == 60 / 96


def test_the_same_row_twice_or_the_same_file_twice_counts_once(tmp_path):
    lines = [station_line(f"{DAY} 07:00", *pair) for pair in ((400001, 100), (400001, 100), (400002, 400))]
    monitor = closed(tmp_path, but_at_seven(*lines), incidents=chp_day(DAY, "07:07"))
    once = monitor.links()
    assert monitor.state(f"{DAY} 07:00") == 250 and once[0]["tests"][0]["cases"] == 1
    monitor.feed("copy", but_at_seven(*lines)).feed("chp copy", chp_day(DAY, "07:07"))
    assert monitor.links() == once and not monitor.input_counts.skipped


def test_one_batch_across_midnight_gives_both_days_their_rows(tmp_path):
    config = (
        f'incidents_complete = [2022-01-13, 2022-01-14]\n[window]\nstart = "00:00"\nend = "24:00"\n{LINK}'
    )
    monitor = Monitor(tmp_path, config).feed("both", station_day(DAY, {400001: lambda at: at}, "23:00", 300))
    assert monitor.state(f"{DAY} 23:55") == 11
    assert monitor.state("2022-01-14 00:00") == 12
    # A lag at the day's start reads the evening before.
    assert monitor.days()["2022-01-14"].trajectories[0].states[3:15].tolist() == list(range(12))


def test_stations_in_another_order_on_the_next_day_give_the_same(tmp_path):
    flows = {400001: lambda at: at * 0.1, 400002: 0.7}
    turned = dict(reversed(flows.items()))
    monitor = closed(tmp_path, station_day(DAY, flows) + station_day("2022-01-14", turned))
    first, second = monitor.feed("next", chp_day("2022-01-14")).days().values()
    assert first.trajectories[0].states.tolist() == second.trajectories[0].states.tolist()


@pytest.mark.parametrize(("lag", "slot"), [(1, "07:00"), (3, "06:50")])
def test_the_lag_counts_back_from_the_incidents_slot(tmp_path, lag, slot):
    readings = station_day(DAY, {400001: lambda at: at})
    monitor = closed(tmp_path, readings, f"[gap]\nlag = {lag}\n{LINK}", chp_day(DAY, "07:07"))
    assert monitor.results()[0].findings[0].quartiles[0][1] == monitor.state(f"{DAY} {slot}")


@pytest.mark.parametrize(
    ("clocks", "first"),
    [
        (("09:00", "07:07"), "07:07"),
        (("05:59", "13:59"), "13:59"),
        (("06:00",), "06:00"),
        (("05:59", "14:00"), None),
    ],
)
def test_only_the_first_incident_inside_the_window_counts(tmp_path, clocks, first):
    incident = closed(tmp_path, station_day(DAY, BOTH), incidents=chp_day(DAY, *clocks)).days()[DAY].incident
    assert (incident and minute(incident.time)) == (first and f"{DAY} {first}")


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ({"postmile": 1.0}, True),
        ({"postmile": 4.0}, True),
        ({"road": "580,e"}, True),
        ({"postmile": 4.001}, False),
        ({"road": "580,W"}, False),
        ({"road": "58,E"}, False),
    ],
)
def test_an_incident_belongs_to_the_link_whose_road_and_closed_range_hold_it(tmp_path, fields, counts):
    monitor = closed(tmp_path, station_day(DAY, BOTH), LINK + OTHER_LINK, chp_day(DAY, "07:07", **fields))
    assert (monitor.days()[DAY].incident is not None) == counts


@pytest.mark.parametrize(
    ("kinds", "first"), [('"all"', "07:00"), ('"collisions"', "09:00"), ('["1125"]', "08:00")]
)
def test_incident_codes_are_matched_whole(tmp_path, kinds, first):
    incidents = chp_day(DAY, "09:00") + "".join(
        chp_line(f"{DAY} {clock}", 7, kind=kind)
        for clock, kind in (("07:00", "1125A-Animal Hazard"), ("08:00", "1125-Traffic Hazard"))
    )
    monitor = closed(tmp_path, station_day(DAY, BOTH), f"incidents = {kinds}\n{LINK}", incidents)
    assert minute(monitor.days()[DAY].incident.time) == f"{DAY} {first}"


def test_an_incident_on_a_links_road_with_no_postmile_is_reported(tmp_path):
    monitor = closed(tmp_path, station_day(DAY, BOTH), incidents=chp_day(DAY, "07:07", postmile=""))
    assert monitor.days()[DAY].incident is None and monitor.input_counts.skipped == {"unplaced_incident": 1}


def test_a_network_has_its_links_states_side_by_side_and_the_first_incident_of_any(tmp_path):
    config = f'{LINK}{OTHER_LINK}[[network]]\nname = "N"\nlinks = ["A", "B"]'
    incidents = chp_day(DAY, "09:00") + chp_line(f"{DAY} 08:00", 7, "92,W")
    day = closed(tmp_path, station_day(DAY, BOTH | {400003: 7}), config, incidents).days(2)[DAY]
    assert day.trajectories[0].states[20].tolist() == [150, 7]
    assert minute(day.incident.time) == f"{DAY} 08:00"


def test_days_are_selected_at_the_top_and_in_a_link(tmp_path):
    config = f"from = 2022-01-14\nto = 2022-01-15\nexclude_dates = [2022-01-15]\n{LINK}to = 2022-01-16\n"
    monitor = Monitor(tmp_path, config)
    for day in ("2022-01-13", "2022-01-14", "2022-01-15", "2022-01-16", "2022-01-17"):
        monitor.feed(f"chp {day}", chp_day(day)).feed(day, station_day(day, BOTH))
    assert list(monitor.days()) == ["2022-01-14", "2022-01-16"]
