"""Why a replay's result is empty, in whole or in part."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from monitor.config import Config, Link
from monitor.config.suggestions import did_you_mean
from monitor.days.metadata import mainline_stations
from monitor.engine import mismatches
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.engine.snapshot import Snapshot
from monitor.engine.spellings import near_misses
from monitor.errors import PrecursorError
from monitor.store import Store
from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.records import PEMS_VARIABLES, Note

_INSPECT = "`precursor inspect` on the same paths shows what they hold"
_MOST_STATIONS = 20


def _some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts)).replace("?; ", "? ")


def _dates(days: set[int]) -> str:
    return f"{date_of(min(days))} to {date_of(max(days))}"


def nothing_to_test(pipeline: Pipeline, snapshot: Snapshot, counts: InputCounts, store: Store) -> str | None:
    """The reason, if no station or no incident matched."""
    config, calendar = pipeline.config, pipeline.calendar
    account = snapshot.feeds.incidents
    with_readings = calendar.days_with_readings
    if len(_silent_links(pipeline)) == len(calendar.links):
        stations = sorted(pipeline.options.stations or ())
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
        found = found or (mismatches.where_stations_lie(calendar, config.links) if config.links else "")
        return _joined(f"no station matched: {why}", found, _INSPECT)
    if not store.days("incidents"):
        why = (
            "the incident files hold none"
            if counts.documents.keys() & kinds.INCIDENTS
            else f"no incident file could be read; {mismatches.ASK_FOR_INCIDENTS}"
        )
    elif not calendar.matcher.any_on_a_link:
        why = "none names a link, or has a link's freeway and direction with a postmile inside its range"
        why = _joined(why, mismatches.where_incidents_lie(calendar, store, config.links))
        if account.unplaced:
            why += f"; {account.unplaced:,} on a link's freeway lack a postmile or a direction"
    elif not (matched := calendar.matcher.matched_days):
        why = f"none on the links is of a kind under `incidents` ({_some(sorted(config.incidents or ()))})"
        why += f"; theirs are {', '.join(kind or '(blank)' for kind in account.unmatched_kinds)}"
        known = ["collisions", *account.unmatched_kinds]
        why = _joined(why, *(did_you_mean(kind, known) for kind in sorted(config.incidents or ())[:1]))
    elif matched.isdisjoint(with_readings) and not any(link.days for link in snapshot.links):
        why = f"those on the links run from {_dates(matched)}, and the readings from {_dates(with_readings)}"
    else:
        return None
    return _joined(f"no incident matched: {why}", _INSPECT)


def mismatch_warnings(
    pipeline: Pipeline, snapshot: Snapshot, counts: InputCounts, store: Store, given: Config
) -> Iterator[Note]:
    """Variables and links that match nothing, where others do. `given` has only the user's own links."""
    for name in given.quantities:
        if name not in PEMS_VARIABLES and not store.stations([name]):
            meant = mismatches.meant_variables([name], given, counts)
            yield Note("variables", f"the files hold no {name} readings for the links; {meant}", "links")
    if kinds.INCIDENT_TABLE in counts.documents:
        yield from near_misses(given, pipeline.links, mismatches.placed_incidents(pipeline.calendar, store))
    quiet = {link.name for link in snapshot.links if link.days and not link.incident_days}
    links = [link for link in given.links if link.name in quiet]
    yield from mismatches.links_off_the_incidents(pipeline.calendar, store, links)


def _silent_links(pipeline: Pipeline) -> list[Link]:
    return [link for link in pipeline.links if pipeline.calendar.stations_read.isdisjoint(link.stations)]


def _absent_stations(pipeline: Pipeline, links: Sequence[Link]) -> str:
    """Blank if all the links' stations were read."""
    calendar = pipeline.calendar
    # A link that takes its stations from the metadata has some that other versions of it list.
    ever, then = (
        {at.id for at in mainline_stations(calendar.metadata, days)}
        for days in ([version.day for version in calendar.metadata], calendar.days_with_readings)
    )
    excused = calendar.stations_read | (ever - then - pipeline.listed_stations)
    absent = [
        f'{name} (link "{link.name}")' for link in links for name in link.stations if name not in excused
    ]
    return f"the files hold no readings for station {_some(absent, _MOST_STATIONS)}" if absent else ""


def insist_on_stations(pipeline: Pipeline) -> None:
    """For `--strict`."""
    if text := _absent_stations(pipeline, pipeline.links):
        raise PrecursorError(f"{text}; {_INSPECT} (stopped by --strict)")
    if bare := [link.name for link in pipeline.links if not link.stations]:
        raise PrecursorError(f"no station lies on {_some(bare)}; {_INSPECT} (stopped by --strict)")


def warnings(pipeline: Pipeline, snapshot: Snapshot) -> Iterator[Note]:
    config, calendar = pipeline.config, pipeline.calendar
    if silent := _silent_links(pipeline):
        text = f"no readings matched the stations of {_some([link.name for link in silent])}"
        yield Note("links", _joined(text, mismatches.where_stations_lie(calendar, silent), _INSPECT), "links")
    heard = [link for link in pipeline.links if not calendar.stations_read.isdisjoint(link.stations)]
    if text := _absent_stations(pipeline, heard):
        yield Note("links", f"{text}, so a link's figures rest on its other stations; {_INSPECT}", "links")
    if not any(link.days for link in snapshot.links):
        yield Note(
            "links",
            f"no day closed: no selected day has readings and incident coverage for {config.window}",
            "links",
        )
    elif not any(link.incident_days for link in snapshot.links):
        yield Note(
            "links",
            f"no incident on the links lies inside the window {config.window} of a closed day",
            "links",
        )
    for test, variable in enumerate(config.variables):
        blind = [link.name for link in snapshot.links if link.incident_days and not link.findings[test].cases]
        if blind and config.gap.history_days is None:
            fix = "check that the files hold it every 5 minutes, and min_coverage and min_observed"
            yield Note(
                "links",
                f"{variable.label} is missing before every incident on {_some(blind)}; {fix}",
                "links",
            )
