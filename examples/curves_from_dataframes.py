"""From two DataFrames to a plot of b1 and b2: `python examples/curves_from_dataframes.py curves.png`.

The tables here are simulated. To use your own, replace `simulated_tables` with two calls of `pd.read_csv`.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from monitor.stats import Evidence, Gap, Trajectory

SLOT = pd.Timedelta(minutes=5)


def simulated_tables():
    """A year of `time, flow` and of `time`. Incidents are five times as likely on a high flow."""
    random = np.random.default_rng(0)
    time = pd.date_range("2023-01-01", "2023-12-31 23:55", freq=SLOT)
    flow = 300 + np.repeat(random.normal(0, 30, 365), 288) + random.normal(0, 10, len(time))
    happens = random.random(len(time)) < np.where(flow > 325, 0.015, 0.003)
    return pd.DataFrame({"time": time, "flow": flow.round()}), pd.DataFrame({"time": time[happens] + SLOT})


def trajectories(readings, incidents, start, end):
    """One for each date that has a reading in the window."""
    readings, incidents = (
        table.assign(
            date=table["time"].dt.date, slot=table["time"].dt.hour * 12 + table["time"].dt.minute // 5
        )
        for table in (readings, incidents)
    )
    states = readings.pivot_table("flow", index="date", columns="slot").reindex(columns=range(end))
    # A day with no reading would take a place in a block of the evidence. The command leaves it out too.
    states = states.dropna(how="all", subset=range(start, end))
    firsts = incidents[incidents["slot"].between(start, end - 1)].groupby("date")["slot"].min()
    for date, row in states.iterrows():
        yield Trajectory(row, firsts.get(date), start=start, day=date, group=date.weekday() >= 5)


def estimate(readings, incidents, start=72, end=168, method=2):
    """The window is given in slots from midnight, and is 06:00 to 14:00 by default."""
    # An incident lowers the flow, which the evidence's guard against late reports needs to know.
    gap, evidence = Gap(), Evidence(method=method, direction=-1)
    for trajectory in trajectories(readings, incidents, start, end):
        gap.update(trajectory)
        evidence.update(trajectory)
    return gap, evidence


def plot(gap, title):
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    (x, b1, b2), null = gap.curves(), gap.null(seed=0, by_group=True)
    axes.step(x, b1, where="post", color="#d55e00", label="Before incidents (b1)")
    axes.step(x, b2, where="post", color="#0072b2", linestyle="--", label="Usual (b2)")
    axes.fill_between(null.x, null.low, null.high, step="post", color="#d3e7f5", label="Null band")
    axes.set(title=title, xlabel="Flow (vehicles per 5 minutes)", ylabel="Share at or below this flow")
    axes.legend()
    return figure


if __name__ == "__main__":
    gap, evidence = estimate(*simulated_tables())
    title = f"Simulated data: gap {gap.get():.3f} from {gap.cases} cases, first alert {evidence.first_alert}"
    plot(gap, title).savefig(sys.argv[1] if len(sys.argv) > 1 else "curves.png")
    print(title)
