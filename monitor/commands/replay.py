"""`precursor replay`: files in, results out."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.config import Config, Link
from monitor.days.incident_checks import MONTH
from monitor.days.links import mainline_stations, stretches
from monitor.engine import inputs
from monitor.engine.diagnosis import nothing_to_test, warnings
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.pipeline import Pipeline
from monitor.engine.snapshot import Snapshot, with_p_values
from monitor.errors import Failure, UsageError
from monitor.reports import terminal
from monitor.reports.csv_files import write_cases, write_results
from monitor.reports.document import to_json
from monitor.store import Store
from stream_sources.clock import date_of
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.reading import Planned, in_time_order
from stream_sources.formats import kinds
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, PEMS_VARIABLES

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    json: bool
    top: int
    report: Path | None
    csv: Path | None
    cases: Path | None
    history: Path | None


def replay(
    paths: Sequence[Path],
    config_path: Path | None,
    date_order: str | None,
    state: Path | None,
    strict: bool,
    outputs: Outputs,
) -> None:
    config = inputs.settings(config_path, date_order)
    options = replace(config.read_options(), variables=frozenset(config.quantities))
    writers = _writers(outputs, [*paths, *filter(None, [config_path])], options)
    counts = InputCounts(strict)
    own_files = [*filter(None, [config_path, state]), *writers]
    plan = inputs.plan_files(paths, options, counts, own_files)
    with closing(Store(state)) as store:
        with store.transaction():
            for metadata in (
                *inputs.configured_metadata(config, config_path),
                *inputs.metadata_in(plan, config.read_options()),
            ):
                store.add_metadata(metadata)
        pipeline = (_with_links if config.links else _finding_links)(config, plan, store, counts)
        pipeline.check_incidents()
        snapshot = pipeline.snapshot()
        problem = nothing_to_test(pipeline, snapshot, counts, store)
    snapshot = replace(snapshot, links=tuple(with_p_values(snapshot.config, link) for link in snapshot.links))
    # Before any printing, which ends the process where a reader such as `head` has had enough.
    for path, write in writers.items() if problem is None else ():
        try:
            write(snapshot, path)
        except OSError as error:
            raise Failure(f"{path}: cannot be written: {error.strerror}") from None
    if outputs.json:
        print(to_json(snapshot, indent=2))
    out = terminal.console(stderr=outputs.json or problem is not None)
    if not outputs.json and problem is None:
        terminal.print_results(out, snapshot, outputs.top)
    terminal.print_summary(out, snapshot, counts.documents)
    if problem is not None:
        raise Failure(problem)
    for warning in warnings(pipeline, snapshot):
        log.warning("%s", warning)


def _writers(
    outputs: Outputs, read: Sequence[Path], options: ReadOptions
) -> dict[Path, Callable[[Snapshot, Path], None]]:
    """Checked before any reading, so that a long replay does not end in a mistyped path."""
    asked = [(outputs.csv, write_results), (outputs.cases, write_cases)]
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


def _with_links(config: Config, plan: Sequence[Planned], store: Store, counts: InputCounts) -> Pipeline:
    pipeline = Pipeline(config, store, counts)
    pipeline.load()
    _read(plan, pipeline.options, pipeline.intake, pipeline.settle)
    _stretch_tables(pipeline.intake, store)
    pipeline.settle()
    return pipeline


def _finding_links(config: Config, plan: Sequence[Planned], store: Store, counts: InputCounts) -> Pipeline:
    """With no config, the links follow from the stations that turn out to have data."""
    stations = mainline_stations(store.metadata())
    fix = "add the district's station metadata or a web station list, or give --config"
    if (
        not stations
        and any(file.kinds for file in plan)
        and not any(kinds.INCIDENT_TABLE in file.kinds for file in plan)
    ):
        raise Failure(f"there is no config, and no station metadata to make links from; {fix}")
    ids = frozenset(station.id for station in stations)
    variables = frozenset(PEMS_VARIABLES if store.durable else config.quantities)
    options = replace(config.read_options(), stations=ids or None, known_stations=ids, variables=variables)
    intake = Intake(store, counts)
    _read(plan, options, intake, lambda _: None)
    _stretch_tables(intake, store)
    with_data = store.stations(config.quantities)
    links = stretches(station for station in stations if station.id in with_data)
    # Plain tables need no metadata where the incidents name a station as their link.
    for name in sorted(with_data & intake.named_links):
        links.append(Link.model_validate({"name": name, "stations": [name]}))
    if with_data and not links:
        raise Failure(f"there is no config, and no incident names a station with readings as its link; {fix}")
    pipeline = Pipeline(config.model_copy(update={"links": tuple(links)}), store, counts, read_already=True)
    pipeline.settle()
    return pipeline


def _read(
    plan: Sequence[Planned], options: ReadOptions, intake: Intake, settle: Callable[[int], None]
) -> None:
    with _progress(len(plan)) as advance, closing(read_ahead(plan, options)) as files:
        for file, events in files:
            # The files come in the order of their first days, so the days before this one's have passed.
            settle(file.first_day)
            intake.take(events)
            advance()


def _stretch_tables(intake: Intake, store: Store) -> None:
    """In a replay, a plain incident table covers every day that has readings."""
    if not intake.open_ended or not (days := store.days("readings")):
        return
    latest = max(intake.open_ended.values(), key=lambda table: table.end)
    if max(days) - (last := latest.end // DAY - 1) >= MONTH:
        early = f"ends on {date_of(last)}, a month or more before the readings do on {date_of(max(days))}"
        log.warning("%s: %s; the days between count as incident-free", latest.place, early)
    intake.stretch(latest, max(days))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=terminal.console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Reading files", total=total)
        yield lambda: bar.advance(task)
