"""An area's findings in words, the same in the terminal, the JSON and the pages."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from itertools import groupby

from monitor.config import Config
from monitor.config.suggestions import did_you_mean
from monitor.engine.study import Inputs, Remarks
from monitor.reports.outlook import weeks_needed, weeks_words
from monitor.reports.sentences import NOT_YET, chance, clock, counted, share
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.conditions import CONDITIONS, VARIABLES, Condition
from monitor.studies.area.ratios import Ratio
from monitor.studies.area.results import AreaResult, AreaVerdict, ConditionResult, Group
from monitor.studies.area.stricter import EARLIER_LAG
from stream_sources.clock import is_weekend
from stream_sources.records import SLOTS_PER_DAY, Note

_DEPENDS = "Incident risk depends on the traffic just before"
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
    if condition.measure == "level":
        return f"{condition.variable} is {'above' if condition.above else 'below'} {condition.cut:g}"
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
    bounded = [one for one in area.conditions if one.estimate.ratio.high and one.evidence is not None]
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
    few = f", from the {counted(first.estimate.cases, 'incident')} with {first.condition.variable} readings,"
    return f"So far{few * (2 * first.estimate.cases < area.cases)} {_effect(first, config)}.", reading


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
    """A confirmation counts as an alert."""
    return _DEPENDS if area.confirmed else _verdict(area)


def _verdict(area: AreaResult) -> str:
    if area.verdict is AreaVerdict.NO_EVIDENCE and any(map(_stands_out, area.conditions[: len(CONDITIONS)])):
        return "Not enough for an alert yet that incident risk depends on the traffic"
    return {
        AreaVerdict.DEPENDS: _DEPENDS,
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
    """By the verdict alone. `lead` also has the checks."""
    opening = f"{_verdict(area)} ({counted(area.cases, 'case')})."
    return " ".join(filter(None, (opening, *finding(area, config), missing_variables(area))))


def standing(one: ConditionResult) -> str:
    if one.evidence is None:
        return "" if one.is_shown else f"no {one.condition.variable}"
    if one.alert or one.alert_if_timely:
        return "alert" if one.alert else "unless reports come late"
    return NOT_YET if _stands_out(one) else ""


def lead(area: AreaResult, config: Config) -> tuple[str, str]:
    """What follows the headline: how large and how sure, and whether late reports can explain it."""
    if area.confirmed and not area.leading.alert_if_timely:
        effect = _effect(area.conditions[0], config)
        return f"{effect[0].upper()}{effect[1:]}.", checks_sentence(area)
    main, reading = finding(area, config)
    is_checked = area.leading.alert_if_timely and area.leading.condition.mimicked and area.checks["earlier"]
    return main, checks_sentence(area) if is_checked else reading


def checks_sentence(area: AreaResult) -> str:
    earlier, ahead = area.checks["earlier"], area.checks["ahead"]
    if not earlier:
        return "Late reports are not ruled out: that takes cases with speed readings."
    if ahead and area.late_reports_ruled_out:
        low, high = (f"{value:.1f}" for value in sorted(check.ratio.value or 0 for check in (earlier, ahead)))
        still = low if low == high else f"{low} to {high}"
        return (
            "Late reports do not explain it: with slow traffic read an hour before, or down the road where "
            f"no queue reaches, the rate is still {still} times as high"
            f"{', and that is confirmed' * area.confirmed}."
        )
    if not earlier.stands_out:
        why = "read an hour before, slow traffic does not stand out so far"
    elif ahead:
        why = "it shows an hour before, but so far not down the road, where no queue reaches"
    else:
        lack = (
            "postmiles_rise does not fit the queues" if area.wrong_sides else "no station lies down the road"
        )
        why = f"it shows an hour before, but {lack}, so the other check cannot be made"
    confirmed = " The hour before is enough to confirm it, unless reports come that late." * area.confirmed
    return f"Late reports are not ruled out: {why}.{confirmed}"


def check_rows(area: AreaResult, config: Config) -> Iterator[tuple[str, str, str, str]]:
    """What was read, the cases, the swap ratio and its interval."""
    before = f"{5 * config.alerts.lag} minutes before"
    earlier = f"{5 * max(config.alerts.lag, EARLIER_LAG)} minutes before"
    for name, read in (
        ("swap", f"At the site, {before}"),
        ("earlier", f"At the site, {earlier}"),
        ("ahead", f"Down the road, {before}"),
    ):
        if check := area.checks[name]:
            yield read, f"{check.cases:,}", times(check.ratio.value), interval(check.ratio)


CHECKS_CAUTION = (
    "These are swap ratios of slow, which fit no levels. The last two show that a dependence exists, and "
    "understate its size. Under 1 they show no protection."
)


def lateness(area: AreaResult, config: Config) -> str:
    """What the verdict allows for, where the top has spoken of the checks instead."""
    reading = finding(area, config)[1]
    return reading if area.leading.alert_if_timely and reading != lead(area, config)[1] else ""


def extent(area: AreaResult, config: Config) -> str:
    road = next((road for road in config.roads if road.name == area.name), None)
    if road is None or road.postmiles is None:
        return counted(len(area.links), "link")
    low, high = road.postmiles
    return f"{road.corridor or road.road} from {low:g} to {high:g}"


def extent_of_cases(area: AreaResult, config: Config) -> str:
    """Not every link gives any."""
    whole = extent(area, config)
    return f"{area.links_with_cases:,} of {whole}" if 0 < area.links_with_cases < len(area.links) else whole


def hours(config: Config) -> str:
    start, end = config.area_study.hours
    return "at any hour" if (start, end) == (0, SLOTS_PER_DAY) else f"from {clock(start)} to {clock(end)}"


def scope(config: Config, in_full: bool = True) -> str:
    """For a user who has set what does not reach an area. Only a window misleads."""
    if not (
        given := [name for name in ("window", "variables")[: 1 + in_full] if name in config.model_fields_set]
    ):
        return ""
    which = " and ".join(f"`{name}`" for name in given) + (" apply" if given[1:] else " applies")
    own = (
        "`--hours` or `areas.hours` sets an area's hours"
        if "window" in given
        else "An area reads all that it can"
    )
    return f"An area takes incidents {hours(config)}: {which} only to each link alone. {own}."


def group_tables(area: AreaResult) -> Iterator[tuple[str, list[Group]]]:
    """Of the leading condition and the user's own: a sentence, and the groups that it is about."""
    shown = {area.leading.condition.name, *(one.condition.name for one in area.conditions[len(CONDITIONS) :])}
    for (by, condition), rows in groupby(area.groups, lambda one: (one.by, one.condition)):
        if condition in shown:
            groups = list(rows)
            if (p_value := groups[0].p_differ) is None:
                verdict = "fewer than two groups have a ratio to compare"
            else:
                how = "the groups differ" if p_value <= 0.05 else "chance can explain the differences"
                verdict = f"{how} (p {'' if p_value < 0.001 else '= '}{chance(p_value)})"
            yield f"{condition}, by {by}: {verdict}.", groups


GROUPS_CAUTION = (
    "Groups raise no alert, and a ratio from few cases runs high. Each p allows for all the conditions and "
    "groupings that were looked at."
)


def remarks(area: AreaResult, before: object, told: Collection[object], inputs: Inputs) -> Remarks:
    config, notes = inputs.reader.config, {}
    for axis, (behind, in_front) in area.wrong_sides.items():
        pair = set(axis.split("/"))
        other_way = (
            sorted(config.postmiles_rise ^ pair, key=lambda way: way in "EW") if axis != "other" else None
        )
        fix = f"set postmiles_rise = {json.dumps(other_way)}" if other_way else "check postmiles_rise"
        text = (
            f"the queues lie on the wrong side for its {axis} roads: after {in_front:,} reports it was slow "
            f"only down the road, and after {behind:,} only behind, so the check `ahead` is left out; {fix}"
        )
        notes[axis] = Note(f'area "{area.name}"', text, "links")
    for one in (one.condition for one in area.conditions[len(CONDITIONS) :]):
        # Until a block is full, only PeMS's variables are known to be there or not.
        if one.variable not in area.variables and (area.cases or (area.days and one.variable in VARIABLES)):
            text = f'area "{area.name}" has no {one.variable} readings, so it gets no estimate there'
            fix = (
                did_you_mean(one.variable, area.variables)
                or f"its readings are of {', '.join(area.variables)}"
            )
            notes[f"condition {one.name}"] = Note(f'condition "{one.name}"', f"{text}; {fix}", "links")
    return Remarks(standing={f"area {area.name}": notes})
