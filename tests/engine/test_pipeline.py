"""From rows to the JSON: against a literal batch version, and whatever the order, repeats and batches."""

import math
import random
from collections import defaultdict
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.monitors import LINK, OTHER_LINK, Monitor
from tests.pems import chp_line, station_line
from tests.stats.literal import cases_of, gap_of

FIRST = datetime(2022, 1, 13)
DAYS = 12
STATIONS = {"A": (400001, 400002), "B": (400003,)}
ROADS = {"A": "580,E", "B": "92,W"}


def config(lag=1, free_days="drop"):
    return f"""
    variables = ["flow", "speed", "flow+speed"]
    incidents_complete = [2022-01-13, 2022-01-24]
    window = {{ start = "00:00", end = "01:00" }}
    gap = {{ lag = {lag}, incident_free_days = "{free_days}" }}
    {LINK}{OTHER_LINK}
    """


def made_up(draw):
    """Few values, so that states tie, with holes and unusable readings. The last slot is always there."""
    readings = [
        (FIRST + timedelta(day, minutes=5 * slot), station, flow, draw.choice([50.1, 60.2, 70.3]))
        for day in range(DAYS)
        for slot in range(-4, 12)
        for station in (400001, 400002, 400003)
        if (flow := draw.choice([0, 1, 2, 3, 5] + [-1, None] * (slot < 11))) is not None
    ]
    incidents = [
        (FIRST + timedelta(draw.randrange(DAYS), minutes=draw.randrange(70)), draw.choice("AB"))
        for _ in range(20)
    ]
    return readings, incidents


def lines(readings, incidents):
    return (
        [station_line(time, station, flow, speed=speed) for time, station, flow, speed in readings],
        [chp_line(time, number, ROADS[link]) for number, (time, link) in enumerate(incidents)],
    )


def literal_gap(readings, incidents, link, lag, free_days):
    flows = defaultdict(list)
    for time, station, flow, _ in readings:
        if station in STATIONS[link] and flow >= 0:
            flows[time].append(flow)
    days = []
    for midnight in (FIRST + timedelta(day) for day in range(DAYS)):
        times = [midnight + timedelta(minutes=5 * slot) for slot in range(-lag, 12)]
        minutes = [(time - midnight) / timedelta(minutes=1) for time, on in incidents if on == link]
        first = min((int(at) // 5 + lag for at in minutes if 0 <= at < 60), default=None)
        states = [sum(flows[time]) / len(flows[time]) if flows[time] else math.nan for time in times]
        days.append(SimpleNamespace(states=states, start=lag, first_event=first))
    cases = cases_of(days, lag, free_days)
    return len(cases), pytest.approx(gap_of(cases), abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_gap_is_that_of_a_literal_batch_version(tmp_path, seed):
    draw = random.Random(seed)
    readings, incidents = made_up(draw)
    settings = draw.choice([1, 2, 4]), draw.choice(["drop", "keep"])
    monitor = Monitor(tmp_path, config(*settings))
    for name, rows in zip("ab", lines(readings, incidents), strict=True):
        monitor.feed(name, "".join(rows))
    for link in monitor.links():
        found = link["tests"][0]["cases"], link["tests"][0]["gap"]
        assert found == literal_gap(readings, incidents, link["name"], *settings)


@pytest.mark.parametrize("seed", range(6))
def test_order_repeats_batch_size_and_restarts_change_no_digit(tmp_path, seed):
    draw = random.Random(seed)
    feeds = lines(*made_up(draw))
    plain = Monitor(tmp_path, config()).feed("a", "".join(feeds[0])).feed("b", "".join(feeds[1]))
    files = []
    for rows in feeds:
        rows = rows + draw.sample(rows, len(rows) // 3)
        draw.shuffle(rows)
        size = max(1, len(rows) // draw.choice([1, 3, 20]))
        files += ["".join(rows[at : at + size]) for at in range(0, len(rows), size)]
    draw.shuffle(files)
    monitor = Monitor(tmp_path, config(), tmp_path / "state")
    for number, text in enumerate(files):
        monitor.feed(f"part {number}", text)
        if draw.random() < 0.1:
            monitor.close()
            monitor = Monitor(tmp_path, config(), tmp_path / "state")
    assert monitor.links() == plain.links()
    assert all(test["p_value"] for link in plain.links() for test in link["tests"])
    monitor.close()
