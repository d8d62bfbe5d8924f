"""One link with given states and incidents, and what is shown of it."""

import re
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from monitor.reports.sketch import Plot
from monitor.studies.link.page import sketch_of
from monitor.studies.link.results import seed_of
from tests.monitors import Monitor
from tests.outputs import drawing_of, json_of, report_of, results, with_results

_FIRST = datetime(2022, 1, 3, 5)
# Readings run from 05:00, and the window is their last four slots.
SLOTS, WINDOW = 16, range(12, 16)
# Of link A's p-value.
SEED = seed_of("A")


def studied(folder, states, slots, variable="speed", settings=""):
    """`states` has a row for each day, and `slots` gives each day's incident or None."""
    config = f'variables = ["{variable}"]\nwindow = {{start = "06:00", end = "06:20"}}\n{settings}\n'
    config += 'incidents_complete = [2022-01-01, 2029-12-31]\n[[link]]\nname = "A"\nstations = [1]\n'
    readings, incidents = [f"time,station,{variable}"], ["time,link"]
    for day, (row, slot) in enumerate(zip(np.broadcast_to(states, (len(slots), SLOTS)), slots, strict=True)):
        times = [_FIRST + timedelta(day, minutes=5 * at) for at in range(SLOTS)]
        readings += [f"{time},1,{state}" for time, state in zip(times, row, strict=True)]
        incidents += [] if slot is None else [f"{times[slot]},A"]
    with closing(Monitor(folder, config)) as monitor:
        monitor.feed("readings.csv", "\n".join(readings) + "\n")
        monitor.feed("incidents.csv", "\n".join(incidents) + "\n")
        return monitor.snapshot()


def finding_of(snapshot):
    """The first link's first test, as in the JSON."""
    return json_of(snapshot)["links"][0]["tests"][0]


def days_of(snapshot):
    return results(snapshot)[0].days.trajectories(0)


def with_effect(snapshot, **changes):
    [link] = results(snapshot)
    [finding] = link.findings
    changed = replace(finding, effect=replace(finding.effect, **changes))
    return with_results(snapshot, link=[replace(link, findings=(changed,))])


def draw(snapshot, link=0, **changes):
    return sketch_of(replace(results(snapshot)[link], **changes)).drawn(snapshot.config)


def plots_of(snapshot):
    """Those of the first link's first test, by title."""
    return {plot.title: plot for plot in draw(snapshot).panels[0].plots}


def heavy_drawing(size):
    return drawing_of(Plot("Heavy", "", "A" * size))


def row_of(snapshot):
    """The cells of the first link's row in the report, and the text of its section."""
    page = report_of(snapshot, drawing_of())
    row = page.partition('<table class="ranking">')[2].partition("</table>")[0].partition("<tbody>")[2]
    cells = [re.sub("<.*?>", "", cell).strip() for cell in row.split("<td>")[1:]]
    return cells, re.sub("<.*?>", " ", page.partition("<article")[2].partition("</article>")[0])
