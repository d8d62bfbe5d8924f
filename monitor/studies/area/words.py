"""An area's findings in words, the same in the terminal, the JSON and the pages."""

from __future__ import annotations

from monitor.config import Config
from monitor.reports.outlook import weeks_needed, weeks_words
from monitor.reports.sentences import NOT_YET, counted, share
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.conditions import CONDITIONS, VARIABLES, Condition
from monitor.studies.area.ratios import Ratio
from monitor.studies.area.results import AreaResult, AreaVerdict, ConditionResult
from stream_sources.clock import is_weekend

USUAL_CAUTION = (
    "Usual means the same place and time on like days, so the risk of congestion that comes every day "
    "does not show."
)
RATIO_CAUTION = (
    "Rate ratios run about a tenth high, more with few cases, "
    "and unlike alerts they make no allowance for late reports."
)


def meaning(condition: Condition) -> str:
    if condition.measure == "spread":
        return f"{condition.variable} varies by more than {condition.cut:.0%} within half an hour"
    by = f"more than {abs(condition.cut - 1):.0%}"
    if condition.measure == "change":
        return f"{condition.variable} has fallen by {by} in 15 minutes"
    return f"{condition.variable} is {by} {'above' if condition.above else 'below'} usual"


def times(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.2f}"


def interval(ratio: Ratio) -> str:
    if ratio.value is not None:
        return f"{times(ratio.low)} to {times(ratio.high)}"
    return (
        f"at most {times(ratio.high)}" if ratio.high else f"at least {times(ratio.low)}" if ratio.low else "-"
    )


def reasons(config: Config) -> dict[str, str]:
    """What each reason for leaving an incident out means."""
    near, wake = ("3.2 km", "4.8 km") if config.units == "metric" else ("2 miles", "3 miles")
    return {
        "no_station": f"with no station within {near}",
        "block_not_full": f"on a day that is not in a full block of {BLOCK_DAYS} like days",
        "after_another": f"within 2 hours and {wake} after another",
        "no_readings": "with no readings before it",
    }


def _effect(one: ConditionResult, config: Config) -> str:
    ratio, size, shares = one.estimate.ratio, "higher", ""
    if ratio.value is not None:
        size = f"{times(ratio.value)} times as high ({interval(ratio)})"
    elif ratio.low or ratio.high:
        size = f"{interval(ratio)} times as high"
    else:
        cases, controls = share(one.estimate.share_of_cases), share(one.estimate.share_of_controls)
        shares = f": so it was for {cases} of the cases, and {controls} of their controls"
    when = f"when, {5 * config.alerts.lag} minutes before, {meaning(one.condition)}"
    return f"the incident rate is {size} {when}{shares}"


def _lateness(one: ConditionResult, config: Config) -> str:
    allowed = f"{100 * config.area_study.late_reports:g}%"
    if not one.condition.mimicked:
        return f"Late reports cannot mimic that, whatever their share (the alert allows for {allowed})."
    late = f"of reports coming over {5 * config.alerts.lag} minutes late"
    if (needed := one.estimate.late_share_to_explain) is None:
        return f"That allows for {allowed} {late}."
    return f"It would take {share(needed)} {late} to explain that, and the alert allows for {allowed}."


def _ruled_out(area: AreaResult, config: Config) -> tuple[str, str]:
    bounded = [one for one in area.conditions if one.estimate.ratio.high]
    if not bounded:
        return "The cases rule out no effect yet.", ""
    first = next(filter(_stands_out, bounded), bounded[0])
    ratio, others = first.estimate.ratio, [one for one in bounded if one is not first]
    if _stands_out(first):
        reading = "Chance or late reports may yet explain that"
    elif (ratio.high or 0) < 1:
        reading = "Only a higher rate raises an alert"
    else:
        reading = "That fits 1, which is no effect"
    reading += f", and at 95% the cases rule out more than {times(ratio.high)} times."
    if highest := ", ".join(f"{one.condition.name} {times(one.estimate.ratio.high)}" for one in others):
        reading += f" The other conditions' upper limits are: {highest}."
    return f"So far {_effect(first, config)}.", reading


def _stands_out(one: ConditionResult) -> bool:
    return (one.estimate.ratio.low or 0) > 1


def area_weeks(area: AreaResult, config: Config) -> int | None:
    if not area.days or (area.scored and not area.cases):
        return None
    weekends = sum(map(is_weekend, area.days))
    daily = (area.incidents - area.left_out["no_station"]) / len(area.days)
    return weeks_needed((len(area.days) - weekends, weekends), BLOCK_DAYS, area.cases, daily, config)


def _why_few(area: AreaResult, config: Config) -> tuple[str, str]:
    if not area.days:
        return "No day has closed: that takes traffic readings and incident coverage from 00:00 to 24:00.", ""
    if not area.incidents:
        return "No incident of the counted kinds lies on its links.", ""
    weeks, weekends = weeks_words(area_weeks(area, config)), sum(map(is_weekend, area.days))
    needs = (
        f"A verdict takes {ENOUGH_CASES} cases" + f": {weeks} at this rate of incidents" * bool(weeks) + "."
    )
    if area.scored:
        return needs, account(area, config)
    found = f"{counted(len(area.days) - weekends, 'weekday')} and {counted(weekends, 'weekend day')}"
    return (
        needs,
        f"Cases come in blocks of {BLOCK_DAYS} weekdays or {BLOCK_DAYS} weekend days, and it has {found}.",
    )


def account(area: AreaResult, config: Config) -> str:
    """Where the incidents on its links went."""
    why = reasons(config)
    left = "; ".join(f"{count:,} {why[reason]}" for reason, count in area.left_out.items() if count)
    cases = f"Its {counted(area.incidents, 'incident')} gave {counted(area.cases, 'case')}."
    return f"{cases} Left out: {left}." if left else cases


def missing_variables(area: AreaResult) -> str:
    lacking = [name for name in VARIABLES if name not in area.variables]
    if not lacking or not area.days:
        return ""
    names = ", ".join(one.name for one in CONDITIONS if one.variable in lacking)
    return f"With no {' or '.join(lacking)} readings, it cannot test: {names}."


def headline(area: AreaResult) -> str:
    if area.verdict is AreaVerdict.NO_EVIDENCE and any(map(_stands_out, area.conditions)):
        return "Not enough for an alert yet that incident risk depends on the traffic"
    return {
        AreaVerdict.DEPENDS: "Incident risk depends on the traffic just before",
        AreaVerdict.UNLESS_LATE: "Incident risk depends on the traffic just before, unless reports come late",
        AreaVerdict.NO_EVIDENCE: "No evidence so far that incident risk depends on the traffic just before",
        AreaVerdict.TOO_LITTLE: "Too little data to say whether incident risk depends on the traffic",
    }[area.verdict]


def finding(area: AreaResult, config: Config) -> tuple[str, str]:
    """What follows the headline: the main sentence, and how to take it."""
    if area.verdict is AreaVerdict.TOO_LITTLE:
        return _why_few(area, config)
    if area.verdict is AreaVerdict.NO_EVIDENCE:
        return _ruled_out(area, config)
    effect = _effect(area.leading, config)
    return f"{effect[0].upper()}{effect[1:]}.", _lateness(area.leading, config)


def summary(area: AreaResult, config: Config) -> str:
    opening = f"{headline(area)} ({counted(area.cases, 'case')})."
    return " ".join(filter(None, (opening, *finding(area, config), missing_variables(area))))


def standing(one: ConditionResult) -> str:
    if one.evidence is None:
        return f"no {one.condition.variable}"
    if one.alert or one.alert_if_timely:
        return "alert" if one.alert else "unless reports come late"
    return NOT_YET if _stands_out(one) else ""
