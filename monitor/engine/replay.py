"""A replay: inputs that are all there, read once and to their end."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from monitor.config import Config, Link
from monitor.days.incident_checks import MONTH, table_end_sentence
from monitor.days.links import mainline_stations, stretches
from monitor.engine import inputs
from monitor.engine.diagnosis import insist_on_stations, mismatch_warnings, nothing_to_test, warnings
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.link_results import with_p_values
from monitor.engine.mismatches import missing_feed
from monitor.engine.pipeline import Pipeline, variables_to_keep
from monitor.engine.roads import cross_streets
from monitor.engine.snapshot import Snapshot
from monitor.engine.surveying import survey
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
# The areas score their full blocks each time that so much has been read, while the readers go on.
_SCORING_BYTES = 64 * MIB
# The links' blocks are quicker to score many at a time, so they go once, when this share has been read.
_LINKS_SHARE = 0.7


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
    config_path: Path | None = None,
    *,
    frames: Sequence[Frame] = (),
    state: Path | None = None,
    strict: bool = False,
    backtests: bool = False,
    leave_out: Collection[Path] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """`backtests` is for a report, and brings the survey too. `leave_out` are files that are no input."""
    options = replace(config.read_options(), variables=frozenset({*config.quantities, *PEMS_VARIABLES}))
    counts = InputCounts(strict)
    plan = inputs.plan_files(paths, options, counts, [*filter(None, [config_path, state]), *leave_out])
    read = partial(_read, plan, frames, progress)
    found = frozenset[str]().union(
        *(file.kinds for file in plan), *(frame.kinds(options) for frame in frames)
    )
    with closing(Store(state)) as store:
        with store.transaction():
            for metadata in (
                *inputs.configured_metadata(config, config_path),
                *inputs.metadata_in(plan, config.read_options()),
                *(version for frame in frames for version in frame.metadata(options)),
            ):
                store.add_metadata(metadata)
        pipeline = (
            _with_links(config, read, store, counts)
            if config.links
            else _finding_links(config, plan, found, read, store, counts)
        )
        pipeline.check_incidents()
        _warn_of_an_early_end(pipeline, pipeline.intake.last_table, counts)
        snapshot = replace(pipeline.snapshot(), backtests=pipeline.areas.backtests() if backtests else {})
        problem = nothing_to_test(pipeline, snapshot, counts, store)
        for note in warnings(pipeline, snapshot) if problem is None else ():
            counts.note(note)
        for note in mismatch_warnings(pipeline, snapshot, counts, store, config) if problem is None else ():
            counts.note(note)
        if strict and problem is None:
            insist_on_stations(pipeline)
        places = {
            at.id: at for at in mainline_stations(store.metadata(), pipeline.calendar.days_with_readings)
        }
        snapshot = replace(
            snapshot,
            feeds=pipeline.feeds(),
            survey=survey(pipeline, store) if backtests and problem is None else None,
            streets=cross_streets(pipeline.links, places),
        )
    snapshot = replace(snapshot, links=tuple(with_p_values(snapshot.config, link) for link in snapshot.links))
    return Replayed(
        snapshot,
        counts.documents,
        problem,
        counts.first_skips,
        table_end_sentence(pipeline.calendar, in_replay=True),
    )


def _pipeline(config: Config, store: Store, counts: InputCounts, read_already: bool = False) -> Pipeline:
    pipeline = Pipeline(config, store, counts, read_already=read_already)
    for area in pipeline.areas.estimators:
        area.keeps_cases = True
    return pipeline


def _with_links(config: Config, read: _Read, store: Store, counts: InputCounts) -> Pipeline:
    pipeline = _pipeline(config, store, counts)
    pipeline.load()
    read(pipeline.options, pipeline.intake, pipeline)
    _stretch_tables(pipeline.intake, store)
    pipeline.settle()
    return pipeline


def _finding_links(
    config: Config, plan: Sequence[Planned], found: Set[str], read: _Read, store: Store, counts: InputCounts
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
        raise PrecursorError(
            f"{missing_feed(found)}there is no config, and no station metadata to make links from; {fix}"
        )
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
    pipeline = _pipeline(config.model_copy(update={"links": tuple(links)}), store, counts, read_already=True)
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
    read, scored, for_links = 0, 0, _LINKS_SHARE * sum(file.size for file in plan)
    with closing(prepared_ahead(plan, options, intake.pack, _FILES_AHEAD)) as files:
        for done, (file, events) in enumerate(files, 1):
            if pipeline:
                # The files come in the order of their first days, so the days before this one's have passed.
                pipeline.settle(file.first_day)
                if read - scored >= _SCORING_BYTES:
                    pipeline.work_ahead(results=scored < for_links <= read)
                    scored = read
            else:
                # The pipeline that follows reads every stored day, and these names would pile up.
                intake.changes.readings.clear()
            intake.take(events)
            read += file.size
            progress(done, len(plan))


def _stretch_tables(intake: Intake, store: Store) -> None:
    """In a replay, plain incident tables that are a link's only source cover every day that has readings."""
    if intake.last_table and (days := store.days("readings")):
        intake.stretch_tables(max(days))


def _warn_of_an_early_end(pipeline: Pipeline, table: tuple[int, str] | None, counts: InputCounts) -> None:
    calendar = pipeline.calendar
    if table is None or not table_end_sentence(calendar, in_replay=True):
        return
    last, end = calendar.claims.tables_end // DAY - 1, max(calendar.days_with_readings)
    if end - last >= MONTH:
        early = f"ends on {date_of(last)}, a month or more before the readings do on {date_of(end)}"
        counts.note(Note(table[1], f"{early}; the days between count as incident-free", "coverage"))
