"""The links' findings for a reader: the verdict, the effect and the cases that count, and their order."""

from __future__ import annotations

from monitor.config import Config
from monitor.engine.link_results import Finding, LinkResult, Verdict
from monitor.engine.snapshot import Snapshot
from monitor.reports.outlook import link_weeks, weeks_words
from monitor.reports.sentences import effect_sentence
from monitor.stats.evidence import ENOUGH_CASES
from monitor.stats.scoring import LEAST_E_VALUE

NOT_YET = "not enough for an alert yet"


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


def in_order(snapshot: Snapshot) -> list[LinkResult]:
    """Those with a verdict by rank. The others' evidence is noise, so they follow in the config's order."""
    return [
        *filter(has_verdict, snapshot.ranked()),
        *(link for link in snapshot.links if not has_verdict(link)),
    ]


def worth_showing(links: list[LinkResult], most: int) -> list[LinkResult]:
    """Of links in order, the top ones. Places that are left go to those with most cases."""

    def claim(link: LinkResult) -> tuple[bool, int]:
        return (False, 0) if has_verdict(link) else (True, -max(test.cases for test in link.findings))

    chosen = {link.name for link in sorted(links, key=claim)[:most]}
    return [link for link in links if link.name in chosen]
