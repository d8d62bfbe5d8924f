"""The views' sheets as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from monitor.engine.snapshot import Snapshot
from monitor.reports.view import Sheet, views
from stream_sources.whole_files import write_whole


def sheet(snapshot: Snapshot, name: str) -> Sheet:
    return next(sheets[name]() for view in views(snapshot) if name in (sheets := view.sheets()))


def write_sheet(name: str, snapshot: Snapshot, path: Path) -> None:
    header, rows = sheet(snapshot, name)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    write_whole(path, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would take these for the start of a formula.
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    ):
        return "'" + value
    return value
