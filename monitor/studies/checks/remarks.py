"""All that the checks have found, and what of it goes to the log and among the warnings."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from monitor.days.calendar import LinkDays, days_with_readings
from monitor.days.coverage import MONTH
from monitor.days.day import DayReader
from monitor.days.day_set import DaySet
from monitor.days.metadata import eras, two_places
from monitor.engine.past import Past
from monitor.engine.study import Inputs, Remarks, task
from monitor.studies.checks.detector_notes import detector_notes
from monitor.studies.checks.detectors import detector_totals, stations_of
from monitor.studies.checks.incident_account import ENTRIES, LONGEST_NAME, Ledger, ledger
from monitor.studies.checks.incident_ids import USES, id_conflicts
from monitor.studies.checks.stray_days import stray_notes
from monitor.studies.checks.table_notes import table_notes
from stream_sources.clock import date_of, datetime_of
from stream_sources.records import Note, Skip

_NAMED = 3


@dataclass(frozen=True)
class Checks:
    ledger: Ledger
    # The warnings that hold now, each under a key that outlasts its figures.
    of_incidents: Mapping[str, Note]
    of_metadata: Mapping[str, Note]
    of_detectors: Mapping[str, Note]
    of_strays: Mapping[str, Note]
    # As `DetectorTotals` and `id_conflicts` have them.
    reading_conflicts: Mapping[int, tuple[int, str, int]]
    id_conflicts: Mapping[str, tuple[int, int]]
    unknown_links: frozenset[str]
    # The first and last day of each long stretch on which plain tables have no incident.
    silences: Sequence[tuple[int, int]]


def result(past: Past, links: Sequence[LinkDays]) -> Checks:
    with_readings, with_incidents = days_with_readings(links), past.rows(ENTRIES).days
    book = past.folded(ledger(with_incidents), unsettled=1) or Ledger({})
    of_detectors, conflicts = past.get(_of_detectors(with_readings)) if with_readings else ({}, {})
    covered = next((one.by_tables_alone for one in links if one.by_tables_alone is not None), None)
    return Checks(
        ledger=book,
        of_incidents=book.notes(past.config.alerts.lag),
        of_metadata=_as_spelled(past, past.get(_of_metadata(eras(past.metadata(), with_readings)))),
        of_detectors=_as_spelled(past, of_detectors),
        of_strays=stray_notes(past, links),
        reading_conflicts=conflicts,
        id_conflicts=past.get(id_conflicts(past.rows(USES).days)),
        unknown_links=frozenset(book.unknown_links()),
        silences=[] if covered is None else list(_silences(list(with_readings), with_incidents, covered)),
    )


@task("selection")
def _of_detectors(past: Past, days: DaySet) -> tuple[dict[str, Note], dict[int, tuple[int, str, int]]]:
    totals = past.folded(detector_totals(days), unsettled=1)
    assert totals is not None
    return detector_notes(past.config, past.links, past.reader.once(stations_of), totals), totals.conflicts


@task()
def _of_metadata(past: Past, days: list[int]) -> dict[str, Note]:
    return two_places(past.metadata(), days, past.reader.averager.stations)


def _as_spelled(past: Past, notes: Mapping[str, Note]) -> dict[str, Note]:
    """Ids are held in small letters, and a user will search the files for them."""
    spelled = past.reader.once(_spellings) if notes else {}
    return {key: replace(note, place=spelled.get(note.place, note.place)) for key, note in notes.items()}


def _spellings(reader: DayReader) -> dict[str, str]:
    stations = (at for version in reader.metadata for at in version.stations if at.spelled)
    return {f"station {at.id}": f"station {at.spelled}" for at in stations}


def _silences(days: list[int], with_incidents: DaySet, covered: DaySet) -> Iterator[tuple[int, int]]:
    for before, after in itertools.pairwise([-1, *with_incidents]):
        low, high = bisect.bisect_right(days, before), bisect.bisect_left(days, after)
        if high - low >= MONTH and days[high - 1] in covered:
            yield days[low], days[high - 1]


def remarks(checks: Checks, before: Checks | None, told: Collection[object], inputs: Inputs) -> Remarks:
    config = inputs.reader.config
    tables = table_notes(config, inputs.counts.tables.values(), inputs.sees_all)
    of_incidents = dict(checks.of_incidents)
    if any(key.startswith("kinds") for key in tables):
        of_incidents.pop("kinds", None)
    standing = {
        "config": {note.text: note for note in config.notes},
        "table": tables,
        "incident": of_incidents,
        "metadata": checks.of_metadata,
        "detector": checks.of_detectors,
        "stray": checks.of_strays,
    }
    return Remarks(
        [] if checks is before else list(_conflicts(checks, before)), list(_once(checks, told)), standing
    )


def _conflicts(checks: Checks, before: Checks | None) -> Iterator[Skip]:
    """Those that are new."""
    for day, (total, station, stations) in sorted(checks.reading_conflicts.items()):
        if (fresh := total - (before.reading_conflicts.get(day, [0])[0] if before else 0)) > 0:
            cause = f"two files differ on {fresh:,} readings; the larger values stand"
            others = f" and {stations - 1} more" if stations > 1 else ""
            yield Skip("conflict", f"station {station}{others} on {date_of(day)}", cause, fresh)
    if names := checks.id_conflicts.keys() - (before.id_conflicts if before else ()):
        first, second = (
            f"{datetime_of(60 * minute):%Y-%m-%d %H:%M}" for minute in checks.id_conflicts[min(names)]
        )
        what = f"two places at {first}" if first == second else f"two times, {first} and {second}"
        more = f", and so have {len(names) - 1:,} more ids" if len(names) > 1 else ""
        fix = "both stand, so take out the outdated rows, or set id = false under [tables.columns]"
        yield Skip(
            "conflict", f"incident {min(names)[:LONGEST_NAME]}", f"has {what}{more}; {fix}", len(names)
        )


def _once(checks: Checks, told: Collection[object]) -> Iterator[tuple[Collection[object], Note]]:
    """Input that is sound by every rule, and yet may make days pass for incident-free."""
    if names := sorted(name for name in checks.unknown_links if name not in told):
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        listed = ", ".join(f'"{name[:200]}"' for name in names[:_NAMED]) + more
        yield (
            names,
            Note(
                "incidents", f"some name a link that the config lacks, and count for none: {listed}", "links"
            ),
        )
    for first, last in checks.silences:
        if first not in told:
            silence = f"have none from {date_of(first)} to {date_of(last)}, which count as incident-free"
            yield (
                [first],
                Note("the incident tables", f"{silence}; add any table that is missing", "coverage"),
            )
