"""A replay: inputs that are all there, read once and to their end."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from monitor.config import Config, Link
from monitor.days.calendar import days_with_readings
from monitor.days.coverage import MONTH
from monitor.days.links import stretches
from monitor.days.metadata import mainline_stations
from monitor.engine import inputs, stored_settings
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.pipeline import Pipeline, variables_to_keep
from monitor.engine.snapshot import Snapshot
from monitor.engine.study import Study
from monitor.errors import PrecursorError
from monitor.store import Store
from monitor.store.versions import Scope
from stream_sources.clock import date_of
from stream_sources.folder.positions import file_states, position_key
from stream_sources.folder.read_ahead import prepared_ahead
from stream_sources.folder.reading import Planned
from stream_sources.folder.resuming import Resume
from stream_sources.formats import kinds
from stream_sources.frames.frame import Frame
from stream_sources.limits import MIB
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, PEMS_VARIABLES, Note, Skip

_Read: TypeAlias = Callable[[ReadOptions, Intake, Pipeline | None], None]
# Packed readings are small, so the readers may run on for about as long as a district's block takes to score.
_FILES_AHEAD = 8
# The studies are worked out each time that so much has been read, while the readers go on.
_SCORING_BYTES = 64 * MIB
# The eager ones have many small subjects, which are quicker with many days at a time. So they go once, when
# this share has been read.
_EAGER_SHARE = 0.7


@dataclass(frozen=True)
class Replayed:
    snapshot: Snapshot
    # How many files of each kind were read.
    documents: Mapping[str, int]
    # Why there is nothing to test, if so.
    problem: str | None
    # The first of what was skipped.
    skips: Sequence[Skip]
    # Why `run` would count other days, if it would.
    table_end: str | None


def replay(
    paths: Sequence[Path],
    config: Config,
    studies: Sequence[Study[Any]],
    config_path: Path | None = None,
    *,
    frames: Sequence[Frame] = (),
    state: Path | None = None,
    strict: bool = False,
    details: bool = False,
    leave_out: Collection[Path] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """The `details` are for a report. `leave_out` are files that are no input."""
    options = replace(config.read_options(), variables=frozenset({*config.variables_read, *PEMS_VARIABLES}))
    counts, config = InputCounts(strict), inputs.with_contexts(config, config_path)
    plan = inputs.plan_files(
        paths, options, counts, [*filter(None, [config_path, state]), *config.context, *leave_out]
    )
    read = partial(_read, plan, frames, progress)
    found = frozenset[str]().union(
        *(file.kinds for file in plan), *(frame.kinds(options) for frame in frames)
    )
    with closing(Store(state)) as store:
        for note in stored_settings.adopt(config, store):
            counts.note(note)
        with store.transaction():
            for metadata in (
                *inputs.configured_metadata(config, config_path),
                *inputs.metadata_in(plan, config.read_options()),
                *(version for frame in frames for version in frame.metadata(options)),
            ):
                store.add_metadata(metadata)
        make = partial(Pipeline, store=store, counts=counts, studies=studies, in_replay=True)
        pipeline = (
            _with_links(config, read, store, make)
            if config.links
            else _finding_links(config, plan, found, read, store, counts, make)
        )
        _warn_of_an_early_end(pipeline, pipeline.intake.last_table, counts)
        snapshot, problem = pipeline.snapshot(), None
        for review in (
            one.review(snapshot, pipeline.inputs()._replace(given=config)) for one in studies if one.review
        ):
            if problem := review.problem:
                break
            for note in review.notes:
                counts.note(note)
            if strict and review.doubt:
                raise PrecursorError(f"{review.doubt} (stopped by --strict)")
        for _ in pipeline.make_details() if details and problem is None else ():
            pass
        pipeline.runner.catch_up()
        snapshot = pipeline.snapshot()
    table_end = pipeline.calendar.table_end_sentence(in_replay=True)
    return Replayed(snapshot, counts.documents, problem, counts.first_skips, table_end)


def _with_links(config: Config, read: _Read, store: Store, make: Callable[..., Pipeline]) -> Pipeline:
    pipeline = make(config)
    pipeline.load()
    read(pipeline.options, pipeline.intake, pipeline)
    _stretch_tables(pipeline.intake, store)
    pipeline.settle()
    return pipeline


def _finding_links(
    config: Config,
    plan: Sequence[Planned],
    found: Set[str],
    read: _Read,
    store: Store,
    counts: InputCounts,
    make: Callable[..., Pipeline],
) -> Pipeline:
    """The links follow from the stations that turn out to have data. `found` are the inputs' kinds."""
    versions = store.metadata()
    # Which version is in force is known only once the days have been read.
    stations = mainline_stations(versions, [version.day for version in versions])
    fix = "add the district's station metadata or a web station list, or give --config"
    fix += " with links. A table with station, freeway, direction and postmile will do as metadata"
    if not stations and found and kinds.INCIDENT_TABLE not in found:
        # One of these may be the config, or the table that is missed.
        inputs.count_skips([file.path for file in plan if not file.kinds], config.read_options(), counts)
        why = "there is no config, and no station metadata to make links from"
        raise PrecursorError(f"{inputs.missing_feed(found)}{why}; {fix}")
    ids = frozenset(station.id for station in stations)
    variables = variables_to_keep(config, store)
    options = replace(config.read_options(), stations=ids or None, known_stations=ids, variables=variables)
    store.origins.corrections = config.files.overwritten == "correction"
    intake = Intake(store, counts, scope=Scope(options.stations, options.variables), tested=config.quantities)
    read(options, intake, None)
    _stretch_tables(intake, store)
    with_data, stations = (
        store.stations(config.quantities),
        mainline_stations(versions, store.days("readings")),
    )
    links = stretches((station for station in stations if station.id in with_data), mile=config.mile)
    # Plain tables need no metadata where the incidents name a station as their link.
    for name in sorted(with_data & intake.named_links):
        links.append(Link.model_validate({"name": name, "stations": [name]}))
    if with_data and not links:
        raise PrecursorError(
            f"there is no config, and no incident names a station with readings as its link; {fix}"
        )
    pipeline = make(config.model_copy(update={"links": tuple(links)}), read_already=True)
    pipeline.intake.last_table = intake.last_table
    pipeline.settle()
    return pipeline


def _read(
    plan: Sequence[Planned],
    frames: Sequence[Frame],
    progress: Callable[[int, int], None],
    options: ReadOptions,
    intake: Intake,
    pipeline: Pipeline | None,
) -> None:
    """A pipeline does what it can of its work meanwhile."""
    for frame in frames:
        intake.take(frame.events(options))
    if intake.store.durable:
        known = file_states(intake.store.positions())
        plan = [replace(file, resume=Resume(known.get(position_key(file.path)))) for file in plan]
    read, scored, for_eager = 0, 0, _EAGER_SHARE * sum(file.size for file in plan)
    with closing(prepared_ahead(plan, options, intake.pack, _FILES_AHEAD)) as files:
        for done, (file, events) in enumerate(files, 1):
            if pipeline:
                # The files come in the order of their first days, so the days before this one's have passed.
                pipeline.runner.read(file.first_day)
                if read - scored >= _SCORING_BYTES:
                    _work_ahead(pipeline, file.first_day, eager_too=scored < for_eager <= read)
                    scored = read
            else:
                # The pipeline that follows reads every stored day, and these names would pile up.
                intake.changes.readings.clear()
            intake.take(events)
            read += file.size
            progress(done, len(plan))


def _work_ahead(pipeline: Pipeline, before: int, eager_too: bool) -> None:
    """It changes no result: a later file revises these days, as it would in a service."""
    runner = pipeline.runner
    runner.settle(before)
    for study in runner.plan.studies:
        if eager_too or not study.eager:
            runner.worked(study)


def _stretch_tables(intake: Intake, store: Store) -> None:
    """In a replay, plain incident tables that are a link's only source cover every day that has readings."""
    if intake.last_table and (days := store.days("readings")):
        intake.stretch_tables(max(days))


def _warn_of_an_early_end(pipeline: Pipeline, table: tuple[int, str] | None, counts: InputCounts) -> None:
    calendar = pipeline.calendar
    if table is None or not calendar.table_end_sentence(in_replay=True):
        return
    last, end = calendar.claims.tables_end // DAY - 1, days_with_readings(calendar.links).last
    if end - last >= MONTH:
        early = f"ends on {date_of(last)}, a month or more before the readings do on {date_of(end)}"
        counts.note(Note(table[1], f"{early}; the days between count as incident-free", "coverage"))
