"""Findings in words, for the JSON and in part for the terminal and the pages."""

from __future__ import annotations

from collections.abc import Mapping

from monitor.config import Config, Variable
from monitor.engine.link_results import Finding, LinkResult, Verdict
from monitor.stats.evidence import ENOUGH_CASES
from monitor.stats.learners import LEARNERS
from monitor.stats.scoring import LEAST_E_VALUE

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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def skipped_sentence(skipped: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in sorted(skipped.items()))
    return f"Skipped {reasons or 'nothing'}."


def amount(value: float) -> str:
    """Three significant digits, or all that come before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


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


EFFECT_CAUTION = (
    "A rate ratio runs high at first, since it is shown because it stood out, unless its shape was learned."
)
UNEARNED = (
    "The evidence has reached the threshold with the help of what is paid in each day. "
    f"An alert also needs an e-value of {LEAST_E_VALUE}, which only cases can earn."
)
