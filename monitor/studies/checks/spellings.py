"""Incidents that miss a link only by how its road or its direction is spelled."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from monitor.config import Config, Link
from stream_sources.formats.header import quoted
from stream_sources.names import BOTH, COMPASS, Road, are_alike, direction, one_system, road_name, road_of
from stream_sources.records import Incident, Note

# Fewer than these, or than one for so many that did match, may be slips of the pen.
_FEWEST, _SHARE = 3, 20
_FAULTS = {"freeway": "a near spelling of its road", "direction": "a direction that is not known"}


class _Miss(NamedTuple):
    role: str
    word: str
    meant: str


def near_misses(config: Config, links: Iterable[Link], incidents: Iterable[Incident]) -> Iterator[Note]:
    """A warning for each of the two fields. A word that `[tables.values]` gives is meant as it is."""
    postmiles: dict[Road, list[float]] = defaultdict(list)
    for row in incidents:
        if row.postmile is not None and row.freeway and not row.link:
            postmiles[Road(row.freeway, row.direction, row.system)].append(row.postmile)
    spans: dict[Road, list[tuple[float, float]]] = defaultdict(list)
    for link in links:
        if link.postmiles:
            spans[Road(link.freeway, link.direction, link.system)].append(link.postmiles)
    said = {role: config.tables.values.get(role, {}).values() for role in _FAULTS}
    freeways = {road.freeway for road in (*spans, *map(road_of, said["freeway"]))}
    ways = {"", BOTH, *COMPASS, *(road.direction for road in spans), *map(direction, said["direction"])}
    missed: Counter[_Miss] = Counter()
    for road, along in spans.items():
        missed.update(_missed(road, along, postmiles, freeways, ways))
    for role, fault in _FAULTS.items():
        if misses := [miss for miss, _ in missed.most_common() if miss.role == role]:
            listed = ", ".join(f"{quoted(miss.word)}: {missed[miss]:,}" for miss in misses[:4])
            line = f"{role} = {{ {quoted(misses[0].word)} = {quoted(misses[0].meant)} }}"
            text = (
                f"some on a link's postmiles have {fault}, and so count for none ({listed}); say what each "
                f"stands for under [tables.values], as in {line}, or let it stand for itself if it is another"
            )
            yield Note("incidents", text, "links", doubt=True)


def _missed(
    road: Road,
    spans: Sequence[tuple[float, float]],
    postmiles: Mapping[Road, Sequence[float]],
    freeways: Set[str],
    ways: Set[str],
) -> dict[_Miss, int]:
    """On the links of one road and direction. `freeways` and `ways` are the spellings that are known."""
    near = {name for name in {at.freeway for at in postmiles} - freeways if are_alike(name, road.freeway)}
    inside = {
        at: sum(any(low <= postmile <= high for low, high in spans) for postmile in held)
        for at, held in postmiles.items()
        if at.freeway in (road.freeway, *near) and one_system(at.system, road.system)
    }
    found: Counter[_Miss] = Counter()
    matched, way = 0, road.direction
    sides = {way, *(at.direction for at, count in inside.items() if count)} - {"", BOTH}
    for at, count in inside.items():
        its_way, unknown = way in (at.direction, BOTH), at.direction not in ways
        matched += count * (its_way and at.freeway == road.freeway)
        if at.freeway in near and (its_way or unknown):
            word, meant = (road_name(one.system, one.freeway).upper() for one in (at, road))
            found[_Miss("freeway", word, meant)] += count
        # Beside a word of the agency's own, one other is just the opposite direction.
        if unknown and not its_way and (way in COMPASS or len(sides) > 2 or are_alike(at.direction, way)):
            found[_Miss("direction", at.direction, way)] += count
    return {miss: count for miss, count in found.items() if count >= _FEWEST and _SHARE * count >= matched}
