"""The one path from a source's events to a snapshot, for replay, run and demo alike."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.days.incident_checks import IncidentChecks
from monitor.days.links import memberships, with_stations
from monitor.engine.cache import Cache
from monitor.engine.input_checks import InputChecks
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.link_results import LinkResult, p_values_of
from monitor.engine.snapshot import Feeds, Snapshot
from monitor.engine.workings import Workings
from monitor.store import Store
from monitor.store.packing import Packed
from monitor.store.shelf import CacheLost, Shelf
from monitor.store.versions import Scope
from stream_sources.folder.positions import PREFIX, FileState
from stream_sources.options import ReadOptions
from stream_sources.records import PEMS_VARIABLES, SLOT, Skip
from stream_sources.source import Event

log = logging.getLogger(__name__)


def variables_to_keep(config: Config, store: Store) -> frozenset[str]:
    """The area study reads all that PeMS measures, and a store that lasts keeps it for any later config."""
    return frozenset(
        (*config.quantities, *(PEMS_VARIABLES if store.durable or config.area_study.enabled else ()))
    )


class Pipeline:
    """`read_already` says that the store has just been filled for these very links.

    With `cached`, it starts from what `save` left beside the store.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        counts: InputCounts,
        shard: Shard | None = None,
        read_already: bool = False,
        cached: bool = False,
    ) -> None:
        shard = shard or Shard()
        store.origins.corrections = config.files.overwritten == "correction"
        self._given, self._store, self._counts = config, store, counts
        self.listed_stations = config.read_options().known_stations
        self._memberships = memberships(config, store.metadata())
        self.config = config = with_stations(config, self._memberships)
        build = partial(Workings, config, shard, self._memberships, store)
        self._cache = Cache(config, shard, store) if cached and store.durable else None
        self._workings = workings = self._cache.restore(build) if self._cache else build(Shelf())
        self.links, self.calendar, self.areas = workings.links, workings.calendar, workings.areas
        # Whether the workings have changed since they were saved.
        self.unsaved = False
        self._checks = IncidentChecks(self.calendar)
        sees_all = read_already or not (store.days("readings") or store.days("incidents"))
        self._input_checks = InputChecks(config, self.calendar, counts, sees_all)
        self.intake = Intake(
            store, counts, self.calendar.changes, self.calendar.matcher.cannot_place, self._relinks
        )
        self._unchecked = True
        self.options = self._read_options()
        self.intake.scope = Scope(self.options.stations, self.options.variables)
        self.intake.tested = config.quantities
        self._note_what_is_kept(not read_already)

    def save(self, shown: Iterable[LinkResult]) -> None:
        """With the p-values that these links have. Not after `settle` or a result has been cut short."""
        if self._cache:
            self._cache.save(self._workings, p_values_of(shown))
        self.unsaved = False

    def close(self) -> None:
        if self._cache:
            self._cache.close()

    def _read_options(self) -> ReadOptions:
        stations = frozenset(station for link in self.links for station in link.stations)
        return replace(
            self.config.read_options(),
            stations=stations,
            variables=variables_to_keep(self.config, self._store),
        )

    def _note_what_is_kept(self, gains_matter: bool) -> None:
        store = self._store
        with store.transaction():
            wider, stations = store.keep("station", self.options.stations or frozenset())
            more, variables = store.keep("variable", self.options.variables or frozenset())
            for key, value in store.positions().items() if gains_matter and (wider or more) else ():
                if key.startswith(PREFIX):
                    store.set_position(key, FileState.parse(value).outdated().text())
        if not gains_matter or not store.days("readings"):
            return
        fix = "files still in a followed folder are read again, and `replay --state` loads older ones"
        gains = [(link.name, sorted(stations.intersection(link.stations))) for link in self.links]
        gains = [(name, gained) for name, gained in gains if gained]
        for name, gained in gains[:20]:
            log.warning(
                'link "%s": the store has no history for station %s; %s', name, ", ".join(gained), fix
            )
        if len(gains) > 20:
            log.warning("%d more links have stations that the store has no history for", len(gains) - 20)
        for variable in sorted(variables):
            log.warning('the store has no history for the variable "%s"; %s', variable, fix)

    def _relinks(self) -> bool:
        return memberships(self._given, self._store.metadata()) != self._memberships

    def load(self, check: Callable[[], None] = lambda: None) -> None:
        """Builds the days that the store holds. Their conflicts were counted when they came."""
        self._settle(lambda _: None, None, check)

    def take(self, events: Iterable[Event | Packed]) -> bool:
        """As `Intake.take`. After False, this pipeline is out of date and a new one has to read on."""
        return self.intake.take(events)

    def settle(self, before: int | None = None, check: Callable[[], None] = lambda: None) -> None:
        """Closes and revises days by what has been stored. `before` is as in `Calendar.settle`."""
        self._settle(self._counts.skip, before, check)

    def _settle(self, skip: Callable[[Skip], None], before: int | None, check: Callable[[], None]) -> None:
        if self.calendar.shelf.lost:
            raise CacheLost("the cache is damaged")
        if self._workings.settle(skip, before, check):
            self._unchecked = self.unsaved = True

    def work_ahead(self, results: bool) -> None:
        """As `Workings.work_ahead`."""
        self._workings.work_ahead(results)

    def check_incidents(self) -> None:
        for note in self._checks.fresh() if self._unchecked else ():
            self._counts.note(note)
        self._unchecked = False
        self._input_checks.restate()

    def results(self, check: Callable[[], None] = lambda: None) -> tuple[LinkResult, ...]:
        results = []
        for estimators in self._workings.estimators:
            check()
            results.append(estimators.result())
        return tuple(results)

    def blank_results(self) -> tuple[LinkResult, ...]:
        """With no days, to show until the stored ones have been loaded."""
        return tuple(estimators.blank() for estimators in self._workings.estimators)

    def feeds(self) -> Feeds:
        newest = max(self._workings.newest_slots.values(), default=-1)
        reached = {
            "readings": (newest + 1) * SLOT if newest >= 0 else None,
            "incidents": max((days.coverage.incidents_end for days in self.calendar.links), default=0)
            or None,
        }
        return Feeds(
            records=Counter(self._counts.records),
            skipped=dict(sorted(self._counts.skipped.items())),
            warnings=self._counts.warnings(),
            skips=tuple(self._counts.first_skips),
            incidents=self.calendar.ledger.account(),
            tables=tuple(self._counts.tables.values()),
            suggested_columns={role: tuple(names) for role, names in self._counts.suggested.items()},
            reached={feed: time for feed, time in reached.items() if time is not None},
        )

    def snapshot(self) -> Snapshot:
        """Without p-values."""
        return replace(Snapshot.of(self.config, self.results(), self.feeds()), areas=self.areas.results())
