"""Why a replay's result is empty, in whole or in part."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from monitor.config import Link
from monitor.config.suggestions import did_you_mean
from monitor.days.calendar import days_with_readings, stations_heard
from monitor.days.day_set import DaySet
from monitor.days.metadata import mainline_stations
from monitor.engine.inputs import ASK_FOR_INCIDENTS
from monitor.engine.snapshot import Snapshot
from monitor.engine.study import Inputs, Review
from monitor.studies.checks import mismatches
from monitor.studies.checks.incident_account import Ledger
from monitor.studies.checks.spellings import near_misses
from monitor.studies.checks.view import ChecksView
from monitor.studies.link.results import LinkResult
from monitor.studies.link.view import LinkView
from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.records import PEMS_VARIABLES, Note

_INSPECT = "`precursor inspect` on the same paths shows what they hold"
_MOST_STATIONS = 20


def _some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts)).replace("?; ", "? ")


def _dates(days: DaySet) -> str:
    return f"{date_of(days.first)} to {date_of(days.last)}"


def review(snapshot: Snapshot, inputs: Inputs) -> Review:
    links = snapshot.view(LinkView).results
    if problem := _nothing_to_test(inputs, links, snapshot.view(ChecksView).results[0].ledger):
        return Review(problem)
    return Review(None, [*_warnings(inputs, links), *_mismatches(inputs, links)], _doubt(inputs))


def _nothing_to_test(inputs: Inputs, links: Sequence[LinkResult], ledger: Ledger) -> str | None:
    """The reason, if no station or no incident matched."""
    reader, config, counts = inputs.reader, inputs.reader.config, inputs.counts
    account, with_readings = ledger.account(), days_with_readings(inputs.days)
    if len(_silent_links(inputs)) == len(reader.links):
        stations = sorted(reader.averager.stations)
        quantities = " or ".join(config.quantities)
        if not counts.documents.keys() & kinds.READINGS:
            why = "no file of readings could be read"
        elif not config.links:
            why = f"no mainline station of the metadata has {quantities} readings"
        elif not stations:
            why = "the links list no stations, and no station metadata places any on them"
        else:
            why = f"the files hold no {quantities} readings for the links' stations ({_some(stations)})"
        found = mismatches.meant_variables(config.quantities, config, counts)
        found = found or (mismatches.where_stations_lie(inputs, config.links) if config.links else "")
        return _joined(f"no station matched: {why}", found, _INSPECT)
    if not reader.store.days("incidents"):
        why = (
            "the incident files hold none"
            if counts.documents.keys() & kinds.INCIDENTS
            else f"no incident file could be read; {ASK_FOR_INCIDENTS}"
        )
    elif not ledger.any_on_a_link:
        why = "none names a link, or has a link's freeway and direction with a postmile inside its range"
        why = _joined(why, mismatches.where_incidents_lie(reader, config.links))
        if account.unplaced:
            why += f"; {account.unplaced:,} on a link's freeway lack a postmile or a direction"
    elif not (matched := ledger.matched_days):
        why = f"none on the links is of a kind under `incidents` ({_some(sorted(config.incidents or ()))})"
        why += f"; theirs are {', '.join(kind or '(blank)' for kind in account.unmatched_kinds)}"
        known = ["collisions", *account.unmatched_kinds]
        why = _joined(why, *(did_you_mean(kind, known) for kind in sorted(config.incidents or ())[:1]))
    elif not matched & with_readings and not any(link.days for link in links):
        why = f"those on the links run from {_dates(matched)}, and the readings from {_dates(with_readings)}"
    else:
        return None
    return _joined(f"no incident matched: {why}", _INSPECT)


def _mismatches(inputs: Inputs, links: Sequence[LinkResult]) -> Iterator[Note]:
    """Variables and links that match nothing, where others do."""
    given, counts, store = inputs.given, inputs.counts, inputs.reader.store
    for name in given.quantities:
        if name not in PEMS_VARIABLES and not store.stations([name]):
            meant = mismatches.meant_variables([name], given, counts)
            yield Note("variables", f"the files hold no {name} readings for the links; {meant}", "links")
    if kinds.INCIDENT_TABLE in counts.documents:
        yield from near_misses(given, inputs.reader.links, mismatches.placed_incidents(inputs.reader))
    quiet = {link.name for link in links if link.days and not link.incident_days}
    yield from mismatches.links_off_the_incidents(
        inputs.reader, [one for one in given.links if one.name in quiet]
    )


def _silent_links(inputs: Inputs) -> list[Link]:
    return [one.link for one in inputs.days if not any(one.heard)]


def _absent_stations(inputs: Inputs, links: Sequence[Link]) -> str:
    """Blank if all the links' stations were read."""
    metadata = inputs.reader.metadata
    # A link that takes its stations from the metadata has some that other versions of it list.
    ever, then = (
        {at.id for at in mainline_stations(metadata, days)}
        for days in ([version.day for version in metadata], list(days_with_readings(inputs.days)))
    )
    excused = stations_heard(inputs.days) | (ever - then - inputs.given.read_options().known_stations)
    absent = [
        f'{name} (link "{link.name}")' for link in links for name in link.stations if name not in excused
    ]
    return f"the files hold no readings for station {_some(absent, _MOST_STATIONS)}" if absent else ""


def _doubt(inputs: Inputs) -> str | None:
    if text := _absent_stations(inputs, inputs.reader.links):
        return f"{text}; {_INSPECT}"
    bare = [link.name for link in inputs.reader.links if not link.stations]
    return f"no station lies on {_some(bare)}; {_INSPECT}" if bare else None


def _warnings(inputs: Inputs, links: Sequence[LinkResult]) -> Iterator[Note]:
    config = inputs.reader.config
    if silent := _silent_links(inputs):
        text = f"no readings matched the stations of {_some([link.name for link in silent])}"
        yield Note("links", _joined(text, mismatches.where_stations_lie(inputs, silent), _INSPECT), "links")
    heard = [one.link for one in inputs.days if any(one.heard)]
    if text := _absent_stations(inputs, heard):
        yield Note("links", f"{text}, so a link's figures rest on its other stations; {_INSPECT}", "links")
    if not any(link.days for link in links):
        yield Note(
            "links",
            f"no day closed: no selected day has readings and incident coverage for {config.window}",
            "links",
        )
    elif not any(link.incident_days for link in links):
        yield Note(
            "links",
            f"no incident on the links lies inside the window {config.window} of a closed day",
            "links",
        )
    for test, variable in enumerate(config.variables):
        blind = [link.name for link in links if link.incident_days and not link.findings[test].cases]
        if blind and config.gap.history_days is None:
            fix = "check that the files hold it every 5 minutes, and min_coverage and min_observed"
            yield Note(
                "links",
                f"{variable.label} is missing before every incident on {_some(blind)}; {fix}",
                "links",
            )
