"""Incidents in words: their kinds, and their rate for the distance driven."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from monitor.config import Config
from monitor.engine.area_results import AreaResult
from monitor.engine.survey import Survey, Tally
from monitor.engine.surveying import OTHER_KINDS
from monitor.reports.sentences import amount, counted

# The California Highway Patrol's codes. A store keeps a code without the words that follow it.
_CHP = {
    "1125": "traffic hazard",
    "1125A": "animal hazard",
    "1144": "fatality",
    "1166": "defective traffic signals",
    "1179": "collision, ambulance on its way",
    "1180": "collision, major injury",
    "1181": "collision, minor injury",
    "1182": "collision, no injury",
    "1183": "collision, injury unknown",
    "20001": "hit and run, with injury",
    "20002": "hit and run, no injury",
    "23114": "object flying from a vehicle",
    "BREAK": "traffic break",
    "CFIRE": "car fire",
    "CZP": "assist with construction",
    "MZP": "assist with maintenance",
    "TADV": "traffic advisory",
    "WW": "wrong-way driver",
}
_NAMED_KINDS = 3


class Rate(NamedTuple):
    """Per million vehicle-miles or vehicle-km."""

    value: float
    low: float
    high: float


def rate_of(tally: Tally) -> Rate | None:
    """With the exact 95% interval of a Poisson count."""
    from scipy.special import gammaincinv

    if not tally.travel:
        return None
    count, millions = tally.rated, tally.travel / 1e6
    low, high = float(gammaincinv(count, 0.025)) if count else 0.0, float(gammaincinv(count + 1, 0.975))
    return Rate(count / millions, low / millions, high / millions)


def rate_words(tally: Tally) -> tuple[str, str]:
    """The rate and its interval."""
    rate = rate_of(tally)
    return (
        ("-", "-") if rate is None else (_figure(rate.value), f"{_figure(rate.low)} to {_figure(rate.high)}")
    )


def _figure(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 10 else f"{value:.3f}" if value < 0.1 else amount(value)


def travel_unit(config: Config) -> str:
    return "million vehicle-km" if config.units == "metric" else "million vehicle-miles"


def kind_name(kind: str) -> str:
    if kind in _CHP:
        return f"{_CHP[kind]} ({kind})"
    return "other kinds" if kind == OTHER_KINDS else kind.lower() or "no kind given"


def _commonest(kinds: Mapping[str, int]) -> str:
    """Blank where the input gives no kinds."""
    if not any(kinds):
        return ""
    ordered = sorted(kinds.items(), key=lambda item: (-item[1], item[0]))
    parts = [f"{count:,} {kind_name(kind)}" for kind, count in ordered[:_NAMED_KINDS]]
    others = sum(count for _, count in ordered[_NAMED_KINDS:])
    return "; ".join(parts + [f"{others:,} other"] * bool(others))


def kinds_sentence(survey: Survey) -> str:
    total = survey.total
    if not (kinds := _commonest({kind: tally.incidents for kind, tally in survey.kinds.items()})):
        return ""
    which = f"the {counted(total.incidents, 'incident')} on the links"
    which += f" in the last {counted(len(survey.days), 'day')}" * survey.recent
    if len(survey.kinds) == 1:
        return f"There is one kind among {which}: {kind_name(*survey.kinds)}."
    if 0 < total.collisions < total.incidents:
        return f"Only {total.collisions:,} of {which} are collisions. By kind: {kinds}."
    return f"By kind, {which} are: {kinds}."


def case_kinds_sentence(area: AreaResult) -> str:
    """Blank in a service, which does not keep its cases' incidents."""
    kinds = _commonest(Counter(case.incident.kind for block in area.scored for case in block.cases))
    return f"By kind, the cases are: {kinds}." if kinds else ""


def rate_sentence(survey: Survey, config: Config) -> str:
    total = survey.total
    if not total.travel:
        return "There is no rate for the distance driven, which takes flow readings and the links' postmiles."
    value, interval = rate_words(total)
    text = f"There were {value} incidents per {travel_unit(config)} (95% interval {interval})"
    text += f", from {total.rated:,} in {amount(total.travel / 1e6)} {travel_unit(config)}."
    return text + " The others came where or while the traffic was not measured." * (
        total.rated < total.incidents
    )
