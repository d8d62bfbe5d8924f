"""Made-up roads in plain tables, each with a known answer or an awkward shape."""

import csv
import json
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from tests.monitors import Monitor

# Whatever took this for markup, a formula or a template would change it.
ODD_NAME = """<b>"A" & 'B'</b> $x^2$ [red]{{1}}"""
ODD_VARIABLE = "$load$ <i>kN</i>"
DAYS = 84
_FIRST = datetime(2021, 3, 1, 6)
# The readings start at 06:00, an hour before the window.
_LEAD, _SLOTS = 12, 24
_LINKS = {
    ODD_NAME: "busy",
    "late reports": "late",
    "constant": "constant",
    "no incidents": "calm",
    "one day": "brief",
    "no readings": "absent",
}


def _days(station, random):
    """Each day's number, states, and slot of its incident or None."""
    numbers = {"brief": [3], "absent": []}.get(station, range(DAYS))
    for day in numbers:
        states = random.normal(300, 10, _SLOTS).round()
        slot = int(random.integers(_LEAD, _SLOTS))
        happens = station != "calm" and day % 3 != 1
        if station == "busy":
            states += 100 * happens
        elif station == "late" and happens:
            states[slot - 1] -= 150
        elif station == "constant":
            states[:] = 300
        yield day, states, slot if happens else None


def write_roads(folder, variables=("flow",), links=tuple(_LINKS), network=("late reports", ODD_NAME)):
    """Returns the arguments of a replay. The calm road lacks a quarter of its states, and half is imputed."""
    random, data = np.random.default_rng(0), folder / "data"
    data.mkdir()
    readings = [("time", "station", "flow", ODD_VARIABLE, "observed"), ("never", "busy", 1, 1, 100)]
    incidents = [("time", "link")]
    for name in links:
        station = _LINKS[name]
        for day, states, incident in _days(station, random):
            times = [_FIRST + timedelta(days=day, minutes=5 * slot) for slot in range(_SLOTS)]
            for slot, (time, state) in enumerate(zip(times, states, strict=True)):
                if station != "calm" or slot % 4:
                    load = round(state / 7 + random.normal(), 2)
                    readings.append((time, station, state, load, 50 if station == "calm" else 100))
            if incident is not None:
                incidents.append((times[incident], name))
    for name, rows in (("readings.csv", readings), ("incidents.csv", incidents)):
        with (data / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    lines = [f"simulated = true\nvariables = {json.dumps(variables)}"]
    lines.append('[window]\nstart = "07:00"\nend = "08:00"')
    lines += [f'[[link]]\nname = {json.dumps(name)}\nstations = ["{_LINKS[name]}"]' for name in links]
    if network:
        lines.append(f'[[network]]\nname = "both"\nlinks = {json.dumps(network)}')
    (folder / "config.toml").write_text("\n".join(lines))
    return data, "--config", folder / "config.toml"


def snapshot_of(folder, **roads):
    """The same roads, read inside the test's own process."""
    data, _, config = write_roads(folder, **roads)
    with closing(Monitor(folder, config.read_text())) as monitor:
        for path in sorted(data.iterdir()):
            monitor.read(path)
        return monitor.snapshot()


def district(snapshot, size, *more):
    """The first link over and over, as "road 0", "road 1" and so on, and then `more` results."""
    view, config = snapshot.views["link"], snapshot.config
    links = tuple(replace(view.results[0], name=f"road {number}") for number in range(size))
    config = config.model_copy(update={"links": config.links[:1] * (size + len(more))})
    return replace(
        snapshot, views=snapshot.views | {"link": replace(view, config=config, results=links + more)}
    )
