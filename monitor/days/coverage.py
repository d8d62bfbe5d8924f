"""For which times a link's incidents are complete. One source's claim never fills another's hole.

1. CHP files, web incident lists, progress messages, coverage tables and `incidents_complete` say what they
   cover, and are believed.
2. A plain incident table says nothing. Where a coverage table speaks of the link, it claims nothing.
3. Where the link has no other source, the tables cover all days up to their last incident's.
4. Otherwise a table covers only its own days, outside the first and last day of the other sources, and as
   far as the link has incidents there.
5. Where messages could not be read, neither a progress message nor a delay closes a day.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.config import Config, Link
from monitor.days.day_set import DaySet
from monitor.store.claims import Basis, Claim
from monitor.store.versions import Cut, Scope, joined, times_left
from stream_sources.names import corridor, plain
from stream_sources.records import DAY, SLOT

# Plain tables with no incident for so many days are warned of.
MONTH = 28


class Declared(NamedTuple):
    """The days whose window a feed has covered."""

    readings: DaySet
    incidents: DaySet
    # A broker may have removed incidents of these, so no delay can close them.
    in_doubt: DaySet
    # From this day on, the window ends after the newest incident coverage.
    first_pending: int


class Coverage:
    """What the feeds have declared for one link, as half-open spans of time."""

    def __init__(
        self,
        config: Config,
        incidents: Iterable[tuple[int, int]] = (),
        readings: Iterable[tuple[int, int]] = (),
        tables_alone: bool = False,
        removed: Iterable[tuple[int, int]] = (),
    ):
        declared = [config.incidents_complete] if config.incidents_complete else []
        self._incidents = joined([*incidents, *((first * DAY, (last + 1) * DAY) for first, last in declared)])
        self.incidents_end = self._incidents[-1][1] if self._incidents else 0
        # Plain tables are the only source, so no hole can show.
        self.tables_alone = tables_alone
        self._by_rows = tables_alone and not declared
        self._readings, self._removed = joined(readings), joined(removed)
        self._days: dict[range, Declared] = {}

    def incidents_reached(self, now: int, incident_days: DaySet) -> int:
        """As `incidents_end` at that time on the wall clock: what begins after it does not count.

        Plain tables reach to their last incident, so one from the future leaves them at the last before.
        """
        end = max((end for start, end in self._incidents if start <= now), default=0)
        return (incident_days.up_to(now // DAY).last + 1) * DAY if self._by_rows and end > now + DAY else end

    def days(self, window: range) -> Declared:
        if window not in self._days:
            low, high = window.start * SLOT, window.stop * SLOT
            readings, incidents = (
                DaySet.of_ranges((-((low - start) // DAY), (end - high) // DAY) for start, end in spans)
                for spans in (self._readings, self._incidents)
            )
            in_doubt = DaySet.of_ranges(
                ((start - high) // DAY + 1, (end - low - 1) // DAY) for start, end in self._removed
            )
            self._days[window] = Declared(
                readings, incidents, in_doubt, (self.incidents_end - high) // DAY + 1
            )
        return self._days[window]


class Claims:
    """All that the sources claim. Links for which the same claims hold share one `Coverage`."""

    def __init__(
        self,
        config: Config,
        incidents: Iterable[Claim] = (),
        readings: Iterable[Claim] = (),
        removed: Iterable[Claim] = (),
        unread: Iterable[Claim] = (),
    ) -> None:
        self._config = config
        self._readings = joined(claim[3:] for claim in readings)
        holes = joined(claim[3:] for claim in unread)
        self._removed = [*holes, *(claim[3:] for claim in removed)]
        spans = defaultdict(list)
        for claim in incidents:
            spans[claim[:3]].append(claim[3:])
        self._spans = {owner: joined(found) for owner, found in spans.items()}
        if sent := self._spans.get(owner := (Basis.MESSAGE, "", "")):
            for hole in holes:
                sent = [left for span in sent for left in times_left(*span, Cut(Scope(), *hole))]
            # The empty span keeps the days of a hole at the end from passing for pending.
            self._spans[owner] = [*sent, (self._spans[owner][-1][1],) * 2]
        self._made: dict[object, Coverage] = {}
        # Where the plain tables end, and how far a replay has taken them to reach.
        self.tables_end, self.replay_end = (
            max((end for _, end in self._of(basis)), default=0) for basis in (Basis.TABLE, Basis.REPLAY)
        )

    def _of(self, basis: Basis) -> list[tuple[int, int]]:
        return self._spans.get((basis, "", ""), [])

    def of(self, link: Link, incident_days: DaySet) -> Coverage:
        """`incident_days` are those with any incident on the link."""
        roads = [corridor(link.freeway, way) for way in (link.direction, "")] if link.freeway else []
        scopes = [("", ""), (plain(link.name), ""), *(("", road) for road in roads)]
        stated = tuple(owner for scope in scopes if (owner := (Basis.STATED, *scope)) in self._spans)
        # Downloads place incidents by road, so a link with none can only be fed by the tables.
        bases = (Basis.MESSAGE, Basis.DOWNLOAD) if link.freeway or not self.tables_end else (Basis.MESSAGE,)
        mixed = bool(self.tables_end and not stated and any(map(self._of, bases)))
        own = (incident_days.first * DAY, (incident_days.last + 1) * DAY) if mixed and incident_days else None
        if (key := (stated, bases, own)) not in self._made:
            spans = [span for basis in bases for span in self._of(basis)]
            alone = bool(self.tables_end and not stated and not mixed)
            if alone:
                spans = [(0, max(self.tables_end, self.replay_end))]
            elif own:
                spans += self._outside(spans, own)
            spans += [span for owner in stated for span in self._spans[owner] if span[0] < span[1]]
            self._made[key] = Coverage(self._config, spans, self._readings, alone, self._removed)
        return self._made[key]

    def _outside(self, declared: list[tuple[int, int]], own: tuple[int, int]) -> list[tuple[int, int]]:
        first = min(start for start, _ in declared) // DAY * DAY
        last = -(-max(end for _, end in declared) // DAY) * DAY
        pieces = (
            (max(start, low), min(end, high))
            for start, end in self._of(Basis.TABLE)
            for low, high in ((own[0], min(first, own[1])), (max(last, own[0]), own[1]))
        )
        return [(start, end) for start, end in pieces if start < end]
