"""All that may bear on the results, for the top of a page or of the terminal."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from monitor.config import Config
from monitor.engine.link_results import LinkResult
from monitor.engine.snapshot import Snapshot
from monitor.engine.survey import StationCoverage, Survey
from monitor.reports.sentences import counted
from stream_sources.records import Note

# A station with readings in a smaller share of the slots is named.
POOR_COVERAGE = 0.8
_NAMED = 12


def cautions(snapshot: Snapshot) -> list[Note]:
    return [*logged(snapshot), *unlogged(snapshot)]


def logged(snapshot: Snapshot) -> list[Note]:
    """What is wrong with the links comes first, and of many skips in one file only the first comes early."""
    feeds, files = snapshot.feeds, set[str]()
    early, late = list[Note](), list[Note]()
    for skip in feeds.skips:
        file = skip.place.partition(": ")[0]
        (late if file in files else early).append(
            Note(skip.place, f"{skip.cause} (skipped as {skip.reason})")
        )
        files.add(file)
    of_links = [note for note in feeds.warnings if note.kind == "links"]
    return [*of_links, *early, *(note for note in feeds.warnings if note.kind != "links"), *late]


def unlogged(snapshot: Snapshot) -> list[Note]:
    """What shows only in the results."""
    live = snapshot.feeds.source_up is not None
    notes = list(_stations(snapshot, snapshot.survey, live)) if snapshot.survey else []
    alike = defaultdict(list)
    for link in snapshot.links:
        for text in () if link.is_network else _faults(link, live):
            alike[text].append(link.name)
    return notes + [
        Note(f"{'links' if names[1:] else 'link'} {_some(names)}", text) for text, names in alike.items()
    ]


def least_share(station: StationCoverage, config: Config) -> float:
    """Of the variables that the links test, which come first."""
    return min(station.shares[: len(config.quantities)])


def is_poor(station: StationCoverage, config: Config) -> bool:
    return least_share(station, config) < POOR_COVERAGE


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")


def _stations(snapshot: Snapshot, survey: Survey, live: bool) -> Iterator[Note]:
    """A replay has warned already of the stations that have no readings at all."""
    stations = [(link, one) for link, of in survey.links.items() for one in of.stations if live or one.heard]
    for index, variable in enumerate(snapshot.config.quantities):
        poor = sorted((one.shares[index], link, one.name) for link, one in stations)
        if none := [f'{name} (link "{link}")' for share, link, name in poor if not share]:
            yield Note("stations", f"there are no {variable} readings from {_some(none)}")
        if few := [
            f'{name} ({share:.0%}, link "{link}")' for share, link, name in poor if 0 < share < POOR_COVERAGE
        ]:
            yield Note(
                "stations", f"under {POOR_COVERAGE:.0%} of the {variable} readings are there for {_some(few)}"
            )
    if snapshot.areas and "speed" in survey.variables[len(snapshot.config.quantities) :]:
        index = survey.variables.index("speed")
        if none := [one.name for _, one in stations if one.heard and not one.shares[index]]:
            so = "so an area leaves out the incidents near them"
            yield Note("stations", f"there are no speed readings from {_some(none)}, {so}")
    if imputed := [
        f'{one.name} ({one.imputed:.0%}, link "{link}")' for link, one in stations if (one.imputed or 0) > 0.5
    ]:
        yield Note("stations", f"most readings were imputed, and not observed, at {_some(imputed)}")


def _faults(link: LinkResult, live: bool) -> Iterator[str]:
    if link.days and link.coverage is not None and link.coverage < 0.5:
        yield "over half of the states are missing"
    if link.observed is not None and link.observed < 0.5:
        yield "over half of the readings were imputed, and not observed"
    # A service is always waiting for its newest incidents.
    if days := link.uncovered_days + (0 if live else link.pending_days):
        yield f"{counted(days, 'day')} left out, for which the incidents are not known to be complete"
    if link.days_without_readings:
        yield f"{counted(link.days_without_readings, 'day')} left out, with no readings in the window"
