"""What `monitor.replay` returns."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.engine.replay import Replayed
from monitor.errors import PrecursorError
from monitor.reports import area_sentences, area_tables, csv_files
from monitor.reports.document import document
from monitor.reports.escapes import printable

if TYPE_CHECKING:
    from pandas import DataFrame

_TIMES = ("time", "first_alert", "last_day")
_SHOWN_TESTS = ["link", "variable", "verdict", "cases", "gap", "gap_null_limit", "p_value", "evidence"]
_SHOWN_CONDITIONS = [
    "area",
    "condition",
    "cases",
    "rate_ratio",
    "interval_low",
    "interval_high",
    "evidence",
    "alert",
]
_SHOWN_ROWS, _SHOWN_WARNINGS = 30, 10


class Result:
    """A replay's findings. Each table has the columns of the command's CSV file."""

    def __init__(self, replayed: Replayed) -> None:
        self._snapshot = snapshot = replayed.snapshot
        # What was skipped, and whatever else may bear on the results.
        self.warnings = [
            *map(str, replayed.skips),
            *(f"{note.place}: {note.text}" for note in snapshot.feeds.warnings),
        ]
        if replayed.problem is not None:
            raise PrecursorError("\n".join([replayed.problem, *self.warnings[:_SHOWN_WARNINGS]]))

    @cached_property
    def tests(self) -> DataFrame:
        """A row for each link and variable, as `--csv`."""
        return _frame(csv_files.RESULT_COLUMNS, csv_files.result_rows(self._snapshot))

    @cached_property
    def cases(self) -> DataFrame:
        """A row for each case behind each gap, as `--cases`."""
        return _frame(csv_files.CASE_COLUMNS, csv_files.case_rows(self._snapshot))

    @cached_property
    def conditions(self) -> DataFrame:
        """A row for each area and condition, as `--conditions`."""
        return _frame(area_tables.CONDITION_COLUMNS, area_tables.condition_rows(self._snapshot))

    @cached_property
    def area_cases(self) -> DataFrame:
        """A row for each case of each area, as `--area-cases`."""
        return _frame(area_tables.CASE_COLUMNS, area_tables.case_rows(self._snapshot))

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `--json`."""
        return document(self._snapshot)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report."""
        from monitor.reports.pages import write_report
        from monitor.reports.report_name import check_report_name

        check_report_name(Path(path))
        try:
            write_report(self._snapshot, Path(path).expanduser())
        except OSError as error:
            raise PrecursorError(f"{path}: cannot be written: {error.strerror}") from None

    def _parts(self) -> list[str | DataFrame]:
        snapshot = self._snapshot
        parts: list[str | DataFrame] = [
            "Simulated data: these are not real roads."
        ] * snapshot.config.simulated
        parts += [
            f'Area "{area.name}": {area_sentences.summary(area, snapshot.config)}' for area in snapshot.areas
        ]
        if any(area.cases for area in snapshot.areas):
            parts.append(self.conditions.loc[self.conditions["cases"] > 0, _SHOWN_CONDITIONS])
        parts.append(self.tests[_SHOWN_TESTS])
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


def _frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(columns))
    for name in frame.columns:
        if name in _TIMES:
            frame[name] = pd.to_datetime(frame[name])
        elif frame[name].isna().all():
            frame[name] = frame[name].astype(float)
    return frame
