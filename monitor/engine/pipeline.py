"""The one path from a source's events to a snapshot, for replay, run and demo alike."""

from __future__ import annotations

import itertools
import logging
from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from typing import Any

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.days.calendar import Clocks
from monitor.days.incidents import Matcher
from monitor.days.links import memberships, with_stations
from monitor.days.silence import Silence
from monitor.engine.input_counts import InputCounts
from monitor.engine.intake import Intake
from monitor.engine.plan import Plan
from monitor.engine.runner import Runner
from monitor.engine.snapshot import Feeds, Present, Snapshot, latest_slot
from monitor.engine.study import Inputs, Study
from monitor.store import Store
from monitor.store.packing import Packed
from monitor.store.versions import Scope
from stream_sources.clock import datetime_of
from stream_sources.folder.positions import PREFIX, FileState
from stream_sources.options import ReadOptions
from stream_sources.records import PEMS_VARIABLES, SLOT, Note
from stream_sources.source import Event

log = logging.getLogger(__name__)


def variables_to_keep(config: Config, store: Store) -> frozenset[str]:
    """Areas are studied by all that PeMS measures, and a store that lasts keeps it for any later config."""
    return frozenset(
        (*config.variables_read, *(PEMS_VARIABLES if store.durable or config.area_study.enabled else ()))
    )


class Pipeline:
    """`read_already` says that the store has just been filled for these very links.

    With `cached`, it starts from what the runner saved beside the store.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        counts: InputCounts,
        studies: Sequence[Study[Any]],
        shard: Shard | None = None,
        *,
        read_already: bool = False,
        cached: bool = False,
        in_replay: bool = False,
    ) -> None:
        store.origins.corrections = config.files.overwritten == "correction"
        self._given, self._store, self._counts, self._studies = config, store, counts, studies
        self._memberships = memberships(config, store.metadata())
        self.config = config = with_stations(config, self._memberships)
        plan = Plan(config, studies, shard or Shard(), self._memberships, in_replay)
        self.runner = Runner(plan, store, cached)
        self.links, self.calendar = plan.links, self.runner.calendar
        self._sees_all = read_already or not (store.days("readings") or store.days("incidents"))
        cannot_place = Matcher(config, self.links).cannot_place
        self.intake = Intake(store, counts, self.runner.changes, cannot_place, self._relinks)
        self.options = self._read_options()
        self.intake.scope = Scope(self.options.stations, self.options.variables)
        self.intake.tested = config.quantities
        self._note_what_is_kept(not read_already)
        # By study: its results when it last remarked, its details, what is live, and its view.
        self._remarked: dict[str, list[Any]] = {}
        self._details: dict[str, Any] = {}
        self._live: dict[str, Any] = {}
        self._views: dict[str, tuple[tuple[Any, ...], Any]] = {}
        self._told: set[object] = set()
        # With the runner's revision for which it holds.
        self._held = -1, Present()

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
        meanwhile = " of the time in which the config left it out"
        for ids, names, when in ((stations, variables, ""), (wider - stations, more - variables, meanwhile)):
            gains = [(link.name, ", ".join(sorted(ids.intersection(link.stations)))) for link in self.links]
            gains = [(name, gained) for name, gained in gains if gained]
            for name, gained in gains[:20]:
                log.warning(
                    'link "%s": the store has no history for station %s%s; %s', name, gained, when, fix
                )
            if len(gains) > 20:
                log.warning("%d more links have stations that the store has no history for", len(gains) - 20)
            for variable in sorted(names):
                log.warning('the store has no history for the variable "%s"%s; %s', variable, when, fix)

    def _relinks(self) -> bool:
        return memberships(self._given, self._store.metadata()) != self._memberships

    def load(self) -> None:
        """Builds the days that the store holds. What is to be skipped of them was counted when they came."""
        self.runner.settle()
        for study in self._studies:
            if study.remarks and study.eager:
                self._remarked[study.name] = [one.result for one in self.runner.worked(study)]

    def take(self, events: Iterable[Event | Packed]) -> bool:
        """As `Intake.take`. After False, this pipeline is out of date and a new one has to read on."""
        return self.intake.take(events)

    def settle(self) -> None:
        """Closes and revises days by what has been stored, and logs what the studies remark on."""
        self.runner.settle()
        for study in self._studies:
            if study.eager:
                self._remark(study)

    def _remark(self, study: Study[Any]) -> None:
        if study.remarks is None:
            return
        results = [one.result for one in self.runner.worked(study)]
        for result, before in zip(
            results, self._remarked.get(study.name) or [None] * len(results), strict=True
        ):
            remarks = study.remarks(result, before, self._told, self.inputs())
            for skip in remarks.skips:
                self._counts.skip(skip)
            for told, note in remarks.notes:
                self._told.update(told)
                self._counts.note(note)
            for group, notes in remarks.standing.items():
                self._counts.restate(group, notes)
        self._remarked[study.name] = results

    def inputs(self) -> Inputs:
        reader = self.runner.shop.reader(tuple(range(len(self.links))))
        return Inputs(self._given, reader, self.calendar.links, self._counts, self._sees_all)

    def make_details(self) -> Generator[None, None, None]:
        """Each snapshot after its end has them. It pauses now and then."""
        for study in self._studies:
            if study.details:
                self._details[study.name] = yield from study.details(self.runner.worked(study))

    def snapshot(self, ready: bool = True, now: float | None = None) -> Snapshot:
        """Until it is `ready`, only the eager studies have results.

        With the Unix time, it has what is live.
        """
        latest = None if now is None else latest_slot(self.config, now)
        views, clocks = dict[str, Any](), self.runner.clocks(latest)
        present = self._present(clocks, latest) if ready and latest is not None else None
        for study in self._studies:
            worked = self.runner.worked(study) if ready or study.eager else []
            if worked and not study.eager:
                self._remark(study)
            if study.live and present and study.name not in self._live:
                self._live[study.name] = study.live(worked, present)
            live = self._live.get(study.name) if present else None
            results, details = tuple(one.result for one in worked), self._details.get(study.name)
            used = {name: views[name].results for name in study.uses if name in views}
            parts = (details, live, *itertools.chain(results, *used.values()))
            shown = self._views.get(study.name)
            if shown is None or list(map(id, shown[0])) != list(map(id, parts)):
                shown = self._views[study.name] = parts, study.view(self.config, results, details, live, used)
            views[study.name] = shown[1]
        feeds = replace(self._feeds(clocks, latest), ready=ready, newest=present.slot if present else None)
        return Snapshot(self.config, feeds, views)

    def _present(self, clocks: Clocks, latest: int) -> Present:
        """What is live is dropped when this, or the data, has changed."""
        revision, present = self._held
        if (revision, present.newest) != (self.runner.revision, clocks.newest):
            reader, slot = self.inputs().reader, max(clocks.newest.values(), default=None)
            silent = () if slot is None else reader.once(Silence).at(slot)
            present = Present(clocks.newest, len(reader.averager.stations), silent)
            self._held, self._live = (self.runner.revision, present), {}
        notes = {}
        if clocks.last is not None and clocks.last > latest:
            until = f"reach into the future, up to {datetime_of(clocks.last * SLOT):%Y-%m-%d %H:%M}"
            fix = f"check the rows' dates, and that they are in {self.config.timezone.key}"
            notes[""] = Note("readings", f"{until}, and are not live before their time; {fix}")
        self._counts.restate("future", notes)
        return present

    def blank(self) -> Snapshot:
        """With no days, to show until the stored ones have been loaded."""
        views = {
            study.name: study.view(
                self.config, tuple(self.runner.blank(study) if study.eager else ()), None, None
            )
            for study in self._studies
        }
        return Snapshot(self.config, Feeds(ready=False), views)

    def _feeds(self, clocks: Clocks, latest: int | None) -> Feeds:
        reached = {
            "readings": None if clocks.reached is None else (clocks.reached + 1) * SLOT,
            "incidents": self.runner.incidents_reached(latest and latest * SLOT) or None,
        }
        return Feeds(
            records=Counter(self._counts.records),
            skipped=dict(sorted(self._counts.skipped.items())),
            warnings=self._counts.warnings(),
            skips=tuple(self._counts.first_skips),
            tables=tuple(self._counts.tables.values()),
            suggested_columns={role: tuple(names) for role, names in self._counts.suggested.items()},
            reached={feed: time for feed, time in reached.items() if time is not None},
        )
