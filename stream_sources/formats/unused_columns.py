"""What the columns that stand for no field have to say all the same.

One may change what a time or a number means, or tell apart rows that would be joined.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.columns import unit_in
from stream_sources.formats.header import heading, quoted
from stream_sources.names import COMPASS, direction
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Ints
from stream_sources.tables.row_times import TIME_ROLES, RowTimes
from stream_sources.tables.slots import Stamped
from stream_sources.tables.spelling import Spelling, meant_blocks
from stream_sources.tables.steps import lanes_of, run_starts, stations_of
from stream_sources.tables.table import Layout, Table, Words, sample_of
from stream_sources.tables.times import NO_TIME, half_day, zone_mark
from stream_sources.tables.zones import local_time

_ZONE_HEADING = re.compile(r"time ?(?:zone|offset)|\btz|utc|gmt")
_ZONE_IN_HEADING = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[+-]\d[\d:]*|(?![a-z]))", re.IGNORECASE)
_SOME_TIME = 19_000 * DAY
_MOST_COLUMNS = 64


def _used(layout: Layout) -> set[int]:
    return {at for role, at in layout.columns.items() if role not in layout.incidental}


def unused(layout: Layout) -> list[int]:
    """In a wide table they are other stations."""
    used = _used(layout)
    spare = [at for at, name in enumerate(layout.headings[: layout.width]) if name and at not in used]
    return [] if "variable" in layout.facts else spare


def first_cells(table: Table, layout: Layout, at: int) -> set[str]:
    return {row[at] for line, row in table.head if line >= layout.first_line and at < len(row)} - {""}


def with_their_say(table: Table, layout: Layout, options: ReadOptions) -> Layout:
    """A plain table's layout, with the columns that belong to its time, and doubts about the others."""
    for role in ("time", "hour", "date"):
        if role in layout.columns and (
            match := _ZONE_IN_HEADING.search(layout.headings[layout.columns[role]])
        ):
            layout = replace(layout, facts={**layout.facts, "zone": match[0]})
            break
    for role in ("half_day", "timezone"):
        names = [heading(name) for name in options.columns.get(role, ())]
        if found := [at for at, name in enumerate(layout.headings) if names and heading(name) in names]:
            layout = _with(layout, role, found[0], options)
    wide, used = "variable" in layout.facts, _used(layout)
    sample = sample_of(table)
    for at in (at for at in range(min(layout.width, len(layout.headings), 1000)) if at not in used):
        cells = first_cells(table, layout, at)
        if not cells:
            continue
        if _is_free("half_day", layout, options) and any(
            half_day(options.meaning("half_day", cell)) != NO_TIME for cell in cells
        ):
            trial = _with(layout, "half_day", at, options)
            layout = trial if _has_twelve_hours(sample, trial, options) else layout
        elif not wide:
            doubts = (
                *_other_zone(sample, layout, at, cells, options),
                *_other_unit(layout, at, cells, options),
            )
            layout = replace(layout, doubts=(*layout.doubts, *doubts))
    return layout


def _is_free(role: str, layout: Layout, options: ReadOptions) -> bool:
    return role not in layout.columns and options.columns.get(role) != ()


def _with(layout: Layout, role: str, at: int, options: ReadOptions) -> Layout:
    reworded = {**layout.reworded, **({role: role} if role in options.values else {})}
    return replace(layout, columns={**layout.columns, role: at}, reworded=reworded)


def _times(
    table: Table, layout: Layout, role: str, options: ReadOptions, zone: str | None
) -> Iterator[tuple[RowTimes, Words]]:
    """A pass over the table's times, with the cells of that field beside them."""
    columns = {name: at for name, at in layout.columns.items() if name in (*TIME_ROLES, role)}
    spelling = Spelling(table, layout, options)
    for block in meant_blocks(table, replace(layout, columns=columns, numeric=frozenset()), options):
        cells = block.columns[role]
        assert isinstance(cells, Words)
        yield RowTimes(block.columns, spelling, options, layout.kind in kinds.READINGS, zone), cells


def _has_twelve_hours(table: Table, layout: Layout, options: ReadOptions) -> bool:
    """Beside a 24-hour clock, AM and PM name a peak or a shift. And A may be a grade, where no P turns up."""
    words: set[str] = set()
    rows = late = other = 0
    for found, halves in _times(table, layout, "half_day", options, None):
        timed = found.times != NO_TIME
        unknown = np.array([bool(word.strip()) and half_day(word) == NO_TIME for word in halves.words], bool)
        rows, other = rows + int(timed.sum()), other + int(unknown[halves.codes[timed]].sum())
        late += int(np.count_nonzero(found.times[timed] % DAY >= 13 * 3600))
        words |= {word.strip().lower() for word in halves.words if half_day(word) != NO_TIME}
    return 20 * late <= rows and 10 * other <= rows and words not in ({"a"}, {"p"})


def _other_zone(
    table: Table, layout: Layout, at: int, cells: set[str], options: ReadOptions
) -> Iterator[str]:
    """It may be the zone of the times, or only that of the place."""
    name = layout.headings[at]

    def is_zone(cell: str) -> bool:
        # Under another heading, MT is a state, WEST a direction and -5 a number.
        sure = direction(cell) not in COMPASS and re.search(r"(?i)[a-z]{3}|^[+-][01]\d:[034][05]$", cell)
        headed = _ZONE_HEADING.search(heading(name)) or (heading(name), cell) == ("zone", "Z")
        mark = zone_mark(cell) if sure or headed else None
        return bool(mark and local_time(_SOME_TIME, mark, options.timezone))

    if "zone" in layout.facts or not _is_free("timezone", layout, options) or not all(map(is_zone, cells)):
        return
    for found, _ in _times(table, _with(layout, "timezone", at, options), "timezone", options, ""):
        if found.marked_in_cells:
            return
        if found.moved:
            yield (
                f"its times are taken for those of {options.timezone.key}, though {quoted(name)} gives "
                f"{min(found.moved)}; under [tables.columns], timezone = {quoted(name)} converts them "
                "from that zone, and timezone = false says that they are right"
            )
            return


def with_two_words(table: Table, layout: Layout) -> Iterator[tuple[str, list[str]]]:
    """The headings of the unused columns that have just two, with those."""
    columns = {str(at): at for at in unused(layout)[:_MOST_COLUMNS]}
    words: dict[str, set[str]] = {role: set() for role in columns}
    for block in table.blocks(replace(layout, columns=columns, numeric=frozenset())) if columns else ():
        for role, column in block.columns.items():
            if isinstance(column, Words) and len(words[role]) <= 2:
                words[role] |= {word.strip() for word in column.words} - {""}
    return ((layout.headings[int(role)], sorted(two)) for role, two in words.items() if len(two) == 2)


def _other_unit(layout: Layout, at: int, cells: set[str], options: ReadOptions) -> Iterator[str]:
    taken = {
        "speed": (
            layout.units.get("speed", "km/h" if options.metric else "mph"),
            "speed_unit under [tables]",
        ),
        "flow": (layout.units.get("flow", "per row"), "flow_unit under [tables]"),
        "postmile": (layout.units.get("postmile", "km" if options.metric else "miles"), "units"),
    }
    given = list(map(unit_in, cells)) if len(cells) < 5 else []
    for role, unit in sorted(filter(None, given)) if all(given) else ():
        if role in layout.columns and unit != taken[role][0]:
            yield (
                f"its {role} is taken as {taken[role][0]}, though {quoted(layout.headings[at])} says {unit}; "
                f"set {taken[role][1]}"
            )


@dataclass(frozen=True)
class Label:
    """A column that tells rows apart, with some of its words."""

    name: str
    words: tuple[str, ...]
    # It only gives each lane another name.
    renames: bool = False

    @property
    def is_direction(self) -> bool:
        return {direction(word) for word in self.words} <= COMPASS or bool(
            re.search(r"\bdir", heading(self.name))
        )

    def __str__(self) -> str:
        return f"{quoted(self.name)} ({', '.join(map(quoted, self.words[:4]))})"

    @property
    def choice(self) -> str:
        return (
            "list those that count under [tables.only], "
            f"as in {quoted(self.name)} = [{quoted(self.words[0])}]"
        )


def _labels(table: Table, layout: Layout, lines: Ints) -> Mapping[str, list[str | None]]:
    """By heading, the unused cells on these lines. A line of another section has None."""
    columns = {str(at): at for at in unused(layout)[:_MOST_COLUMNS]}
    cells: dict[str, dict[int, str]] = {role: {} for role in columns}
    blocks = table.blocks(replace(layout, columns=columns, numeric=frozenset())) if columns else ()
    with closing(block for block in blocks) as each:
        for block in each:
            rows = np.flatnonzero(np.isin(block.lines, lines))
            for role, column in block.columns.items():
                assert isinstance(column, Words)
                words = (column.words[code].strip() for code in column.codes[rows].tolist())
                cells[role].update(zip(block.lines[rows].tolist(), words, strict=True))
            if len(block.lines) and block.lines[-1] >= lines.max():
                break
    return {layout.headings[int(role)]: list(map(held.get, lines.tolist())) for role, held in cells.items()}


def _groups(starts: Ints, cells: Sequence[str | None]) -> Iterator[list[str]]:
    for first, end in zip(starts.tolist(), [*starts[1:].tolist(), len(cells)], strict=True):
        yield [cell for cell in cells[first:end] if cell is not None]


def telling_clashes_apart(table: Table, layout: Layout, rows: Stamped) -> Label | None:
    """Of the columns that differ within the rows for each station and time, that with the fewest words."""
    found = []
    for name, cells in _labels(table, layout, rows.lines).items():
        groups = [group for group in _groups(run_starts(rows.keys), cells) if len(group) > 1]
        words = tuple(dict.fromkeys(word for group in groups for word in group))
        differ = sum(len(set(group)) > 1 for group in groups)
        if groups and 10 * differ >= 9 * len(groups) and len(words) <= 4 * max(map(len, groups)):
            found.append((-sum(len(set(group)) for group in groups), len(words), Label(name, words)))
    return min(found, key=lambda item: item[:2])[2] if found else None


def telling_joined_apart(table: Table, layout: Layout, rows: Stamped) -> Iterator[tuple[int, Label]]:
    """With a station that shows it: each column that sorts its lanes, or in which its rows take turns."""
    starts = run_starts(stations_of(rows.keys) << 8 | lanes_of(rows.keys))
    stations = stations_of(rows.keys[starts]).tolist()
    for name, cells in _labels(table, layout, rows.lines).items():
        series: dict[int, list[list[str]]] = defaultdict(list)
        for station, group in zip(stations, _groups(starts, cells), strict=True):
            series[station] += [group] if len(group) >= 3 else []
        found = ((station, _label(name, lanes)) for station, lanes in series.items())
        labels = [(station, label) for station, label in found if label]
        yield from sorted(labels, key=lambda pair: pair[1].renames)[:1]


def _label(name: str, lanes: list[list[str]]) -> Label | None:
    if not lanes:
        return None
    if all(len(set(cells)) == 1 for cells in lanes):
        words = tuple(dict.fromkeys(cells[0] for cells in lanes))
        return Label(name, words, len(words) == len(lanes)) if len(words) > 1 else None
    cells = lanes[0]
    for turn in (2, 3, 4) if len(cells) >= 12 else ():
        again = sum(one == other for one, other in zip(cells, cells[turn:], strict=False))
        if len(set(cells)) == len(set(cells[:turn])) == turn and 10 * again >= 8 * (len(cells) - turn):
            return Label(name, tuple(cells[:turn]))
    return None
