"""Hot spots in words, the same in the terminal, the JSON, the pages and the brief."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from monitor.config import Config
from monitor.engine.study import Inputs, Remarks
from monitor.reports.kind_words import kind_name
from monitor.reports.sentences import counted, share, shortened
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.hot_spots.congestion import Congested
from monitor.studies.hot_spots.periods import HOURS, PARTS
from monitor.studies.hot_spots.places import cross_streets
from monitor.studies.hot_spots.results import DAYS_A_YEAR, ENOUGH_DAYS, HotSpots, Spot
from stream_sources.names import BOTH, corridor, road_name
from stream_sources.records import Change, Note, Station

_BOUND = {
    "N": "northbound",
    "S": "southbound",
    "E": "eastbound",
    "W": "westbound",
    BOTH: "in both directions",
}
TITLES = {"window": "Kilometres", "stretch": "Stretches", "cell": "Stretches by period"}
MEANING = (
    "Expected is the observed count with chance allowed for, and like places have the area's rate for the "
    "same traffic and hours. A place is marked where its 90% interval lies above like places, which take no "
    "account of ramps or lanes."
)
NEXT = (
    "Look at the top places on site. `--brief brief.html` writes one page on them for a manager, and after "
    "a change `precursor evaluate` tests whether it worked."
)


def figure(value: float) -> str:
    """A count that is not whole."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 1) + 0:.1f}"


def about(value: float) -> str:
    """Two significant digits."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 else f"{round(rounded, 1) + 0:g}"


def money(value: float, config: Config) -> str:
    size, word = next(
        (one for one in ((1e9, " billion"), (1e6, " million")) if abs(value) >= one[0]), (1, "")
    )
    amount, currency = about(abs(value) / size) + word, config.hot_spots.currency.strip()
    return "-" * (value < 0) + (f"{amount} {currency}" if currency.isalpha() else currency + amount)


def road(station: Station | Change) -> str:
    name = road_name(station.system, station.freeway)
    name = f"Route {name}" if name.isdigit() else shortened(name[:1].upper() + name[1:], 22)
    return f"{name} {_BOUND.get(station.direction, station.direction)}"


def span(postmiles: Sequence[float], config: Config) -> str:
    unit, digits = ("km", 1) if config.units == "metric" else ("mile", 2)
    return f"{unit} {postmiles[0]:.{digits}f} to {postmiles[1]:.{digits}f}"


def place(spot: Spot, config: Config) -> str:
    return f"{road(spot.station)}, {span(spot.postmiles, config)}"


def label(spot: Spot) -> str:
    """As a link that `init` names."""
    return f"{corridor(spot.freeway, spot.station.direction)} {spot.postmiles[0]:.1f}-{spot.postmiles[1]:.1f}"


def place_and_streets(area: HotSpots, spot: Spot) -> str:
    streets = cross_streets(spot, area.stretches)
    return place(spot, area.config) + f" ({streets})" * bool(streets)


def period(number: int) -> str:
    start, end = HOURS[number % PARTS]
    return f"{'weekends' if number >= PARTS else 'weekdays'} {start:02}:00\N{EN DASH}{end:02}:00"


def hours_of(number: int) -> list[tuple[int, int]]:
    start, end = HOURS[number % PARTS]
    return [(start, end)] if start < end else [(0, end), (start, 24)]


def worst_period(area: HotSpots, spot: Spot) -> tuple[str, int]:
    """That with most of its incidents, and those."""
    counts = area.by_period(spot)
    return period(counts.index(max(counts))), max(counts)


def when(area: HotSpots, spot: Spot) -> str:
    if spot.period is not None:
        return period(spot.period)
    return worst_period(area, spot)[0] if spot.observed else ""


def cells(area: HotSpots, spot: Spot, congested: Congested) -> dict[str, str]:
    """A table's row by its headings. What was observed comes before what is worked out for a year."""
    found = {
        "Worst period" if spot.period is None else "Period": when(area, spot),
        "Observed": f"{spot.observed:,}",
        "Expected": figure(spot.expected),
        "90% interval": " to ".join(map(figure, spot.interval)),
        "Like places": figure(spot.like_places),
        "A year": figure(spot.expected_per_year),
        "Excess a year": figure(spot.excess_per_year),
    }
    if area.cost:
        found["Cost a year"] = money(area.cost * spot.expected_per_year, area.config)
    if spot.type != "window" and congested.of_area(area) is not None:
        # Where slow traffic is the safer, no share goes with it.
        part = congested.of(area, spot)
        found["With congestion"] = share(part and max(part, 0))
    return found


def lacks(area: HotSpots) -> str:
    """Why its places cannot be ranked, and what to collect. It is blank where they can."""
    if not area.days:
        return (
            "No day has both its traffic and its incidents complete. Collect both for whole days, from 00:00 "
            "to 24:00."
        )
    if not len(area.stretches):
        return (
            "The data does not say where the detectors lie. Collect each detector's and each incident's "
            "road, direction and distance along the road."
        )
    if area.has_enough:
        return ""
    if area.left_out > area.incidents:
        some = f"Only {area.incidents:,} of {counted(area.incidents + area.left_out, 'incident')}"
        fix = "Collect each incident's road, direction and distance along the road."
        return f"{some} have a known place near a detector. {fix}"
    found = f"A ranking takes at least {ENOUGH_CASES} incidents and {ENOUGH_DAYS} days, and the data has "
    found += f"{area.incidents:,} in {counted(len(area.days), 'day')}."
    if not area.incidents:
        return f"{found} Collect more days, or more road."
    needed = max(-(-len(area.days) * ENOUGH_CASES // area.incidents), ENOUGH_DAYS) - len(area.days)
    return f"{found} At this rate, collect about {counted(needed, 'more day')}."


def seasons(area: HotSpots) -> str:
    if area.days.last - area.days.first + 1 >= DAYS_A_YEAR and len(area.days) >= 0.75 * area.days_a_year:
        return ""
    return f"The yearly figures come from {counted(len(area.days), 'day')}, so seasons are not allowed for."


def finding(area: HotSpots) -> str:
    if why := lacks(area):
        return f"The places cannot be ranked. {why}"
    if not (marked := [spot for spot in area.top["window"] if spot.marked]):
        if any(spot.marked for spots in area.top.values() for spot in spots):
            return "No single kilometre stands out from like places, but a stretch or a period does."
        return "No listed place stands out from like places by more than chance, so the order may change."
    expected, excess = yearly(marked)
    top = f"{len(marked)} of the top {counted(len(area.top['window']), 'kilometre')}"
    cost = f" They cost about {money(expected * area.cost, area.config)} a year." if area.cost else ""
    return (
        f"{top} {'stand' if marked[1:] else 'stands'} out from like places. Expect about {about(expected)} "
        f"incidents a year there: {share(expected / area.per_year)} of those on "
        f"{area.km:,.0f} km, and {about(excess)} more than at like places.{cost}"
    )


def yearly(spots: Sequence[Spot]) -> tuple[float, float]:
    """Their expected incidents together, and their excess."""
    return sum(spot.expected_per_year for spot in spots), sum(spot.excess_per_year for spot in spots)


def congestion(part: float | None) -> str:
    if part is None or part < 0.005:
        return ""
    return f"About {part:.0%} of all the incidents go with congestion, which need not be their cause."


def basis(area: HotSpots) -> str:
    found = f"This rests on {counted(area.incidents, 'incident')} over {counted(len(area.days), 'day')}."
    if area.left_out:
        found += f" It leaves out {area.left_out:,} with no postmile, or on no station's stretch."
    if area.tally and not area.tally.known.any():
        found += " With no flow readings, all stations are taken to carry the same traffic."
    return found


def summary(area: HotSpots) -> str:
    return " ".join(filter(None, (finding(area), *(() if lacks(area) else (basis(area), seasons(area))))))


def remarks(area: HotSpots, before: object, told: Collection[object], inputs: Inputs) -> Remarks:
    notes = {}
    if area.tally and (count := area.tally.priced.get("")):
        kinds = ", ".join(f'"{kind_name(kind)}"' for kind in area.tally.unpriced)
        text = f'has no cost for {counted(count, "incident")} of area "{area.name}", so they count as free'
        notes["cost"] = Note("hot_spots.cost", f"{text}; add their kinds, such as {kinds}, or `other`")
    return Remarks(standing={f"hot spots {area.name}": notes})
