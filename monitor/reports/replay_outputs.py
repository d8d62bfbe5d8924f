"""The files that a replay writes, and what it prints."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from monitor.engine.replay import Replayed
from monitor.engine.snapshot import Snapshot
from monitor.errors import PrecursorError, UsageError
from monitor.reports import terminal
from monitor.reports.csv_files import write_sheet
from monitor.reports.document import to_json
from monitor.reports.view import views
from stream_sources.folder.reading import in_time_order
from stream_sources.options import ReadOptions
from stream_sources.whole_files import write_whole

log = logging.getLogger(__name__)

NEEDS_AREAS = "needs the areas; take enabled = false off [areas] in the config"
# A program that opens one of these would call the report damaged.
_OTHER_FORMATS = frozenset(("pdf", "doc", "docx", "odt", "xls", "xlsx", "ppt", "pptx", "png", "jpg", "jpeg"))


@dataclass(frozen=True)
class Outputs:
    json: bool
    top: int | None = None
    report: Path | None = None
    history: Path | None = None
    # By the name of a view's sheet.
    sheets: Mapping[str, Path | None] = field(default_factory=dict)
    # By the name of a view's file.
    files: Mapping[str, Path | None] = field(default_factory=dict)


def show(replayed: Replayed, outputs: Outputs, writers: dict[Path, Callable[[Snapshot, Path], None]]) -> None:
    snapshot, problem = replayed.snapshot, replayed.problem
    # Before any printing, which ends the process where a reader such as `head` has had enough.
    for path, write in writers.items() if problem is None else ():
        try:
            write(snapshot, path)
        except OSError as error:
            raise PrecursorError(f"{path}: cannot be written: {error.strerror}") from None
    if outputs.json:
        print(to_json(snapshot, indent=2))
    out = terminal.console(stderr=outputs.json or problem is not None)
    if not outputs.json and problem is None:
        if snapshot.config.simulated:
            terminal.say(out, "Simulated data: these are not real roads.", "bold")
        for view in views(snapshot):
            view.print(out, snapshot, outputs.top)
        terminal.print_steps(out, snapshot)
        terminal.print_cautions(out, snapshot, in_full=outputs.top is not None)
    terminal.print_summary(out, snapshot, replayed.documents)
    if replayed.table_end:
        terminal.say(out, replayed.table_end)
    pages = (("report", outputs.report or outputs.files.get("report")), ("brief", outputs.files.get("brief")))
    for what, page in pages:
        if page and problem is None:
            terminal.say(out, f"The {what} is in {page}.")
    if problem is not None:
        raise PrecursorError(problem)


def writers_for(
    outputs: Outputs, read: Sequence[Path], options: ReadOptions
) -> dict[Path, Callable[[Snapshot, Path], None]]:
    """Checked before any reading, so that a long replay does not end in a mistyped path."""
    asked: list[tuple[Path | None, Callable[[Snapshot, Path], None]]] = [
        (path, partial(write_sheet, name)) for name, path in outputs.sheets.items()
    ]
    asked += [(path, partial(write_file, name)) for name, path in outputs.files.items()]
    if outputs.history:
        from monitor.reports.history import write_history

        asked.append((outputs.history, write_history))
    if outputs.report:
        from monitor.reports.pages import write_report

        asked.append((outputs.report, write_report))
    writers: dict[Path, Callable[[Snapshot, Path], None]] = {}
    for path, write in asked:
        if path is None:
            continue
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UsageError(f"{path}: cannot be written; name a file in a folder that exists")
        is_data = path.is_file() and in_time_order([path], options)[0].kinds
        if is_data or path.resolve() in [other.resolve() for other in (*read, *writers)]:
            raise UsageError(f"{path}: is an input or another output too; choose another name")
        writers[path] = write
    return writers


def write_file(name: str, snapshot: Snapshot, path: Path) -> None:
    write_whole(
        path, next(files[name](snapshot) for view in views(snapshot) if name in (files := view.files()))
    )


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=terminal.console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Reading files", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def check_report_name(path: Path, what: str = "report") -> None:
    """A report is HTML, whatever its file is called."""
    if (suffix := path.suffix[1:].lower()) in _OTHER_FORMATS:
        fix = f"name it {path.with_suffix('.html').name}, and for a PDF print that from a browser"
        log.warning("%s: the %s is written as HTML, not as %s; %s", path, what, suffix.upper(), fix)
