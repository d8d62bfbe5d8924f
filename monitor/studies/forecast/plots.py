"""An area's learned curves, and how its forecasts compare with what came."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import gammaincinv

from monitor.config import Config
from monitor.reports.pages.canvas import BAND, BLUE, INK, clock_axis, image_of, log_ticks, new_axes
from monitor.reports.sketch import Plot
from monitor.studies.forecast.curves import CHANGE, FLOW, HOUR, SPEED, Curve
from monitor.studies.forecast.days import AreaForecast
from monitor.studies.forecast.model import Model
from stream_sources.records import Floats

# Each curve of the traffic, with the knot that it is drawn against, its title, its axis and what it shows.
_OF_TRAFFIC = (
    (SPEED, 1.0, "Risk by speed", "Speed, of the station's free speed", "at free speed"),
    (CHANGE, 0.0, "Risk by change of speed", "Change in 15 minutes, of free speed", "at a steady speed"),
    (FLOW, 0.6, "Risk by flow", "Flow, of the station's full flow", "at 60% of full flow"),
)
# Classes of the calibration are joined until they expect so many incidents.
_LEAST_EXPECTED = 5


def draw(config: Config, area: AreaForecast) -> tuple[Plot, ...]:
    """It needs a scored incident."""
    assert area.learned
    source = "All links" if area.name == "all" else f"Area {area.name}"
    full = area.learned.model == "full"
    model, plots = area.learned.full if full else area.learned.plain, []
    has_speed, has_flow = (full and own.any() for own in area.learned.peak_days)
    for curve, middle, title, label, against in _OF_TRAFFIC:
        if has_flow if curve is FLOW else has_speed:
            axes = new_axes(source, config.simulated, label, "Times the risk (log scale)")
            _curve(axes, model, curve, np.array(curve.knots) == middle)
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            caption = f"The forecast over that {against}, all else equal, with its 95% band."
            plots.append(Plot(title, caption, image_of(axes)))
    axes = new_axes(source, config.simulated, "Time of day", "Times the risk (log scale)")
    _curve(axes, model, HOUR, np.full(len(HOUR.knots), 1 / len(HOUR.knots)))
    clock_axis(axes)
    caption = "The forecast over that at a middling hour" + ", with the traffic the same" * full
    plots.append(Plot("Risk by hour", f"{caption}, with its 95% band.", image_of(axes)))
    axes = new_axes(source, config.simulated, "Forecast, for 1,000 station-slots", "Observed, for 1,000")
    _calibration(axes, area.learned.score.calibration)
    caption = (
        "The station-slots of days that the forecast had not seen, grouped by their forecast, with 95% "
        "intervals. On the dashed line, as many incidents came as were forecast."
    )
    return (*plots, Plot("Calibration", caption, image_of(axes)))


def _curve(axes: Axes, model: Model, curve: Curve, against: Floats) -> None:
    """`against` weighs the knots whose level is drawn as 1."""
    contrasts, own = np.eye(len(curve.knots)) - against, curve.places
    spread = 1.96 * np.sqrt(
        np.abs(np.diag(contrasts @ np.linalg.inv(model.precision)[own, own] @ contrasts.T))
    )
    level = contrasts @ model.coefficients[own]
    lines, knots = np.exp([level - spread, level, level + spread]), list(curve.knots)
    if curve is HOUR:
        lines, knots = np.column_stack([lines, lines[:, 0]]), [*knots, 24]
    axes.fill_between(knots, lines[0], lines[2], color=BAND, linewidth=0)
    axes.plot(knots, lines[1], "o-", color=BLUE)
    axes.axhline(1, color=INK, linestyle="--", linewidth=1.0)
    axes.set(yscale="log", ylim=(min(lines.min(), 0.5) / 1.1, max(lines.max(), 2) * 1.1))
    log_ticks(axes.yaxis, *axes.get_ylim())


def _calibration(axes: Axes, classes: Floats) -> None:
    groups = [np.zeros(3)]
    for one in classes.T[::-1]:
        if groups[-1][1] >= _LEAST_EXPECTED:
            groups.append(np.zeros(3))
        groups[-1] += one
    if len(groups) > 1 and groups[-1][1] < _LEAST_EXPECTED:
        groups[-2:] = [groups[-2] + groups[-1]]
    slots, expected, observed = np.array(groups).T
    counts = (
        expected,
        observed,
        gammaincinv(np.maximum(observed, 1e-9), 0.025),
        gammaincinv(observed + 1, 0.975),
    )
    forecast, came, low, high = (1000 * count / slots for count in counts)
    ends = (min(forecast.min(), came[came > 0].min()) / 2, max(forecast.max(), high.max()) * 1.3)
    axes.plot(ends, ends, color=INK, linestyle="--", linewidth=1.0)
    axes.vlines(forecast, np.maximum(low, ends[0]), high, color=BLUE, linewidth=1.2)
    axes.plot(forecast[came > 0], came[came > 0], "o", color=BLUE, ms=5)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    for axis in (axes.xaxis, axes.yaxis):
        log_ticks(axis, ends[0], 4 * ends[1])
