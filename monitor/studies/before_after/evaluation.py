"""A replay for the sake of some changes, and what `monitor.evaluate` returns."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Generator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.config import Config
from monitor.days.calendar import LinkDays
from monitor.engine.past import Past
from monitor.engine.replay import Replayed, replay
from monitor.engine.study import Study, Worked
from monitor.errors import PrecursorError
from monitor.reports.replay_outputs import write_file
from monitor.reports.result import Shown
from monitor.studies import checks, link
from monitor.studies.before_after import words
from monitor.studies.before_after.record import record_of
from monitor.studies.before_after.results import Findings, findings
from monitor.studies.before_after.view import ChangesView
from monitor.studies.hot_spots.rows import REPORTED
from monitor.studies.overview import every_link
from stream_sources.frames.frame import Frame
from stream_sources.records import Change

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 20


def _nothing(past: Past, links: Sequence[LinkDays]) -> None:
    """A replay asks for results on its way, and for details only at its end."""


def _details(changes: Sequence[Change], worked: Sequence[Worked[None]]) -> Generator[None, None, Findings]:
    return findings((yield from record_of(worked[0].past, worked[0].days)), changes)


def evaluate(
    paths: Sequence[Path],
    changes: Sequence[Change],
    config: Config,
    config_path: Path | None,
    *,
    frames: Sequence[Frame] = (),
    strict: bool = False,
    leave_out: Collection[Path] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """Its snapshot has one view. It fails if no change can be evaluated, and with `strict` if any cannot."""
    study = Study(
        name="before_after",
        version=1,
        keys=("incidents", "units"),
        tables=(REPORTED,),
        subjects=every_link,
        result=_nothing,
        view=ChangesView,
        details=partial(_details, changes),
    )
    # Flow is kept only for the areas' sake. The other two studies say what is wrong with the input.
    config = config.model_copy(update={"area_study": config.area_study.model_copy(update={"enabled": True})})
    studies = (link.STUDY, checks.STUDY, study)
    done = replay(
        paths,
        config,
        studies,
        config_path,
        frames=frames,
        strict=strict,
        details=True,
        leave_out=leave_out,
        progress=progress,
    )
    snapshot, view = done.snapshot, done.snapshot.view(ChangesView)
    if done.problem is not None:
        raise PrecursorError("\n".join([done.problem, *map(str, done.skips[:_LISTED])]))
    problems = [f'change "{one.change.name}": {one.problem}' for one in view.details.changes if one.problem]
    if problems and (strict or not view.details.pooled):
        more = [f"and {len(problems) - _LISTED:,} more"] * (len(problems) > _LISTED)
        raise PrecursorError("\n".join(problems[:_LISTED] + more))
    feeds = replace(snapshot.feeds, warnings=(*words.notes(view.details), *snapshot.feeds.warnings))
    return replace(done, snapshot=replace(snapshot, feeds=feeds, views={study.name: view}))


class Evaluation(Shown):
    """The changes' crash modification factors."""

    @cached_property
    def changes(self) -> DataFrame:
        """A row for each change."""
        return self._table("changes")

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report."""
        self._write_page("report", partial(write_file, "report"), path)
