"""Results and summaries for a terminal. Nothing that a user wrote is ever read as markup."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.engine.snapshot import Snapshot
from monitor.reports import cautions
from monitor.reports.escapes import printable
from monitor.reports.incident_sentences import kinds_sentence, rate_sentence
from monitor.reports.input_document import account_sentences, columns_to_paste
from monitor.reports.sentences import (
    counted,
    left_out_days,
    skipped_sentence,
)

_NAMED, _CAUTIONS = 3, 8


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


def print_cautions(out: Console, snapshot: Snapshot) -> None:
    """On a screen that has just shown the log, its warnings are counted and not repeated."""
    logged, notes = cautions.logged(snapshot), cautions.unlogged(snapshot)
    if not (total := len(logged) + len(notes)):
        return
    seen = bool(logged) and sys.stdout.isatty() and sys.stderr.isatty()
    notes = notes if seen else logged + notes
    above = f", {len(logged):,} of them in the log above" if seen else ""
    say(
        out,
        f"{counted(total, 'warning')} may bear on these results{above}{':' if notes else '.'}",
        "bold yellow",
    )
    for note in notes[:_CAUTIONS]:
        say(out, f"- {note.place}: {note.text}")
    if more := notes[_CAUTIONS:]:
        say(out, f"- and {len(more):,} more, which --report lists")
    say(out)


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
    if snapshot.survey:
        say(
            out,
            f"{kinds_sentence(snapshot.survey)} {rate_sentence(snapshot.survey, snapshot.config)}".strip(),
        )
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
