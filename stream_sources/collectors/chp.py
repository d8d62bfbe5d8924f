"""Polls CHP's live log into incident and coverage tables."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import msgspec

from stream_sources.collectors.chp_log import Log, read_log
from stream_sources.collectors.chp_tables import CoverageTables, IncidentTables
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import Backoff, Failure, Outcome, Poll, write_failure
from stream_sources.collectors.web import Reply
from stream_sources.placement import Roads
from stream_sources.records import Incident

FRESH_SECONDS = 5 * 60
# Short enough that backing off makes no hole by itself.
_LONGEST_WAIT_SECONDS = 4 * 60
_FATES = ("placed", "unplaced", "elsewhere", "unreadable")
# These replies still hold entries, so the polls keep their pace.
_ANSWERED = (Outcome.CUT_OFF, Outcome.FROZEN, Outcome.INCOMPLETE)


class _Serving(msgspec.Struct):
    """The dispatches that have had an entry on the roads, and all that have ever been in a reply."""

    dispatches: set[str] = set()
    seen: set[str] = set()


class ChpCollector:
    """With no `dispatches`, all count. `get` fetches the log, given the headers of a conditional request."""

    feeds = ("chp",)

    def __init__(
        self,
        get: Callable[[Mapping[str, str]], Reply],
        roads: Roads,
        outbox: Outbox,
        dispatches: Collection[str] = (),
        every: float = 60,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._get = get
        self._roads = roads
        self._outbox = outbox
        self._chosen = frozenset(dispatches)
        self._every = every
        self._clock = clock
        self._backoff = Backoff(every, min(4 * every, _LONGEST_WAIT_SECONDS))
        self._incidents = IncidentTables(outbox)
        self._coverage = CoverageTables(outbox, roads, self._chosen)
        self._serving = outbox.recall("dispatches", _Serving)
        # The last reply, if it was complete and has been written. Only then does "not modified" say anything.
        self._complete: Reply | None = None
        self._newest = 0.0
        self._entries: dict[str, int] = {}

    def poll(self) -> Poll:
        began, cause, retry_after = self._clock(), "", 0.0
        try:
            outcome = self._collect()
        except (Failure, OSError) as error:
            failure = error if isinstance(error, Failure) else write_failure(error)
            outcome, cause, retry_after = failure.outcome, str(failure), failure.retry_after
        if outcome.good or outcome in _ANSWERED:
            self._backoff.reset()
            wait = min(self._every, max(self._every / 2, began + self._every - self._clock()))
        else:
            wait = max(self._backoff.next(), retry_after)
        return Poll(self.feeds[0], outcome, cause, wait, self._coverage.reached, self._entries)

    def _collect(self) -> Outcome:
        # A kill between two steps leaves tables that claim too little, and never too much.
        # 1. Keep the incident tables from vouching for themselves.
        self._coverage.declare()
        reply = self._get(self._complete.conditions if self._complete else {})
        now, modified = self._clock(), reply.modified
        if reply.body is not None:
            self._complete = None
            log = read_log(reply.body)
            # 2. Write the whole entries, even those of a reply that is cut off or old.
            self._store(log, min(now, modified or now))
            self._check_complete(log)
            self._complete = replace(reply, body=None)
        elif self._complete:
            modified = modified or self._complete.modified
        # 3. Claim the time.
        self._coverage.extend(now, _fresh(modified, now))
        return Outcome.UNCHANGED if reply.body is None else Outcome.OK

    def _store(self, log: Log, modified: float) -> None:
        entries = [entry for entry in log.entries if not self._chosen or entry.dispatch in self._chosen]
        fates: dict[str, list[Incident]] = {fate: [] for fate in _FATES}
        serving = set(self._serving.dispatches)
        incidents = self._roads.place(entry.incident for entry in entries)
        for entry, incident in zip(entries, incidents, strict=True):
            if not self._roads.might_hold(incident):
                fate = "elsewhere" if entry.located else "unreadable"
            elif not entry.readable:
                fate = "unreadable"
            elif incident.postmile is None:
                fate = "unplaced"
            else:
                fate = "placed"
                serving.add(entry.dispatch)
            fates[fate].append(incident)
        self._entries = {fate: len(incidents) for fate, incidents in fates.items()}
        # The unplaced might lie on a link, and are written so that the monitor can say so.
        wanted, others = fates["placed"] + fates["unplaced"], fates["elsewhere"]
        # A cache on the way may hand out an older log after a newer one.
        self._incidents.update(wanted, others, revise=modified >= self._newest)
        self._newest = max(self._newest, modified)
        if (known := _Serving(serving, self._serving.seen | serving | log.dispatches)) != self._serving:
            self._outbox.remember("dispatches", known)
            self._serving = known

    def _check_complete(self, log: Log) -> None:
        if not log.whole and (not self._chosen or self._chosen - log.dispatches):
            raise Failure(Outcome.CUT_OFF, "the reply breaks off; its whole entries are kept")
        # A reply leaves out a dispatch that has no entries. One that no reply has had may be misspelt.
        if missing := sorted(self._chosen - self._serving.seen):
            fix = "--dispatch names those that count"
            raise Failure(Outcome.INCOMPLETE, f"the reply has no dispatch {', '.join(missing)}; {fix}")
        if count := self._entries["unreadable"]:
            cause = f"{count} of the reply's entries lack an id, a location or a time that can be read"
            raise Failure(Outcome.INCOMPLETE, cause)


def _fresh(modified: float | None, now: float) -> float:
    if modified is None:
        raise Failure(Outcome.FROZEN, "the reply has no Last-Modified, so it may be old")
    if abs(now - modified) >= FRESH_SECONDS:
        minutes = f"{abs(now - modified) / 60:,.0f} minutes"
        age = f"has not changed for {minutes}" if modified < now else f"is dated {minutes} ahead"
        raise Failure(Outcome.FROZEN, f"the log {age}, by this machine's clock")
    return modified
