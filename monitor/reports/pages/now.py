"""What the status page says of the present: the roads' strips, and the age of each feed."""

from __future__ import annotations

from typing import NamedTuple

from monitor.config import Config
from monitor.engine.signal import Signal
from monitor.engine.snapshot import Snapshot
from monitor.reports.sentences import counted
from stream_sources.clock import unix_time

_MOST_STRIPS = 40
_PERIODS = (("year", 31_557_600), ("day", 86_400), ("hour", 3600), ("minute", 60))


class DrawnStrip(NamedTuple):
    road: str
    # Each station, with how far along it lies in percent.
    marks: list[tuple[str, float]]
    span: str


def strips_of(signal: Signal, config: Config) -> list[DrawnStrip]:
    risky, strips = {one.station for one in signal.stations}, list(signal.strips)
    if len(strips) > _MOST_STRIPS:
        strips.sort(key=lambda strip: -sum(station in risky for station, _ in strip.stations))
    drawn = []
    for road, stations in strips[:_MOST_STRIPS]:
        places = [row if postmile is None else postmile for row, (_, postmile) in enumerate(stations)]
        low, high = places[0], places[-1]
        shares = [round(100 * (place - low) / (high - low), 1) if high > low else 50 for place in places]
        span = (
            ""
            if stations[0][1] is None
            else f"{'km' if config.units == 'metric' else 'mile'} {low:g} to {high:g}"
        )
        drawn.append(
            DrawnStrip(road, [(name, at) for (name, _), at in zip(stations, shares, strict=True)], span)
        )
    return drawn


def feed_ages(snapshot: Snapshot, now: float) -> dict[str, str]:
    """Simulated dates lie in the past by design, and have none."""
    config = snapshot.config
    reached = {} if config.simulated else snapshot.feeds.reached
    return {feed: _age(now - unix_time(time, config.timezone)) for feed, time in reached.items()}


def _age(seconds: float) -> str:
    for name, length in _PERIODS:
        if seconds >= 2 * length:
            return f"{counted(int(seconds // length), name)} ago"
    return "up to date"
