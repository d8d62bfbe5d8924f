"""The one path from a source's events to a snapshot, for replay, run and demo alike."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from monitor.config import Config, Link
from monitor.config.shard import Shard
from monitor.days.calendar import Calendar
from monitor.days.incident_checks import IncidentChecks
from monitor.days.links import memberships, with_stations
from monitor.engine.areas import Areas
from monitor.engine.input_checks import InputChecks
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.link_estimators import LinkEstimators
from monitor.engine.link_results import LinkResult
from monitor.engine.snapshot import Feeds, Snapshot
from monitor.store import Store
from monitor.store.shelf import Shelf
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


def _areas(config: Config, shard: Shard, own: list[Link]) -> dict[str, list[Link]]:
    if not config.area_study.enabled:
        return {}
    if not config.areas:
        return {"all": own} if own else {}
    return {area.name: config.members(area) for area in config.areas if shard.takes(area.name)}


class Pipeline:
    """`read_already` says that the store has just been filled for these very links."""

    def __init__(
        self,
        config: Config,
        store: Store,
        counts: InputCounts,
        shard: Shard | None = None,
        read_already: bool = False,
    ) -> None:
        shard = shard or Shard()
        store.origins.corrections = config.files.overwritten == "correction"
        self._given, self._store, self._counts = config, store, counts
        self.listed_stations = config.read_options().known_stations
        self._memberships = memberships(config, store.metadata())
        self.config = config = with_stations(config, self._memberships)
        served = [
            (link.name, [link], False) for link in config.links if shard.takes(link.corridor or link.name)
        ]
        served += [(net.name, config.members(net), True) for net in config.networks if shard.takes(net.name)]
        areas = _areas(config, shard, [members[0] for _, members, is_network in served if not is_network])
        # The links of a network or an area are read by its shard too, whichever shard serves them.
        groups = [*(members for _, members, _ in served), *areas.values()]
        self.links = list({link.name: link for members in groups for link in members}.values())
        self.calendar = Calendar(config, self.links, store, Shelf(), self._memberships, bool(areas))
        self._checks = IncidentChecks(self.calendar)
        self._input_checks = InputChecks(config, self.calendar, counts, read_already)
        index_of = {link.name: index for index, link in enumerate(self.links)}
        self._estimators: list[LinkEstimators] = []
        self._estimators_of: dict[int, list[LinkEstimators]] = defaultdict(list)
        for name, members, is_network in served:
            indices = [index_of[link.name] for link in members]
            self._estimators.append(LinkEstimators(name, indices, is_network, self.calendar))
            for index in indices:
                self._estimators_of[index].append(self._estimators[-1])
        members_of = {name: [index_of[link.name] for link in members] for name, members in areas.items()}
        self.areas = Areas(self.calendar, store, members_of)
        self.intake = Intake(
            store, counts, self.calendar.changes, self.calendar.matcher.cannot_place, self._relinks
        )
        self._unchecked = True
        self._newest_slots: dict[int, int] = {}
        self.options = self._read_options()
        self.intake.scope = Scope(self.options.stations, self.options.variables)
        self.intake.tested = config.quantities
        self._note_what_is_kept(not read_already)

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
        if not gains_matter or not self.calendar.changes.readings:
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

    def take(self, events: Iterable[Event]) -> bool:
        """As `Intake.take`. After False, this pipeline is out of date and a new one has to read on."""
        return self.intake.take(events)

    def settle(self, before: int | None = None, check: Callable[[], None] = lambda: None) -> None:
        """Closes and revises days by what has been stored. `before` is as in `Calendar.settle`."""
        self._settle(self._counts.skip, before, check)

    def _settle(self, skip: Callable[[Skip], None], before: int | None, check: Callable[[], None]) -> None:
        revised = self.calendar.settle(skip, before, check)
        self.areas.settle(revised)
        self._unchecked |= bool(revised.windows or revised.incidents)
        for link, days in revised.windows.items():
            for estimators in self._estimators_of[link]:
                estimators.revise(days)
            # The second newest, so that one stray row does not make a stale feed look fresh.
            self._newest_slots[link] = min(self.calendar.links[link].newest_slots(2), default=-1)

    def check_incidents(self) -> None:
        for note in self._checks.fresh() if self._unchecked else ():
            self._counts.note(note)
        self._unchecked = False
        self._input_checks.restate()

    def results(self, check: Callable[[], None] = lambda: None) -> tuple[LinkResult, ...]:
        results = []
        for estimators in self._estimators:
            check()
            results.append(estimators.result())
        return tuple(results)

    def feeds(self) -> Feeds:
        newest = max(self._newest_slots.values(), default=-1)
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
