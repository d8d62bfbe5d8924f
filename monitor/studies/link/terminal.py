"""The links' findings for a terminal: first the verdicts, and then the figures behind them."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from monitor.config import Config
from monitor.reports.sentences import amount, counted
from monitor.reports.terminal import Styled, print_table, say
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.link import words
from monitor.studies.link.results import Finding, LinkResult, Verdict

if TYPE_CHECKING:
    from rich.console import Console

_HEADER = ("Link", "Variable", "Days", "Cases", "Gap", "Null limit", "p", "Evidence", "q", "Verdict")
# How many tests without an alert get a line of their own, of each verdict.
_LINES = 10
_NAMED, _FEW_TESTS = 3, 8

_Row = tuple[LinkResult, Finding, str]


def print_briefly(
    out: Console,
    config: Config,
    links: Sequence[LinkResult],
    q_values: Mapping[tuple[str, str], float],
    streets: Mapping[str, str],
) -> None:
    """One line for all, one for each of the strongest alerts, and the figures if they are few."""
    tests = [(link, test) for link in words.in_order(links) for test in link.findings]
    more = f" `--top {_LINES}` lists them." * (len(tests) > _FEW_TESTS)
    say(out, f"Each link alone, in {config.window}: {words.gist(links)}.{more}", "bold")
    for link, test in [pair for pair in tests if pair[1].alert][:_NAMED]:
        where = f" ({streets[link.name]})" if link.name in streets else ""
        say(out, f"- {link.name}{where}: {_verdict(config, link, test, '')}", "bold red")
    if not more:
        print_table(out, _HEADER, [_row(config, q_values, *test) for test in tests], range(2, 9))
    say(out)


def print_links(
    out: Console,
    config: Config,
    every: Sequence[LinkResult],
    q_values: Mapping[tuple[str, str], float],
    streets: Mapping[str, str],
    top: int,
) -> None:
    links = words.worth_showing(words.in_order(every), top)
    say(out, f"Each link alone, by its first incident of each day in {config.window}", "bold")
    if len(every) > top:
        tests = counted(len(every) * len(config.variables), "test")
        which = f"The top {top}" if words.has_verdict(links[0]) else f"The {top} with most cases"
        say(out, f"{which} of {len(every):,} links tested ({tests}). --csv writes them all.")
    shown = [(link, finding) for link in links for finding in link.findings]
    _print_verdicts(
        out, config, streets, [(link, *row) for link in links for row in words.rows(link, config)]
    )
    say(out)
    say(out, "The figures behind that. The gap and p hold for one look, and decide no verdict", "bold")
    print_table(out, _HEADER, [_row(config, q_values, *test) for test in shown], range(2, 9))
    say(out)
    threshold = amount(1 / config.alerts.false_alerts_per_year)
    say(out, f"Chance keeps a gap under its null limit 19 times in 20. Evidence of {threshold} is an alert.")
    say(
        out, "The gap uses all cases, and the verdict those in full blocks. q allows for the number of tests."
    )
    if bound := max((finding.gap_bound for _, finding in shown), default=0):
        say(out, f"A gap marked ~ was taken on a coarser grid, and is within {bound:.3f} of the exact one.")
    say(out)


def _print_verdicts(out: Console, config: Config, streets: Mapping[str, str], rows: list[_Row]) -> None:
    for verdict in Verdict:
        alike = [row for row in rows if row[1].verdict is verdict]
        listed = alike if verdict is Verdict.DEPENDS else alike[:_LINES]
        if verdict is Verdict.TOO_LITTLE and alike:
            blocks = f"full blocks of {config.alerts.matched_days} like days"
            say(out, f"There is too little data until {ENOUGH_CASES} cases lie in {blocks}. At this rate:")
            counts = [words.cases_that_count(finding) for _, finding, _ in alike]
            nearest = heapq.nlargest(_LINES, range(len(alike)), counts.__getitem__)
            listed = [alike[at] for at in sorted(nearest)]
        for link, finding, names in listed:
            where = f" ({streets[link.name]})" if link.name in streets else ""
            say(
                out,
                f"- {link.name}{where}: {_verdict(config, link, finding, names)}",
                "bold red" * finding.alert,
            )
        if len(alike) > len(listed):
            say(out, f"- and {len(alike) - len(listed):,} more of those in the table below")
        if verdict is Verdict.DEPENDS and alike:
            say(out, words.EFFECT_CAUTION)


def _verdict(config: Config, link: LinkResult, finding: Finding, names: str) -> str:
    if finding.verdict is Verdict.TOO_LITTLE:
        needed = words.still_needed(link, finding, config) or "no rate to go by"
        return f"{words.cases_words(finding)} cases for {names}; {needed}."
    text = (
        f"{words.sentence(finding, config)} That rests on {counted(words.cases_that_count(finding), 'case')}."
    )
    return f"{text} {words.lag_sentence(finding, config)}" if finding.alert else text


def _row(
    config: Config, q_values: Mapping[tuple[str, str], float], link: LinkResult, finding: Finding
) -> list[str | Styled]:
    def fixed(value: float | None) -> str:
        return "-" if value is None else "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"

    null, verdict = finding.null, words.standing(finding, config)
    if finding.verdict is Verdict.TOO_LITTLE and finding.cases >= ENOUGH_CASES:
        verdict = f"only {words.cases_that_count(finding)} count so far: {verdict}"
    return [
        *(link.name, finding.variable.label, f"{len(link.days):,}", f"{finding.cases:,}"),
        "~" * bool(finding.gap_bound) + fixed(finding.gap),
        *(fixed(null.limit if null else None), fixed(null.p_value if null else None)),
        "-" if finding.evidence is None else amount(finding.evidence),
        fixed(q_values.get((link.name, finding.variable.label))),
        Styled(verdict, "bold red" if finding.alert else ""),
    ]


def left_out_lines(links: Sequence[LinkResult]) -> Iterator[str]:
    reasons = {link.name: ", ".join(words.left_out_days(link)) for link in links if not link.is_network}
    groups = Counter(filter(None, reasons.values())).most_common()
    for reason, count in groups[:10]:
        names = [name for name in reasons if reasons[name] == reason]
        more = f" and {count - _NAMED} more" if count > _NAMED else ""
        yield f"Left out on {', '.join(names[:_NAMED])}{more}: {reason}."
    if len(groups) > 10:
        yield (f"Days were left out on {sum(count for _, count in groups[10:])} more links; see --json.")
