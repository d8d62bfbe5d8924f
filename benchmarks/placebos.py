"""Real traffic with real crashes that are moved by whole weeks, so that they cannot depend on it.

The crashes keep their weekday and their hour. The data is that of Taiwan's Freeway Bureau, for Freeway 1
southbound in January and February 2024.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from benchmarks.road_days import REAL_DATA
from monitor.config import load_config
from monitor.engine.link_choice import Choice, chosen_links
from monitor.engine.replay import replay
from monitor.stats import Gap, Trajectory
from monitor.studies import STUDIES
from monitor.studies.link.results import chance_of, new_evidence, seed_of

FOLDER = REAL_DATA / "taiwan"
# The window, and the links' length in km. None takes the links that `replay` finds.
DESIGNS = (("06:00-14:00", None), ("00:00-24:00", None), ("00:00-24:00", 25))
_WEEKS = 8
# With fewer cases a p-value can hardly be small, and such tests would flatter the share.
_LEAST_CASES = 10


@dataclass(frozen=True, slots=True)
class Placebos:
    """The shares of the tests with p <= 0.05, under each way of drawing, and with an alert."""

    incident_free_days: str
    tests: int
    pooled: float
    by_type: float
    alerts: float


def moved(days: Sequence[Trajectory]) -> Iterator[list[Trajectory]]:
    """The first eight weeks, with their first events moved round by one week, by two, and so on."""
    days = days[: 7 * _WEEKS]
    if [day.day - days[0].day for day in days] != list(range(7 * _WEEKS)):
        raise ValueError(f"placebos need {_WEEKS} weeks with no day missing")
    for shift in range(7, len(days), 7):
        yield [replace(day, first_event=days[at - shift].first_event) for at, day in enumerate(days)]


def measure(window: str, length: float | None) -> list[Placebos]:
    """With the days that have no incident dropped from the gap, and with them kept."""
    config = load_config(FOLDER / "taiwan.toml", needs_links=False, flags={"window": window})
    if length:
        links = chosen_links([FOLDER / "south" / "stations.csv"], config, Choice([], ["S"], None, length))
        config = config.model_copy(update={"links": tuple(links)})
    outcomes = {"drop": [], "keep": []}
    for link in replay([FOLDER / "south"], config, STUDIES).snapshot.views["link"].results:
        for test, variable in enumerate(config.variables if link.days else ()):
            for days in moved(link.days.trajectories(test)):
                alert = new_evidence(config, variable, days).first_alert is not None
                for mode, found in outcomes.items():
                    gap = Gap(incident_free_days=mode)
                    for day in days:
                        gap.update(day)
                    if gap.cases >= _LEAST_CASES:
                        nulls = gap.null(seed_of(link.name)), chance_of(gap, link.name)
                        found.append([*(null.p_value <= 0.05 for null in nulls), alert])
    return [
        Placebos(mode, len(found), *map(fmean, zip(*found, strict=True))) for mode, found in outcomes.items()
    ]
