"""The metrics of the forecast's score, of the watch list and of the silent stations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.engine.snapshot import Present
from monitor.reports.view import Family
from monitor.studies.forecast.days import AreaForecast
from monitor.studies.forecast.document import entry, rounded
from monitor.studies.forecast.watch import State, Watch

_PEERS = {
    "speed": "captured_by_speed",
    "place_and_hour": "captured_by_place_and_hour",
    "an_hour_ahead": "captured_an_hour_ahead",
}


def families(areas: Sequence[AreaForecast], present: Present) -> Iterator[Family]:
    scores = {area.name: found for area in areas if (found := entry(area))}
    for name, text in (
        ("captured", "Of the incidents on days that the forecast had not seen, the share in flagged slots."),
        ("flagged", "The share of those days' station-slots that the forecast flagged."),
    ):
        series = (((area,), score[name]) for area, score in scores.items())
        yield Family(f"forecast_{name}_ratio", text, ("area",), series)
    peers = (((area, rule), score[key]) for area, score in scores.items() for rule, key in _PEERS.items())
    text = "The share of the same incidents that another rule captured."
    yield Family("forecast_peer_captured_ratio", text, ("area", "rule"), peers)
    silent = Counter(link for one in present.silent for link in one.links)
    text = (
        "Stations with readings in the last week, whose newest lies over 20 minutes behind the newest of all."
    )
    yield Family("silent_stations", text, ("link",), (((link,), silent[link]) for link in present.newest))


def live_families(watch: Watch, oldest: int) -> Iterator[Family]:
    """With stale readings, or none, there is no series: a 0 would be an all-clear."""
    fresh = {link for link, slot in watch.present.newest.items() if slot >= oldest}
    areas = [
        area for area in watch.areas if fresh & area.by_link.keys() and (area.states != State.UNKNOWN).any()
    ]
    spells = (((area.name,), len(area.spells or ())) for area in areas)
    yield Family("watch_spells", "Spells on the watch list.", ("area",), spells)
    by_link = {link: rate for area in reversed(areas) for link, rate in area.by_link.items() if link in fresh}
    rates = (((link,), rounded(rate)) for link, rate in sorted(by_link.items()))
    text = "The forecast for the stretches of the link's stations, 15 minutes ahead."
    yield Family("expected_incidents_per_hour", text, ("link",), rates)
