"""The links' findings in words, the same in the terminal, the JSON and the pages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.config import Config, Variable
from monitor.reports.outlook import weeks_needed, weeks_words
from monitor.reports.sentences import DOT, NOT_YET, counted, distance_unit, joined, shortened
from monitor.stats.evidence import ENOUGH_CASES
from monitor.stats.learners import LEARNERS
from monitor.stats.scoring import LEAST_E_VALUE
from monitor.studies.link.results import Finding, LinkResult, Verdict
from stream_sources.clock import is_weekend
from stream_sources.names import BOTH

EFFECT_CAUTION = (
    "A rate ratio runs high at first, since it is shown because it stood out, unless its shape was learned."
)
UNEARNED = (
    "The evidence has reached the threshold with the help of what is paid in each day. "
    f"An alert also needs an e-value of {LEAST_E_VALUE}, which only cases can earn."
)
_NAMED_STATIONS = 12
_RISKY = {
    "above": "when {name} is above {cut}",
    "below": "when {name} is below {cut}",
    "rising": "for each standard deviation that {name} lies above its usual level for the time of day",
    "falling": "for each standard deviation that {name} lies below its usual level for the time of day",
    "unusually_high": "when {name} is unusually high for the time of day",
    "unusually_low": "when {name} is unusually low for the time of day",
    "unusual": "when {name} is unusually high or low for the time of day",
    "learned_level": "when {name} is at a level that earlier incidents had marked as risky",
    "learned_deviation": (
        "when {name} differs from its usual level in a way that earlier incidents had marked as risky"
    ),
    "learned_change": "when {name} has just changed in a way that earlier incidents had marked as risky",
}


def ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 0.1 else f"{value:.1g}"


def state_words(value: float, variable: Variable) -> str:
    """With every digit that it has, since a rounded state may lie beyond tied ones."""
    return f"{value:,.15g} {'' if variable.label == 'occupancy' else variable.unit}".strip()


def effect_sentence(finding: Finding) -> str:
    """Empty without an effect."""
    effect, variable = finding.effect, finding.variable
    if effect is None:
        return ""
    cut = effect.cut if finding.round_cut is None else finding.round_cut
    risky = _RISKY[effect.pattern].format(
        name=variable.label, cut="" if cut is None else state_words(cut, variable)
    )
    if effect.pattern in LEARNERS:
        risky += "; the ratio of such a learned shape tends to run low"
    if effect.high is None:
        return f"at least {ratio(effect.low)} times the incident rate {risky}"
    interval = f"{ratio(effect.low)} to {ratio(effect.high)}"
    return f"{ratio(effect.rate_ratio)} times the incident rate ({interval}) {risky}"


def lag_sentence(finding: Finding, config: Config) -> str:
    """Whether the evidence at twice the lag agrees, during an alert."""
    earlier = f"{10 * config.alerts.lag} minutes before"
    if finding.double_lag_agrees:
        return f"The evidence at twice the lag, {earlier}, agrees."
    return (
        f"The evidence at twice the lag, {earlier}, does not agree so far. "
        "That is common, but late reports are not ruled out."
    )


def verdict_sentence(finding: Finding, config: Config) -> str:
    # The gap may cover fewer days than the evidence, or lack states that the evidence's lag has.
    name, cases = finding.variable.label, counted(max(finding.cases, finding.scored_cases or 0), "case")
    if finding.verdict is Verdict.TOO_LITTLE and finding.cases >= ENOUGH_CASES:
        cases += f", of which {finding.scored_cases or 0} count so far"
    if finding.verdict is Verdict.DEPENDS:
        effect = f": {effect_sentence(finding)}" if finding.effect else ""
        return f"Incident risk depends on {name} ({cases}){effect}."
    if finding.verdict is Verdict.NO_EVIDENCE:
        return f"No evidence so far that incident risk depends on {name} ({cases})."
    if finding.verdict is Verdict.GAP_ONLY:
        p_value = "still to come" if finding.null is None else f"{finding.null.p_value:.3f} for this one look"
        return f"A joint state raises no alert. The p-value of the gap in {name} is {p_value} ({cases})."
    return f"Too little data to say whether incident risk depends on {name} ({cases})."


def left_out_days(link: LinkResult) -> list[str]:
    """Why some of the link's days are not counted."""
    reasons = (
        (link.pending_days, "after the newest incident coverage (pending)"),
        (link.uncovered_days, "in a hole of the incident coverage (uncovered)"),
        (link.days_without_readings, "with no readings in the window"),
        (link.open_days, "whose readings have not reached the window's end"),
    )
    return [f"{counted(count, 'day')} {why}" for count, why in reasons if count]


def faults(link: LinkResult, live: bool) -> Iterator[str]:
    if link.days and link.coverage is not None and link.coverage < 0.5:
        yield "over half of the states are missing"
    if link.observed is not None and link.observed < 0.5:
        yield "over half of the readings were imputed, and not observed"
    # A service is always waiting for its newest incidents.
    if days := link.uncovered_days + (0 if live else link.pending_days):
        yield f"{counted(days, 'day')} left out, for which the incidents are not known to be complete"
    if link.days_without_readings:
        yield f"{counted(link.days_without_readings, 'day')} left out, with no readings in the window"


def with_unit(variable: Variable, room: int = 36) -> str:
    """An axis label. A table's own column has no unit but what its name says."""
    if variable.unit:
        return f"{variable.label.capitalize()} ({variable.unit})"
    return shortened(variable.label, room)


def place(link: LinkResult, config: Config, named: bool) -> str:
    """`named` says whether to list its stations."""
    if link.is_network:
        return f"Network of {joined([member.name for member in link.members])}"
    own = link.members[0]
    stations = counted(len(own.stations), "station")
    if named and 0 < len(own.stations) <= _NAMED_STATIONS:
        stations += f": {', '.join(own.stations)}"
    if own.postmiles is None:
        return stations
    low, high = own.postmiles
    way = "in both directions" if own.direction == BOTH else own.direction
    return f"Freeway {own.road} {way}, postmiles {low:g} to {high:g} ({distance_unit(config)}){DOT}{stations}"


def link_weeks(link: LinkResult, finding: Finding, config: Config) -> int | None:
    """None where no case gives a rate."""
    if not (days := len(link.days)):
        return None
    weekends = sum(map(is_weekend, link.days.numbers))
    daily = finding.cases / min(days, config.gap.history_days or days)
    if finding.scored_cases is None:
        return weeks_needed((days - weekends, weekends), 1, finding.cases, daily, config)
    block = config.alerts.matched_days
    return weeks_needed((days - weekends, weekends), block, finding.scored_cases, daily, config)


def cases_that_count(finding: Finding) -> int:
    """Those behind the verdict. The gap also has the cases of blocks that are not full."""
    return finding.cases if finding.scored_cases is None else finding.scored_cases


def cases_words(finding: Finding) -> str:
    return f"{cases_that_count(finding):,}" + f" of {ENOUGH_CASES}" * (finding.verdict is Verdict.TOO_LITTLE)


def standing(finding: Finding, config: Config) -> str:
    """The verdict. "No evidence" would be untrue beside a gap or an e-value that stands out."""
    stands_out = (
        (finding.null is not None and finding.null.p_value <= 0.05)
        or (finding.e_value or 0) >= LEAST_E_VALUE
        or (finding.evidence or 0) >= 1 / config.alerts.false_alerts_per_year
    )
    return NOT_YET if finding.verdict is Verdict.NO_EVIDENCE and stands_out else finding.verdict.value


def sentence(finding: Finding, config: Config, names: str = "") -> str:
    name = names or finding.variable.label
    if finding.verdict is Verdict.DEPENDS:
        return f"Incident risk depends on {name}{f': {effect_sentence(finding)}' if finding.effect else ''}."
    if finding.verdict is Verdict.TOO_LITTLE:
        return f"Too little data on {name}."
    if finding.verdict is Verdict.GAP_ONLY:
        p_value = "still to come" if finding.null is None else f"{finding.null.p_value:.3f} for this one look"
        return f"A joint state raises no alert. The p-value of the gap in {name} is {p_value}."
    if standing(finding, config) == NOT_YET:
        return f"Not enough for an alert yet on {name}. Chance or late reports may explain what stands out."
    return f"No evidence so far that incident risk depends on {name}."


def still_needed(link: LinkResult, finding: Finding, config: Config) -> str:
    """Blank where there is a verdict, or no rate to go by."""
    return weeks_words(link_weeks(link, finding, config)) if finding.verdict is Verdict.TOO_LITTLE else ""


def rows(link: LinkResult, config: Config) -> list[tuple[Finding, str]]:
    """Each test with its variable. Those that lack the same cases share a row."""
    found: dict[object, tuple[Finding, str]] = {}
    for index, finding in enumerate(link.findings):
        few = finding.verdict is Verdict.TOO_LITTLE
        key = (cases_that_count(finding), still_needed(link, finding, config)) if few else index
        first, names = found.get(key, (finding, ""))
        found[key] = first, f"{names}, {finding.variable.label}" if names else finding.variable.label
    return list(found.values())


def has_verdict(link: LinkResult) -> bool:
    return any(finding.verdict is not Verdict.TOO_LITTLE for finding in link.findings)


def ranked(links: Sequence[LinkResult]) -> list[LinkResult]:
    """Links with an alert first, and then by e-value."""
    return sorted(links, key=lambda link: (not any(test.alert for test in link.findings), -link.e_value))


def in_order(links: Sequence[LinkResult]) -> list[LinkResult]:
    """Those with a verdict by rank. The others' evidence is noise, so they follow in the config's order."""
    return [
        *filter(has_verdict, ranked(links)),
        *(link for link in links if not has_verdict(link)),
    ]


def worth_showing(links: list[LinkResult], most: int) -> list[LinkResult]:
    """Of links in order, the top ones. Places that are left go to those with most cases."""

    def claim(link: LinkResult) -> tuple[bool, int]:
        return (False, 0) if has_verdict(link) else (True, -max(test.cases for test in link.findings))

    chosen = {link.name for link in sorted(links, key=claim)[:most]}
    return [link for link in links if link.name in chosen]


def strongest(link: LinkResult) -> Finding:
    return max(link.findings, key=lambda test: (test.alert, test.verdict is not Verdict.TOO_LITTLE))


def gist(links: Sequence[LinkResult]) -> str:
    """How many links have each verdict."""
    tests = Counter(strongest(link).verdict for link in links)
    said = {Verdict.DEPENDS: "an alert", Verdict.NO_EVIDENCE: "no alert", Verdict.GAP_ONLY: "only a gap"}
    return ", ".join(f"{tests[one]:,} with {said.get(one, one.value)}" for one in Verdict if tests[one])
