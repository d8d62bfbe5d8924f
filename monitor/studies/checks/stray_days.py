"""Names the files whose readings lie far from all the others in time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from monitor.days.calendar import LinkDays
from monitor.days.closing import selected_days
from monitor.engine.past import Past
from monitor.store.origins import path_of
from stream_sources.clock import ranges
from stream_sources.records import PEMS_VARIABLES, Note


def stray_notes(past: Past, links: Sequence[LinkDays]) -> dict[str, Note]:
    """Of the days that the config selects."""
    stations: dict[tuple[int, bool], set[str]] = defaultdict(set)
    for one in links:
        for day in one.strays.apart & selected_days(past.config, one.link) if one.strays.apart else ():
            stations[day, day in one.strays.left_out].update(one.link.stations)
    found: dict[tuple[str, bool], tuple[set[int], set[str]]] = defaultdict(lambda: (set(), set()))
    variables = {*past.config.quantities, *PEMS_VARIABLES}
    for (day, left_out), wanted in stations.items():
        for origin, part in past.reader.store.readings(day, variables, wanted):
            heard = (name for name, row in zip(part.stations, part.present(), strict=True) if row.any())
            if own := wanted.intersection(heard):
                days, ids = found[path_of(origin.name), left_out]
                days.add(day)
                ids.update(own)
    notes = {}
    for (path, left_out), (days, ids) in sorted(found.items()):
        which = f"station {min(ids)}" + f" and {len(ids) - 1:,} more" * (len(ids) > 1)
        cause = f"has readings of {which} on {', '.join(ranges(days))}, far from all their others"
        fate = "they are too few to count" if left_out else "they count, and all days between lack readings"
        fix = (
            "if a clock was wrong, take them out, or leave their days out with `from`, `to` or exclude_dates"
        )
        notes[f"{path} {left_out}"] = Note(path, f"{cause}; {fate}; {fix}")
    return notes
