"""Where each station lay on which days, from the versions of the metadata."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set

from stream_sources.clock import date_of
from stream_sources.records import Metadata, Note, Station

# A station that moves by less than this, in the unit of the postmiles, has only been surveyed again.
_RESURVEYED = 0.25
_LISTED = 20
_LATEST = 1 << 60


def in_force(versions: Iterable[Metadata], day: int) -> list[Metadata]:
    """Each district's list for that day, and all partial lists. The last counts most.

    A list holds from its date until the next. The earliest holds for the days before it too.
    """

    def nearness(version: Metadata) -> tuple[bool, int]:
        return (True, version.day) if version.day <= day else (False, -version.day)

    ordered = sorted(versions, key=nearness)
    nearest = {version.district: version.day for version in ordered}
    kept = [
        version for version in ordered if not version.district or version.day == nearest[version.district]
    ]
    if len({version.day for version in kept}) < len(kept):
        kept.sort(key=lambda version: (nearness(version), [at[:5] for at in version.stations], repr(version)))
    return kept


def eras(versions: Sequence[Metadata], days: Iterable[int]) -> list[int]:
    """Of these days, the first under each state of the metadata."""
    changes = sorted({version.day for version in versions})
    firsts = {max(1, bisect.bisect_right(changes, day)): day for day in sorted(days, reverse=True)}
    return sorted(firsts.values())


def era_of(versions: Iterable[Metadata], day: int) -> int:
    """One day that stands for all with the same metadata in force."""
    return eras_of(versions, [day])[0]


def eras_of(versions: Iterable[Metadata], days: Iterable[int]) -> list[int]:
    """Each distinct `era_of` these days, in order."""
    changes = sorted(version.day for version in versions)
    starts = [min(changes, default=0) - 1, *changes]
    return sorted({starts[bisect.bisect_right(changes, day)] for day in days})


def mainline_stations(versions: Iterable[Metadata], days: Collection[int] = ()) -> list[Station]:
    """Those in force on any of the days, or at the last, each where it then lay last."""
    versions = list(versions)
    found: dict[str, Station] = {}
    for day in eras(versions, days) or [_LATEST]:
        stations: dict[str, Station] = {}
        for version in in_force(versions, day):
            # Of two lines for one station the lower stands, so that the order of the lines does not matter.
            stations |= {at.id: at for at in sorted(version.stations, key=lambda at: at[:5], reverse=True)}
        found |= {name: station for name, station in stations.items() if station.mainline}
    return list(found.values())


def two_places(versions: Sequence[Metadata], days: Collection[int], stations: Set[str]) -> dict[str, Note]:
    """Warnings for those of the stations that the metadata in force on these days puts in two places."""
    places: dict[str, dict[tuple[str, str, float], int]] = defaultdict(dict)
    for day in eras(versions, days) or [_LATEST]:
        for version in in_force(versions, day):
            for at in version.stations:
                if at.id in stations:
                    places[at.id].setdefault((at.freeway, at.direction, at.postmile), version.day)
    notes = {}
    for station, dated in sorted(places.items()):
        one, other = min(dated), max(dated)
        if one[:2] != other[:2] or other[2] - one[2] > _RESURVEYED:
            listed = " and ".join(
                f"{at[0]}-{at[1]} at {at[2]:g}" + (f" (list of {date_of(dated[at])})" if dated[at] else "")
                for at in (one, other)
            )
            text = f"has two places in the station metadata, {listed}; check that it is on the right link"
            notes[station] = Note(f"station {station}", text, "links")
    if more := list(notes)[_LISTED:]:
        notes = dict(list(notes.items())[:_LISTED])
        notes[""] = Note("station metadata", f"gives two places to {len(more):,} more stations", "links")
    return notes
