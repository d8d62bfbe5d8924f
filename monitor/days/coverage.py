"""For which times a link's incidents are complete. One source's claim never fills another's hole.

1. CHP files, web incident lists, progress messages, coverage tables and `incidents_complete` say what they
   cover, and are believed.
2. A plain incident table says nothing. Where a coverage table speaks of the link, it claims nothing.
3. Where the link has no other source, the tables cover all days up to their last incident's.
4. Otherwise a table covers only its own days, outside the first and last day of the other sources, and as
   far as the link has incidents there.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set

from monitor.config import Config, Link
from monitor.days.intervals import Intervals
from monitor.store.claims import Basis, Claim
from stream_sources.names import corridor, plain
from stream_sources.records import DAY, SLOT


class Coverage:
    """What the feeds have declared for one link."""

    def __init__(
        self,
        config: Config,
        incidents: Iterable[tuple[int, int]],
        readings: Iterable[tuple[int, int]],
        tables_alone: bool = False,
        removed: Iterable[tuple[int, int]] = (),
    ):
        declared = [config.incidents_complete] if config.incidents_complete else []
        self.incidents = Intervals(
            [*incidents, *((first * DAY, (last + 1) * DAY) for first, last in declared)]
        )
        # Plain tables are the only source, so no hole can show.
        self.tables_alone = tables_alone
        self.readings = Intervals(readings)
        self._removed = Intervals(removed)
        self._start, self._end = config.window.start * SLOT, config.window.end * SLOT
        self._known: dict[int, tuple[bool, bool]] = {}

    def of(self, day: int) -> tuple[bool, bool]:
        """Whether the readings feed, and the incident feed, has declared the day's window."""
        if day not in self._known:
            window = (day * DAY + self._start, day * DAY + self._end)
            self._known[day] = (self.readings.covers(*window), self.incidents.covers(*window))
        return self._known[day]

    def in_doubt(self, day: int) -> bool:
        """Whether a broker may have removed incidents of the day's window, so no delay can close it."""
        low, high = day * DAY + self._start, day * DAY + self._end
        return any(start < high and low < end for start, end in self._removed.spans)

    @property
    def first_pending_day(self) -> int:
        """From this day on, the window ends after the newest incident coverage."""
        return 0 if self.incidents.end is None else (self.incidents.end - self._end) // DAY + 1

    def differences(self, other: Coverage) -> list[tuple[int, int]]:
        return [
            *self.incidents.differences(other.incidents),
            *self.readings.differences(other.readings),
            *self._removed.differences(other._removed),
        ]


class Claims:
    """All that the sources claim. Links for which the same claims hold share one `Coverage`."""

    def __init__(
        self,
        config: Config,
        incidents: Iterable[Claim] = (),
        readings: Iterable[Claim] = (),
        removed: Iterable[Claim] = (),
    ) -> None:
        self._config = config
        self._readings = Intervals(claim[3:] for claim in readings).spans
        self._removed = [claim[3:] for claim in removed]
        spans = defaultdict(list)
        for claim in incidents:
            spans[claim[:3]].append(claim[3:])
        self._spans = {owner: Intervals(found).spans for owner, found in spans.items()}
        self._made: dict[object, Coverage] = {}
        # Where the plain tables end, and how far a replay has taken them to reach.
        self.tables_end, self.replay_end = (
            max((end for _, end in self._of(basis)), default=0) for basis in (Basis.TABLE, Basis.REPLAY)
        )

    def _of(self, basis: Basis) -> list[tuple[int, int]]:
        return self._spans.get((basis, "", ""), [])

    def of(self, link: Link, incident_days: Set[int]) -> Coverage:
        """`incident_days` are those with any incident on the link."""
        roads = [corridor(link.freeway, way) for way in (link.direction, "")] if link.freeway else []
        scopes = [("", ""), (plain(link.name), ""), *(("", road) for road in roads)]
        stated = tuple(owner for scope in scopes if (owner := (Basis.STATED, *scope)) in self._spans)
        # Downloads place incidents by road, so a link with none can only be fed by the tables.
        bases = (Basis.MESSAGE, Basis.DOWNLOAD) if link.freeway or not self.tables_end else (Basis.MESSAGE,)
        mixed = bool(self.tables_end and not stated and any(map(self._of, bases)))
        own = (min(incident_days) * DAY, (max(incident_days) + 1) * DAY) if mixed and incident_days else None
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
