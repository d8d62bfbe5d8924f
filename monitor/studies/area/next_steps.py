"""What a user of an area should do next. With no finding, that is whatever would bring one soonest."""

from __future__ import annotations

import math
from collections.abc import Iterator

from monitor.config import Config
from monitor.days.incidents import is_collision
from monitor.reports.outlook import weeks_words
from monitor.reports.sentences import counted
from monitor.reports.view import Step
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area.ratios import Z
from monitor.studies.area.results import AreaResult, AreaVerdict
from monitor.studies.area.words import area_weeks, times

# A step that needs no waiting is named if it multiplies what the data can show by so much.
_WORTH_IT = 1.5
# An alert takes about so many standard errors: half its square is the log of 20 times a condition's 16th.
_ALERT_Z = 3.4


def steps(area: AreaResult, config: Config, outside: int) -> Iterator[Step]:
    """`outside` are the incidents on no link."""
    if area.alert or area.confirmed:
        yield from _after_a_finding(area, config)
        return
    for gain, text in (*_speed(area), *_more_road(area, outside), *_collisions(area, config)):
        if gain >= _WORTH_IT:
            yield Step(90 - 10 / gain, text)
    if area.days and not area.incidents:
        yield Step(95, "No incident lies on its links. `precursor inspect` shows which roads the files have.")
    elif area.days:
        yield Step(70, _more_days(area, config))


def _after_a_finding(area: AreaResult, config: Config) -> Iterator[Step]:
    if area.leading.condition.mimicked and not (area.confirmed or area.late_reports_ruled_out):
        yield Step(70, "Before you act on the finding, find out how soon your incidents are reported.")
    if not config.area_study.by:
        yield Step(40, "To see where and for which incidents it holds, add `--by section,hours,kind`.")


def _speed(area: AreaResult) -> Iterator[tuple[float, str]]:
    known, stations = area.stations_with_speed
    if stations:
        where = f"{stations - known:,} of {counted(stations, 'station')}" if known else "every station"
        yield (
            stations / known if known else math.inf,
            f"Download speed. It is missing at {where}, and slow traffic is the likeliest sign of risk. "
            "Get the 5-minute speeds for the same stations and days, and put them beside the other files.",
        )


def _more_road(area: AreaResult, outside: int) -> Iterator[tuple[float, str]]:
    lost, near = outside + area.left_out["no_station"], area.incidents - area.left_out["no_station"]
    if near:
        yield (
            1 + lost / near,
            f"Add more road. {counted(lost, 'incident')} lie away from the stations, against {near:,} near "
            "them, so the readings of their roads would bring those in with no waiting.",
        )


def _collisions(area: AreaResult, config: Config) -> Iterator[tuple[float, str]]:
    """If only they depend on the traffic, the other kinds thin the data by their share."""
    count = sum(cases for kind, cases in area.kinds.items() if is_collision(kind))
    if config.incidents is None and count >= ENOUGH_CASES:
        yield (
            area.cases / count,
            f"Test collisions alone, with `--incidents collisions`. They are {count:,} of the {area.cases:,} "
            "incidents compared, and stalls and debris can hide what holds for them.",
        )


def _more_days(area: AreaResult, config: Config) -> str:
    if area.verdict is AreaVerdict.TOO_LITTLE:
        weeks = weeks_words(area_weeks(area, config))
        return f"Add more days: a first verdict takes {weeks}." if weeks else "Add more days."
    tested = [one for one in area.conditions if one.evidence is not None]
    errors = {one: _errors(*one.estimate.ratio) for one in tested}
    best = max(tested, key=errors.__getitem__)
    if errors[best] < 1:
        return "Add more days, or more road. Four times the incidents halve the range of what is possible."
    weeks = weeks_words(max(math.ceil(len(area.days) * ((_ALERT_Z / errors[best]) ** 2 - 1) / 7), 2))
    return (
        f"Add more days. If the rate after {best.condition.name} traffic stays at "
        f"{times(best.estimate.ratio.value)} times as high, an alert takes {weeks}, as a rough guess. "
        "More road gets there sooner."
    )


def _errors(value: float | None, low: float | None, high: float | None) -> float:
    """How many standard errors a ratio lies above 1."""
    return math.log(value) * 2 * Z / math.log(high / low) if value and low and high else 0.0
