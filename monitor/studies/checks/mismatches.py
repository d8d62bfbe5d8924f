"""What the files hold, for a message about a part of the config that matches none of it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from monitor.config import Config, Link
from monitor.config.suggestions import nearest
from monitor.days.calendar import days_with_readings
from monitor.days.day import Day, DayReader
from monitor.days.metadata import mainline_stations
from monitor.engine.input_counts import InputCounts
from monitor.engine.study import Inputs
from stream_sources.formats import kinds
from stream_sources.names import BOTH, one_system, road_name
from stream_sources.records import PEMS_VARIABLES, Incident, Note, Station

_LISTED = 6


class _Span(NamedTuple):
    """The postmiles between which things were found on one road and direction."""

    system: str
    freeway: str
    direction: str
    low: float
    high: float

    def is_road_of(self, link: Link) -> bool:
        same = self.freeway == link.freeway and one_system(self.system, link.system)
        return same and link.direction in (self.direction, BOTH)

    def __str__(self) -> str:
        where = (
            f"postmile {self.low:g}" if self.low == self.high else f"postmiles {self.low:g} to {self.high:g}"
        )
        return f"{road_name(self.system, self.freeway)} {self.direction or '(no direction)'} at {where}"


def _spans(things: Iterable[Incident | Station]) -> list[_Span]:
    """The road with the most of them first."""
    postmiles = defaultdict(list)
    for thing in things:
        if thing.freeway and thing.postmile is not None:
            postmiles[thing.system, thing.freeway[:80], thing.direction[:80]].append(thing.postmile)
    roads = sorted(postmiles, key=lambda road: (-len(postmiles[road]), road))
    return [_Span(*road, min(postmiles[road]), max(postmiles[road])) for road in roads]


def _listed(spans: Sequence[_Span], links: Sequence[Link]) -> str:
    """The links' own freeways first."""
    freeways = {link.freeway for link in links}
    ordered = sorted(
        spans, key=lambda span: (not any(map(span.is_road_of, links)), span.freeway not in freeways)
    )
    more = f" and {len(spans) - _LISTED:,} more" if len(spans) > _LISTED else ""
    return ", ".join(map(str, ordered[:_LISTED])) + more


def _asked(links: Sequence[Link]) -> str:
    placed = [
        f'"{link.name}" is {_Span(link.system, link.freeway, link.direction, *link.postmiles)}'
        for link in links
        if link.postmiles
    ]
    return ", ".join(placed[:3]) + ", while " if placed else ""


def placed_incidents(reader: DayReader) -> Iterator[Incident]:
    for day in reader.store.days("incidents"):
        yield from Day(reader, day).received


def where_incidents_lie(reader: DayReader, links: Sequence[Link]) -> str:
    if spans := _spans(placed_incidents(reader)):
        return f"{_asked(links)}they lie on {_listed(spans, links)}"
    names = Counter(incident.link[:80] for incident in placed_incidents(reader) if incident.link)
    return "they name " + ", ".join(f'"{name}"' for name, _ in names.most_common(_LISTED)) if names else ""


def where_stations_lie(inputs: Inputs, links: Sequence[Link]) -> str:
    spans = _spans(mainline_stations(inputs.reader.metadata, list(days_with_readings(inputs.days))))
    return f"{_asked(links)}the metadata has stations on {_listed(spans, links)}" if spans else ""


def links_off_the_incidents(reader: DayReader, quiet: Sequence[Link]) -> Iterator[Note]:
    """A link may just have had no incident. One that lies beyond all of its road's is likely a mistake."""
    placed = [link for link in quiet if link.postmiles]
    incidents = list(placed_incidents(reader)) if placed else []
    spans = _spans(incidents)
    touched = {reader.links[at].name for row in incidents for at in reader.matcher.links_of(row)}

    def is_among_them(link: Link) -> bool:
        low, high = link.postmiles or (0, 0)
        return any(span.is_road_of(link) and span.low <= high and low <= span.high for span in spans)

    if spans and (off := [link for link in placed if link.name not in touched and not is_among_them(link)]):
        which = f'link "{off[0].name}"' + f" or {len(off) - 1:,} more" * (len(off) > 1)
        found = f"{_asked(off)}the incidents lie on {_listed(spans, off)}"
        yield Note("links", f"no incident lies on {which}: {found}", "links")


def meant_variables(names: Collection[str], config: Config, counts: InputCounts) -> str:
    """For variables that no file holds: what each may be a misspelling of, or else what the tables have."""
    unused = {
        heading
        for table in counts.tables.values()
        if table.decision.kind == kinds.READINGS_TABLE
        for heading in table.decision.unused
    }
    known = {*PEMS_VARIABLES, *unused} - set(config.quantities)
    meant = [
        f'did you mean "{near}" for "{name}"?'
        for name in names
        if name not in PEMS_VARIABLES and (near := nearest(name, known))
    ]
    if not meant and not set(names) <= set(PEMS_VARIABLES):
        return f"PeMS's variables are {', '.join(PEMS_VARIABLES)}, and any other must be a table's column"
    return " ".join(meant)
