"""Accounts for every incident that is held, and finds the ids and times that are in doubt."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from monitor.config import Config
from monitor.days.incident_ids import IncidentIds
from monitor.days.incidents import Matcher, has_only_a_point
from monitor.store.by_day import Shelved
from monitor.store.shelf import Shelf
from stream_sources.clock import datetime_of
from stream_sources.names import plain, road_name
from stream_sources.records import DAY, SLOT, Incident, Note, Skip

_COMMONEST = 5
_LONGEST_NAME = 80
_DAY_MINUTES = DAY // 60
# In minutes.
_ROUNDINGS = (5, 10, 15, 20, 30, 60)


@dataclass(frozen=True, slots=True)
class IncidentAccount:
    """Each incident that is held is counted under just one of the first four, and as often as it is held."""

    on_links: int = 0
    outside: int = 0
    other_kind: int = 0
    unplaced: int = 0
    # The commonest roads that no link lies on, and kinds on the links that the config does not take.
    unmatched_roads: Mapping[str, int] = field(default_factory=dict)
    unmatched_kinds: Mapping[str, int] = field(default_factory=dict)


class IncidentLedger:
    def __init__(self, config: Config, matcher: Matcher, shelf: Shelf) -> None:
        self._config, self._matcher = config, matcher
        self._names = {"", *(plain(link.name) for link in config.links)}
        # Counts by heading and name.
        self._totals: Counter[tuple[str, str]] = Counter()
        self._days: Shelved[Counter[tuple[str, str]]] = Shelved(shelf)
        self._ids = IncidentIds(shelf)
        self._account: IncidentAccount | None = None

    def enter(self, day: int, matched: Iterable[tuple[Incident, list[int]]]) -> None:
        """The day's placed incidents with their links, in place of those that were entered for it before."""
        entered: list[tuple[str, str]] = []
        ids, minutes = set(), set()
        # Most of a statewide file lies on other roads, and what becomes of a row there follows from its road.
        elsewhere: dict[tuple[str, str], list[Incident]] = defaultdict(list)
        freeways = self._matcher.freeways
        for incident, links in matched:
            if not incident.link and incident.freeway not in freeways:
                elsewhere[incident.freeway, incident.system].append(incident)
                continue
            entries = self._entries(incident, bool(links))
            entered += entries
            if not links and incident.link not in self._names:
                entered.append(("link", incident.link))
            if entries[0] == ("fate", "on_links"):
                minutes.add(incident.time % DAY // 60)
            if incident.id and (links or self._matcher.knows_road(incident)):
                ids.add((incident.id, (incident.time // 60, tuple(links))))
        for alike in elsewhere.values():
            entered += self._entries(alike[0], on_a_link=False) * len(alike)
        counts = Counter(entered)
        for step in (1, *_ROUNDINGS, _DAY_MINUTES):
            counts["minutes", str(step)] = sum(minute % step == 0 for minute in minutes)
        self._totals.subtract(self._days.get(day) or Counter())
        self._totals.update(counts)
        self._days[day] = +counts
        self._account = None
        self._ids.enter(day, ids)

    def _entries(self, incident: Incident, on_a_link: bool) -> list[tuple[str, str]]:
        matcher = self._matcher
        if on_a_link or matcher.unplaced(incident):
            if not matcher.of_configured_kind(incident):
                return [("fate", "other_kind"), ("kind", incident.kind[:_LONGEST_NAME])]
            if on_a_link:
                return [("fate", "on_links")]
            return [("fate", "unplaced"), *[("point", "")] * has_only_a_point(incident)]
        if not incident.freeway and not incident.link:
            return [("fate", "unplaced")]
        if matcher.knows_road(incident):
            return [("fate", "outside")]
        road = road_name(incident.system, incident.freeway)
        return [("fate", "outside"), ("road", (road.upper() or incident.link)[:_LONGEST_NAME])]

    def conflicts(self) -> Iterator[Skip]:
        """The ids that have come to have two times, or to lie on two links. Each is counted once."""
        if found := self._ids.conflicts():
            name, minutes = next(iter(found.items()))
            first, second = (f"{datetime_of(60 * minute):%Y-%m-%d %H:%M}" for minute in minutes)
            what = f"two places at {first}" if first == second else f"two times, {first} and {second}"
            more = f", and so have {len(found) - 1:,} more ids" if len(found) > 1 else ""
            fix = "both stand, so take out the outdated rows, or set id = false under [tables.columns]"
            yield Skip("conflict", f"incident {name[:_LONGEST_NAME]}", f"has {what}{more}; {fix}", len(found))

    def account(self) -> IncidentAccount:
        if self._account is None:
            fates = (self._totals["fate", name] for name in ("on_links", "outside", "other_kind", "unplaced"))
            on_links, outside, other_kind, unplaced = fates
            self._account = IncidentAccount(
                on_links, outside, other_kind, unplaced, self._commonest("road"), self._commonest("kind")
            )
        return self._account

    def unknown_links(self) -> set[str]:
        """Those that an incident on no link names, and that the config lacks."""
        return {name for (heading, name), count in self._totals.items() if heading == "link" and count}

    def _commonest(self, heading: str) -> dict[str, int]:
        names = ((-count, name) for (of, name), count in self._totals.items() if of == heading and count)
        return {name: -count for count, name in heapq.nsmallest(_COMMONEST, names)}

    def notes(self) -> dict[str, Note]:
        """What holds now, each under a key that outlasts its figures."""
        totals, texts = self._totals, {}
        if count := totals["point", ""]:
            why = "they lack a direction, or no station metadata with coordinates lies near them"
            texts["points"] = (
                f"{count:,} on the links' roads have a point but no postmile, and stay unplaced: {why}"
            )
        if count := totals["kind", ""]:
            texts["kinds"] = (
                f"{count:,} on the links have no kind, and so are none of those under `incidents`"
            )
        if (count := self._at(_DAY_MINUTES)) >= 5 and 20 * count > self._at(1):
            texts["midnight"] = (
                f"{count:,} on the links lie at just 00:00, which may stand for an unknown time"
            )
        if step := self._rounding():
            share, lag = self._at(step) / self._at(1), self._config.alerts.lag
            texts["rounded"] = (
                f"{share:.0%} of the times on the links are rounded to {step} minutes, more coarsely than "
                f"the alerts' lag of {lag} allows for, so an incident's queue can pass for its precursor; "
                f"set lag = {1 + math.ceil(step * 30 / SLOT)} or more under [alerts] and [gap]"
            )
        return {key: Note("incidents", text) for key, text in texts.items()}

    def _at(self, step: int) -> int:
        return self._totals["minutes", str(step)]

    def _rounding(self) -> int:
        """The step to which many times are rounded, if half of it is more than the lag leaves to spare."""
        total, spare = self._at(1), (self._config.alerts.lag - 1) * SLOT // 60

        def stands_out(step: int) -> bool:
            # Times that are rounded to half the step, or more finely, fall on it by chance.
            chance = max(
                self._at(finer) * finer / step
                for finer in (1, *_ROUNDINGS)
                if finer < step and not step % finer
            )
            excess = self._at(step) - chance
            return excess > 3 * math.sqrt(chance * (1 - chance / total)) and 8 * excess > total

        steps = [step for step in _ROUNDINGS if step > 2 * spare and total >= 10 and stands_out(step)]
        return max(steps, default=0)
