"""Accounts for every incident that is held, and finds the times that are in doubt."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.days.day import Day, DayReader
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.days.incidents import Matcher, has_only_a_point
from monitor.engine.past import Past
from monitor.engine.study import Table, fold
from stream_sources.names import plain, road_name
from stream_sources.records import DAY, SLOT, Incident, Note

_COMMONEST = 5
LONGEST_NAME = 80
_DAY_MINUTES = DAY // 60
# In minutes.
_ROUNDINGS = (5, 10, 15, 20, 30, 60)


@dataclass(frozen=True, slots=True)
class IncidentAccount:
    """Each incident that is held is counted under just one of the first four, however often it came."""

    on_links: int = 0
    outside: int = 0
    other_kind: int = 0
    unplaced: int = 0
    # The commonest roads that no link lies on, and kinds on the links that the config does not take.
    unmatched_roads: Mapping[str, int] = field(default_factory=dict)
    unmatched_kinds: Mapping[str, int] = field(default_factory=dict)


def _entries(day: Day) -> list[dict[tuple[str, str], int] | None]:
    """Counts by heading and name."""
    matcher, names = day.reader.matcher, day.reader.once(_link_names)
    counts: Counter[tuple[str, str]] = Counter()
    minutes = []
    # Most of a statewide file lies on other roads, and what becomes of a row there follows from its road.
    elsewhere: dict[tuple[str, str], list[Incident]] = defaultdict(list)
    for incident, links in day.incidents:
        if links and matcher.of_configured_kind(incident):
            minutes.append(incident.time % DAY // 60)
        elif not incident.link and incident.freeway not in matcher.freeways:
            elsewhere[incident.freeway, incident.system].append(incident)
        else:
            counts.update(_of_the_others(matcher, incident, bool(links)))
            counts["link", incident.link] += not links and incident.link not in names
            counts["of another kind on a link", ""] += bool(links)
    for alike in elsewhere.values():
        counts.update(dict.fromkeys(_of_the_others(matcher, alike[0], on_a_link=False), len(alike)))
    counts["fate", "on_links"], distinct = len(minutes), set(minutes)
    for step in (1, *_ROUNDINGS, _DAY_MINUTES):
        counts["minutes", str(step)] = sum(minute % step == 0 for minute in distinct)
    return [dict(+counts) or None]


def _link_names(reader: DayReader) -> set[str]:
    return {"", *(plain(link.name) for link in reader.config.links)}


def _of_the_others(matcher: Matcher, incident: Incident, on_a_link: bool) -> list[tuple[str, str]]:
    """The entries of one that does not count for a link."""
    if on_a_link or matcher.unplaced(incident):
        if not matcher.of_configured_kind(incident):
            return [("fate", "other_kind"), ("kind", incident.kind[:LONGEST_NAME])]
        return [("fate", "unplaced"), *[("point", "")] * has_only_a_point(incident)]
    if not incident.freeway and not incident.link:
        return [("fate", "unplaced")]
    if matcher.knows_road(incident):
        return [("fate", "outside")]
    road = road_name(incident.system, incident.freeway)
    return [("fate", "outside"), ("road", (road.upper() or incident.link)[:LONGEST_NAME])]


ENTRIES = Table(_entries, dict[tuple[str, str], int], "incidents", ("links", "incidents"), pooled=True)


class Ledger(NamedTuple):
    totals: dict[tuple[str, str], int]
    # Those with an incident that counts for a link.
    matched_days: DaySet = NO_DAYS

    def count_of(self, heading: str, name: str = "") -> int:
        return self.totals.get((heading, name), 0)

    @property
    def any_on_a_link(self) -> bool:
        return bool(self.matched_days or self.count_of("of another kind on a link"))

    def account(self) -> IncidentAccount:
        fates = (self.count_of("fate", name) for name in ("on_links", "outside", "other_kind", "unplaced"))
        on_links, outside, other_kind, unplaced = fates
        return IncidentAccount(
            on_links, outside, other_kind, unplaced, self._commonest("road"), self._commonest("kind")
        )

    def unknown_links(self) -> set[str]:
        """Those that an incident on no link names, and that the config lacks."""
        return {name for (heading, name), count in self.totals.items() if heading == "link" and count}

    def _commonest(self, heading: str) -> dict[str, int]:
        names = ((-count, name) for (of, name), count in self.totals.items() if of == heading and count)
        return {name: -count for count, name in heapq.nsmallest(_COMMONEST, names)}

    def notes(self, lag: int) -> dict[str, Note]:
        """What holds now, each under a key that outlasts its figures."""
        texts = {}
        if count := self.count_of("point"):
            why = "they lack a direction, or no station metadata with coordinates lies near them"
            texts["points"] = (
                f"{count:,} on the links' roads have a point but no postmile, and stay unplaced: {why}"
            )
        if count := self.count_of("kind"):
            texts["kinds"] = (
                f"{count:,} on the links have no kind, and so are none of those under `incidents`"
            )
        if (count := self._at(_DAY_MINUTES)) >= 5 and 20 * count > self._at(1):
            texts["midnight"] = (
                f"{count:,} on the links lie at just 00:00, which may stand for an unknown time"
            )
        if step := self._rounding(lag):
            share = self._at(step) / self._at(1)
            texts["rounded"] = (
                f"{share:.0%} of the times on the links are rounded to {step} minutes, more coarsely than "
                f"the alerts' lag of {lag} allows for, so an incident's queue can pass for its precursor; "
                f"set lag = {1 + math.ceil(step * 30 / SLOT)} or more under [alerts] and [gap]"
            )
        return {key: Note("incidents", text) for key, text in texts.items()}

    def _at(self, step: int) -> int:
        return self.count_of("minutes", str(step))

    def _rounding(self, lag: int) -> int:
        """The step to which many times are rounded, if half of it is more than the lag leaves to spare."""
        total, spare = self._at(1), (lag - 1) * SLOT // 60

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


@fold()
def ledger(past: Past, state: Ledger | None, days: DaySet) -> Ledger:
    totals, matched = Counter(state.totals if state else {}), []
    for day, counts in past.rows(ENTRIES).among(days).items():
        totals.update(counts)
        matched += [day] * (("fate", "on_links") in counts)
    return Ledger(dict(totals), DaySet.of(matched) | (state.matched_days if state else NO_DAYS))
