"""What `monitor.replay` returns."""

from __future__ import annotations

import html
import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.engine.replay import Replayed
from monitor.engine.snapshot import Snapshot
from monitor.errors import PrecursorError
from monitor.reports.csv_files import sheet
from monitor.reports.document import document
from monitor.reports.escapes import printable
from monitor.reports.replay_outputs import NEEDS_AREAS, check_report_name, write_file
from monitor.reports.view import Sheet, views

if TYPE_CHECKING:
    from pandas import DataFrame

_TIMES = ("time", "first_alert", "last_day", "date", "until")
_SHOWN_ROWS, _SHOWN_WARNINGS = 30, 10


class Shown:
    """What the Python API returns, as a notebook shows it."""

    def __init__(self, replayed: Replayed) -> None:
        self._snapshot = snapshot = replayed.snapshot
        # What was skipped, and whatever else may bear on the results.
        self.warnings = [
            *map(str, replayed.skips),
            *(f"{note.place}: {note.text}" for note in snapshot.feeds.warnings),
        ]
        if replayed.problem is not None:
            raise PrecursorError("\n".join([replayed.problem, *self.warnings[:_SHOWN_WARNINGS]]))

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `--json`."""
        return document(self._snapshot)

    def _table(self, name: str) -> DataFrame:
        return _frame(sheet(self._snapshot, name))

    def _write_page(
        self, what: str, write: Callable[[Snapshot, Path], None], path: str | os.PathLike[str]
    ) -> None:
        check_report_name(Path(path), what)
        try:
            write(self._snapshot, Path(path).expanduser())
        except OSError as error:
            raise PrecursorError(f"{path}: cannot be written: {error.strerror}") from None

    def _parts(self) -> list[str | DataFrame]:
        snapshot = self._snapshot
        parts: list[str | DataFrame] = [
            "Simulated data: these are not real roads."
        ] * snapshot.config.simulated
        for view in views(snapshot):
            parts += [part if isinstance(part, str) else _frame(part) for part in view.notebook()]
        parts += [f"Warning: {text}" for text in self.warnings[:_SHOWN_WARNINGS]]
        return parts + ["`.warnings` has more."] * (len(self.warnings) > _SHOWN_WARNINGS)

    def __repr__(self) -> str:
        return "\n\n".join(
            printable(part)
            if isinstance(part, str)
            else part.round(3).to_string(index=False, max_rows=_SHOWN_ROWS)
            for part in self._parts()
        )

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{html.escape(part)}</p>"
            if isinstance(part, str)
            else part.round(3).to_html(index=False, max_rows=_SHOWN_ROWS)
            for part in self._parts()
        )


class Result(Shown):
    """A replay's findings. Each table has the columns of the command's CSV file."""

    @cached_property
    def tests(self) -> DataFrame:
        """A row for each link and variable, as `--csv`."""
        return self._table("tests")

    @cached_property
    def cases(self) -> DataFrame:
        """A row for each case behind each gap, as `--cases`."""
        return self._table("cases")

    @cached_property
    def conditions(self) -> DataFrame:
        """A row for each area and condition, as `--conditions`."""
        return self._table("conditions")

    @cached_property
    def area_cases(self) -> DataFrame:
        """A row for each case of each area, as `--area-cases`."""
        return self._table("area_cases")

    @cached_property
    def groups(self) -> DataFrame:
        """A row for each area, group and condition, as `--groups`. It is empty without `by`."""
        return self._table("groups")

    @cached_property
    def matched(self) -> DataFrame:
        """A row for each case of each area, and for each of its controls, as `--matched`."""
        return self._table("matched")

    @cached_property
    def hot_spots(self) -> DataFrame:
        """A row for each stretch, cell and window of each area, as `--hot-spots`."""
        return self._table("hot_spots")

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report."""
        from monitor.reports.pages import write_report

        self._write_page("report", write_report, path)

    def brief(self, path: str | os.PathLike[str]) -> None:
        """Write one page of HTML for a manager, as `--brief`."""
        if not self._snapshot.config.area_study.enabled:
            raise PrecursorError(f"the brief {NEEDS_AREAS}")
        self._write_page("brief", partial(write_file, "brief"), path)


def _frame(table: Sheet) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(list(table.rows), columns=list(table.columns))
    for name in frame.columns:
        if name in _TIMES:
            frame[name] = pd.to_datetime(frame[name])
        elif frame[name].isna().all():
            frame[name] = frame[name].astype(float)
    return frame
