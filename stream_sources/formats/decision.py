"""How a table was read, as the record and the warnings that its user sees."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Set

from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.formats.plain_table import ONLY, STATION_COLUMN
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Decision, Note
from stream_sources.tables.row_times import TIME_ROLES
from stream_sources.tables.table import Layout
from stream_sources.tables.zones import UTC

# A mark that stands for those that were ignored.
IGNORED = ""


def decision(
    layout: Layout,
    options: ReadOptions,
    marks: Set[str] = frozenset(),
    step: str = "",
    row_by_row: bool = True,
) -> Decision:
    """`marks` are those of the times that were converted."""
    names, wide = layout.headings, "variable" in layout.facts
    columns = {
        role: (names[at] if at < len(names) else "") or f"column {at + 1}"
        for role, at in layout.columns.items()
        if not role.startswith((STATION_COLUMN, "_"))
    }
    if chosen := [names[at] for role, at in layout.columns.items() if role.startswith(ONLY)]:
        columns["chosen by"] = ", ".join(chosen)
    if wide:
        columns |= {"station": "the headings", layout.facts["variable"]: "a column for each station"}
    elif "station" in layout.facts:
        columns["station"] = "the path" if layout.kind in kinds.PLAIN else "the second sheet or the path"
    zone = options.timezone.key if "time" in layout.facts or columns.keys() & set(TIME_ROLES) else ""
    if converted := sorted(marks - {IGNORED}):
        zone += f", converted from {_some(converted)}"
    if IGNORED in marks:
        zone += ", with its mark of UTC ignored"
    used = {at for role, at in layout.columns.items() if role != "_flow"}
    return Decision(
        layout.kind,
        tuple(columns.items()),
        () if wide else tuple(name for at, name in enumerate(names) if name and at not in used),
        step,
        zone,
        tuple(_units(layout, options)),
        row_by_row,
        "simulated" in layout.facts,
    )


def _some(marks: list[str]) -> str:
    return " and ".join(marks[:3]) + " and others" * (len(marks) > 3)


def _units(layout: Layout, options: ReadOptions) -> Iterator[tuple[str, str]]:
    ours = {
        "flow": "vehicles per 5 minutes",
        "speed": "km/h" if options.metric else "mph",
        "occupancy": "fraction of time",
        "postmile": "km" if options.metric else "miles",
    }
    for role, unit in ours.items():
        if role in layout.columns or role == layout.facts.get("variable"):
            converted = role in layout.scales or (role == "flow" and layout.flow_seconds not in (None, 300))
            yield role, f"{unit}, converted from {layout.units[role]}" if converted else unit


def second_pass_note(place: str, times: Collection[int]) -> Note:
    cause = f"{len(times):,} rows lie in the second pass of the hour that the clocks repeat"
    why = "a slot has the first pass, so that none holds traffic from after its end"
    return Note(
        place, f"{cause} on {date_of(min(times) // DAY)}, and are left out; {why}", topic="second pass"
    )


def zone_notes(place: str, marks: Set[str], options: ReadOptions) -> Iterator[Note]:
    if converted := sorted(marks - {IGNORED}):
        text = f"its times were converted from {_some(converted)} to {options.timezone.key}"
        if not options.timezone_given:
            text += ", since the config sets no timezone; set it if the road lies elsewhere"
        elif converted == [UTC]:
            text += "; if they were local times already, set ignore_utc under [tables]"
        yield Note(place, text)
