"""Results and summaries for a terminal. Nothing that a user wrote is ever read as markup."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from monitor.engine.snapshot import Snapshot
from monitor.reports import input_words
from monitor.reports.escapes import printable
from monitor.reports.sentences import counted, skipped_sentence
from monitor.reports.view import in_order, next_steps

if TYPE_CHECKING:
    from rich.console import Console

_CAUTIONS = 8


class Styled(NamedTuple):
    """A table's cell. rich is imported only to print, which a service never does."""

    text: str
    style: str = ""


def console(stderr: bool = False) -> Console:
    from rich.console import Console

    # Where nobody is watching a screen, lines are left whole for grep.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 1000
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_table(
    out: Console, header: Sequence[str], rows: Iterable[Sequence[str | Styled]], numbers: range
) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, title in enumerate(header):
        table.add_column(title, justify="right" if index in numbers else "left", overflow="fold")
    for row in rows:
        cells = (Styled(cell) if isinstance(cell, str) else cell for cell in row)
        table.add_row(*(Text(printable(cell.text), cell.style) for cell in cells))
    for line in out.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        out.print(text)


def say(out: Console, line: str = "", style: str = "") -> None:
    out.print(printable(line), style=style)


def print_steps(out: Console, snapshot: Snapshot) -> None:
    if steps := next_steps(snapshot):
        for word, step in zip(("Next", "Also"), steps, strict=False):
            say(out, f"{word}: {step}", "bold")
        say(out)


def print_cautions(out: Console, snapshot: Snapshot, in_full: bool = True) -> None:
    """On a screen that has just shown the log, its warnings are counted and not repeated."""
    logged, notes = input_words.logged(snapshot), input_words.unlogged(snapshot)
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
    most = _CAUTIONS if in_full else _CAUTIONS // 2
    for note in notes[:most]:
        say(out, f"- {note.place}: {note.text}")
    if more := notes[most:]:
        say(out, f"- and {len(more):,} more, which --report lists")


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
    skipped: Iterable[str] = [skipped_sentence(snapshot.feeds.skipped)]
    paste = input_words.columns_to_paste(snapshot.feeds.suggested_columns)
    for lines in in_order(
        snapshot, "summary", lambda view: view.summary(snapshot), (50, skipped), (100, paste)
    ):
        for line in lines:
            say(out, line)
