"""Exports that were joined into one table, each under its own header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from stream_sources import limits
from stream_sources.formats import headers
from stream_sources.formats.header import Whereabouts, heading
from stream_sources.formats.time_columns import CLOCK, DATE, DATES, FULL, TIMES, read_cell
from stream_sources.options import ReadOptions
from stream_sources.records import Unreadable
from stream_sources.tables.row_times import TIME_ROLES
from stream_sources.tables.table import END, Joinable, Layout, Table


def sections(
    table: Table, layout: Layout, where: Whereabouts, options: ReadOptions
) -> list[tuple[Table, Layout]]:
    """One for each different header, with the rows under it and under its repeats."""
    if not layout.headings or not isinstance(table, Joinable):
        return [(table, layout)]
    own = [layout.headings[at] for role, at in layout.columns.items() if role in (*TIME_ROLES, "station")]
    given = [name for role in TIME_ROLES for name in options.columns.get(role, ())]
    # A wide table's time may have no heading.
    telling = [*filter(None, own), *given] if any(own) else list(filter(None, layout.headings))[:8]
    keys = {*map(heading, telling), *TIMES, *DATES}
    # By header, the lines from each start to each end. The first span takes in the header itself.
    spans = {(current := _names(layout.headings)): [(layout.first_line - 1, END)]}
    for line, cells in table.rows_with({"time", "date", *map(_longest_word, telling)}, layout.first_line):
        names = _names(cells)
        if names not in spans and (
            keys.isdisjoint(names)
            or sum(map(bool, names)) < min(3, layout.width)
            or any(read_cell(cell)[0] in (FULL, DATE, CLOCK) for cell in cells)
            or 2 * sum(map(bool, names)) < layout.width < 20
        ):
            continue
        spans[current][-1] = (spans[current][-1][0], line)
        spans.setdefault(current := names, []).append((line + (names in spans and bool(spans[names])), END))
        if len(spans) > limits.HEADERS:
            raise Unreadable(
                "too_large", f"line {line}: has more than the limit of {limits.HEADERS} different headers"
            )
    if sum(map(len, spans.values())) == 1:
        return [(table, layout)]
    first, *others = map(table.part, spans.values())
    return [(first, layout), *((part, _layout_of(part, layout, where, options)) for part in others)]


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    names = [heading(cell) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _longest_word(name: str) -> str:
    """In ASCII where it has any, which is spelled the same in every code page."""
    return max(re.findall(r"[a-z0-9]{2,}", name.lower()), key=len, default=name)


def _layout_of(part: Table, first: Layout, where: Whereabouts, options: ReadOptions) -> Layout:
    line = part.head[0][0]
    try:
        layout = headers.recognise(part, where, options)
        if layout is None:
            headers.refuse(part, where, options)
    except Unreadable as error:
        raise Unreadable(
            error.reason, f"has another header further down; {error.cause}", error.columns
        ) from None
    if layout is None or layout.kind != first.kind or layout.first_line != line + 1:
        cause = (
            f"line {line}: the header changes to that of no {first.kind}; save each part as a file of its own"
        )
        raise Unreadable("unusable_file", cause)
    # A web export's station is not among its columns.
    return replace(layout, facts={**first.facts, **layout.facts}) if "quantities" in layout.facts else layout
