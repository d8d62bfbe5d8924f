"""What a table looks like, whatever holds it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from stream_sources.records import Floats, Ints

T = TypeVar("T")

# A format is recognised within this many rows that are not blank.
HEAD_ROWS = 40
BLOCK_ROWS = 65_536
# A line after every table's last.
END = 1 << 62


def block_rows(layout: Layout) -> int:
    """Fewer for a wide table."""
    return max(64, min(BLOCK_ROWS, 32 * BLOCK_ROWS // max(1, len(layout.columns))))


@dataclass(frozen=True, slots=True)
class Words:
    """A column of text. Each distinct word is held, and so parsed, once."""

    codes: Ints
    words: Sequence[str]

    @staticmethod
    def of(cells: Iterable[str]) -> Words:
        seen: dict[str, int] = {}
        codes = [seen.setdefault(cell, len(seen)) for cell in cells]
        return Words(np.array(codes, np.int64), list(seen))

    def each(self, parse: Callable[[str], T]) -> list[T]:
        parsed = [parse(word) for word in self.words]
        return [parsed[code] for code in self.codes.tolist()]


Column: TypeAlias = Words | Floats


@dataclass(frozen=True, slots=True)
class Block:
    """Some rows of a table, with their line numbers, and the lines that could not be split."""

    lines: Ints
    columns: Mapping[str, Column]
    broken: Sequence[tuple[int, str]] = ()


@dataclass(frozen=True)
class Layout:
    """Where a format's columns lie in one table."""

    kind: str
    first_line: int
    width: int
    # A field that starts with an underscore helps to read the others, and is not passed on.
    columns: Mapping[str, int]
    numeric: frozenset[str] = frozenset()
    # PeMS's own text has bare quotes inside fields, so a quote never runs on to the next line.
    bare_quotes: bool = False
    # The least and most fields of a good row, where these differ from `width`.
    fewest: int | None = None
    most: int | None = None
    # A line break inside a field splits a row in two.
    split_rows: bool = False
    # The dates are spelled as PeMS writes them, which is month first.
    native: bool = False
    # Its numbers are California's postmiles, so 106,451 has decimals.
    under_a_thousand: bool = False
    # What else the head of the table told the format.
    facts: Mapping[str, str] = field(default_factory=dict)
    # The header as it is written, where there is one.
    headings: tuple[str, ...] = ()
    # By field, the unit that the table gives, and the factor that gives ours.
    units: Mapping[str, str] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    # The time that a flow is given for, where that is not its row's period.
    flow_seconds: int | None = None
    # By column of `columns`, the field under which the config says what its words stand for.
    reworded: Mapping[str, str] = field(default_factory=dict)
    # The variables that are read only because no config says which are wanted.
    incidental: frozenset[str] = frozenset()
    # Doubts about this way of reading it.
    notes: tuple[str, ...] = ()
    # Those that may well make the result wrong.
    doubts: tuple[str, ...] = ()


Head: TypeAlias = Sequence[tuple[int, Sequence[str]]]


class Table(Protocol):
    @property
    def head(self) -> Head:
        """The first rows that are not blank, with their line numbers."""

    @property
    def separator(self) -> str | None:
        """None where the cells are typed, as in a workbook."""

    @property
    def description(self) -> Mapping[str, str]:
        """The parameters on a web export's second sheet."""

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        """All rows, from the start on each call. Rows of other stations may be left out."""


def sample_of(table: Table) -> Table:
    """The table itself. Appended rows are too few to tell much from, so they bring a sample of the rest."""
    return getattr(table, "sample", table)


@runtime_checkable
class Joinable(Protocol):
    """A table that may have been pasted together from several, headers and all."""

    def rows_with(self, words: Collection[str], first_line: int) -> Iterator[tuple[int, Sequence[str]]]:
        """The numbered rows, from that line on, that hold any of these words in any case."""

    def part(self, spans: Sequence[tuple[int, int]]) -> Table:
        """The lines from each start to before each end, under their own numbers."""
