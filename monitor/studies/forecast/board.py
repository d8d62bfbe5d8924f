"""The watch list as the wall and the status page draw it: roads as strips, and the spells by number."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.config import Config
from monitor.days.silence import Silent
from monitor.reports.sentences import clock, counted, moment
from monitor.studies.forecast.watch import AreaWatch, Listed, State, Watch, road_of
from stream_sources.records import SLOT, SLOTS_PER_DAY, Station

MOST_ROADS = 60
_SPELLS_ON_A_SCREEN = 8


class Card(NamedTuple):
    number: int
    spell: Listed
    road: str
    place: str
    # The riskiest station's cross street, or blank.
    street: str
    since: str
    times: str


class Piece(NamedTuple):
    """Of a strip, in percent of its length."""

    left: float
    width: float
    state: str
    number: int | None = None


class Strip(NamedTuple):
    road: str
    ends: tuple[str, str]
    pieces: list[Piece]
    # Its stations whose traffic is unknown, and all.
    unknown: int
    stations: int


class Board(NamedTuple):
    headline: str
    cards: list[Card]
    more_spells: int
    strips: list[Strip]
    more_roads: int
    stations: int
    silent: Sequence[Silent]
    # The other stations whose traffic is unknown: those that are stuck, or have long been dead.
    unusable: list[str]


def board(watch: Watch, config: Config, area: str | None = None) -> Board:
    """Of one area, or of all."""
    silent, stations = watch.present.silent, watch.present.stations
    if area is not None:
        watch = Watch(watch.present, [one for one in watch.areas if one.name == area])
    states = {at.spelled or at.id: state for at, state in watch.states.items()}
    if area is not None and states:
        silent, stations = tuple(one for one in silent if one.station in states), len(states)
    unknown = {name for name, state in states.items() if state is State.UNKNOWN}
    unusable = sorted(unknown - {one.station for one in silent})
    spells, slot = watch.spells, watch.present.slot or 0
    cards = [
        _card(number, spell, slot, config) for number, spell in enumerate(spells[:_SPELLS_ON_A_SCREEN], 1)
    ]
    strips = list(_strips(watch.areas, cards))
    if len(strips) > MOST_ROADS:
        strips.sort(key=lambda one: (not any(piece.number for piece in one.pieces), -one.unknown))
    listed = sum(len(one.states) for one in watch.areas if one.spells is not None)
    return Board(
        _headline(len(spells), listed, sum(state > State.HEARD for state in states.values()), stations),
        cards,
        len(spells) - len(cards),
        strips[:MOST_ROADS],
        len(strips[MOST_ROADS:]),
        stations,
        silent,
        unusable,
    )


def _headline(spells: int, listed: int, watched: int, stations: int) -> str:
    """It claims calm only for the stations that have both readings and a forecast."""
    if spells:
        return f"{counted(spells, 'spell')} to watch"
    if not watched:
        return "No readings to forecast from" if listed else "No watch list"
    return "No spell to watch" if watched == stations else f"No spell at {watched:,} of {stations:,} stations"


def _card(number: int, spell: Listed, slot: int, config: Config) -> Card:
    low, high = spell.postmiles
    place = f"{'km' if config.units == 'metric' else 'mile'} {max(low, 0):.1f} to {high:.1f}"
    today = spell.since // SLOTS_PER_DAY == slot // SLOTS_PER_DAY
    return Card(
        number,
        spell,
        road_of(spell.riskiest),
        place,
        spell.riskiest.name,
        clock(spell.since % SLOTS_PER_DAY) if today else moment(spell.since * SLOT),
        f"{spell.times_usual:.{0 if spell.times_usual >= 10 else 1}f}",
    )


def _strips(areas: Sequence[AreaWatch], cards: Sequence[Card]) -> Iterator[Strip]:
    roads: dict[str, dict[Station, tuple[float, float, State]]] = defaultdict(dict)
    for area in areas:
        ends = area.stretches.low.tolist(), area.stretches.high.tolist()
        for at, low, high, state in zip(area.stretches.stations, *ends, area.states.tolist(), strict=True):
            if at not in (road := roads[road_of(at)]) or state > road[at][2]:
                road[at] = low, high, State(state)
    for name, road in sorted(roads.items(), key=lambda item: (next(iter(item[1])).freeway.zfill(9), item[0])):
        yield _strip(name, sorted(road.values()), [card for card in cards if card.road == name])


def _strip(road: str, stretches: Sequence[tuple[float, float, State]], cards: Sequence[Card]) -> Strip:
    start, end = max(stretches[0][0], min(0, stretches[0][1])), max(high for _, high, _ in stretches)

    def piece(low: float, high: float, state: str, number: int | None = None) -> Piece:
        left, right = (100 * (max(at, start) - start) / (end - start or 1) for at in (low, high))
        return Piece(round(left, 2), round(right - left, 2), state, number)

    # Neighbours in one state are one piece, unless there is a gap between them.
    gaps = itertools.accumulate(
        (after[0] > one[1] for one, after in itertools.pairwise(stretches)), initial=0
    )
    runs = itertools.groupby(zip(gaps, stretches, strict=True), lambda pair: (pair[0], pair[1][2]))
    pieces = []
    for (_, state), run in runs:
        own = [stretch for _, stretch in run]
        pieces.append(piece(own[0][0], own[-1][1], state.name.lower()))
    pieces += [piece(*card.spell.postmiles, "spell", card.number) for card in cards]
    unknown = sum(state is State.UNKNOWN for *_, state in stretches)
    digits = int(end - start < 20)
    return Strip(road, (f"{start:.{digits}f}", f"{end:.{digits}f}"), pieces, unknown, len(stretches))
