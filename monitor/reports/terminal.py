"""Results and summaries for a terminal. Nothing that a user wrote is ever read as markup."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.engine.link_results import Finding, LinkResult, Verdict
from monitor.engine.snapshot import Snapshot
from monitor.reports.escapes import printable
from monitor.reports.input_document import account_sentences, columns_to_paste
from monitor.reports.sentences import (
    EFFECT_CAUTION,
    amount,
    counted,
    lag_sentence,
    left_out_days,
    skipped_sentence,
    verdict_sentence,
)

_HEADER = ("Link", "Variable", "Days", "Cases", "Gap", "Null limit", "p", "Evidence", "q", "Verdict")
_NAMED = 3


def console(stderr: bool = False) -> Console:
    # Where nobody is watching a screen, lines are left whole for grep.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 1000
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_table(
    out: Console, header: Sequence[str], rows: Iterable[Sequence[str | Text]], numbers: range
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, title in enumerate(header):
        table.add_column(title, justify="right" if index in numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    for line in out.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        out.print(text)


def say(out: Console, line: str = "", style: str = "") -> None:
    out.print(Text(printable(line), style))


def print_results(out: Console, snapshot: Snapshot, top: int) -> None:
    config, links = snapshot.config, list(snapshot.links)
    if snapshot.areas:
        say(out, f"Each link alone, by its first incident of each day in {config.window}", "bold")
    if len(links) > top:
        links = sorted(links, key=lambda link: -link.e_value)[:top]
        tests = counted(len(snapshot.links) * len(config.variables), "test")
        tested = f"{len(snapshot.links):,} links tested ({tests})"
        say(out, f"The top {top} by e-value of {tested}. --csv writes them all.")
    rows = [_row(snapshot, link, finding) for link in links for finding in link.findings]
    print_table(out, _HEADER, rows, range(2, 9))
    say(out)
    alerts = [(link, finding) for link in links for finding in link.findings if finding.alert]
    for link, finding in alerts:
        say(out, f"{link.name}: {verdict_sentence(finding, config)} {lag_sentence(finding, config)}")
    if alerts:
        say(out, EFFECT_CAUTION)
    threshold = amount(1 / config.alerts.false_alerts_per_year)
    say(out, f"Chance keeps a gap under its null limit 19 times in 20. Evidence of {threshold} is an alert.")
    if any(finding.verdict is Verdict.TOO_LITTLE for link in links for finding in link.findings):
        blocks = f"full blocks of {config.alerts.matched_days} like days"
        say(out, f"There is too little data until 20 cases lie in {blocks}.")
    if bound := max((finding.gap_bound for link in links for finding in link.findings), default=0):
        say(out, f"A gap marked ~ was taken on a coarser grid, and is within {bound:.3f} of the exact one.")


def _row(snapshot: Snapshot, link: LinkResult, finding: Finding) -> list[str | Text]:
    def fixed(value: float | None) -> str:
        return "-" if value is None else "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"

    null = finding.null
    return [
        *(link.name, finding.variable.label, f"{len(link.days):,}", f"{finding.cases:,}"),
        "~" * bool(finding.gap_bound) + fixed(finding.gap),
        *(fixed(null.limit if null else None), fixed(null.p_value if null else None)),
        "-" if finding.evidence is None else amount(finding.evidence),
        fixed(snapshot.q_values.get((link.name, finding.variable.label))),
        Text(finding.verdict.value, "bold red" if finding.alert else ""),
    ]


def print_summary(out: Console, snapshot: Snapshot, documents: Mapping[str, int]) -> None:
    """What was read, what was skipped, and which days were left out."""
    records = snapshot.feeds.records
    kinds = ", ".join(f"{kind}: {count:,}" for kind, count in sorted(documents.items()))
    readings, incidents = counted(records["readings"], "reading"), counted(records["incidents"], "incident")
    read = f"{readings} of the links' stations and {incidents}"
    say(
        out,
        f"Read {read} from {counted(sum(documents.values()), 'file')}" + (f" ({kinds})." if kinds else "."),
    )
    if records["incidents"]:
        say(out, " ".join(account_sentences(snapshot.feeds.incidents)))
    say(out, skipped_sentence(snapshot.feeds.skipped))
    reasons = {link.name: ", ".join(left_out_days(link)) for link in snapshot.links if not link.is_network}
    groups = Counter(filter(None, reasons.values())).most_common()
    for reason, count in groups[:10]:
        names = [name for name in reasons if reasons[name] == reason]
        more = f" and {count - _NAMED} more" if count > _NAMED else ""
        say(out, f"Left out on {', '.join(names[:_NAMED])}{more}: {reason}.")
    if len(groups) > 10:
        say(out, f"Days were left out on {sum(count for _, count in groups[10:])} more links; see --json.")
    for line in columns_to_paste(snapshot.feeds.suggested_columns):
        say(out, line)
