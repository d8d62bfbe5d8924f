"""A row that may be a table's header, with the rows under it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from json import dumps

from stream_sources.names import plain
from stream_sources.records import Unreadable
from stream_sources.tables.numbers import NOT_A_NUMBER, parse_number
from stream_sources.tables.table import Table


def heading(cell: str) -> str:
    """A header without its case and punctuation: `Abs_PM` and `Abs PM` are one."""
    return " ".join(re.findall(r"[^\W_]+", plain(cell)))


def variable_name(text: str) -> str:
    """A variable's one name in readings, stores and messages, however its column is headed."""
    return heading(text).replace(" ", "_")


def quoted(text: str) -> str:
    """For a message, from which it can be pasted into the config."""
    return dumps(text[:80], ensure_ascii=False)


@dataclass(frozen=True)
class Whereabouts:
    """A table's path, and the name of its sheet if it is one. Either may say what the table leaves out."""

    path: str
    sheet: str = ""


class Header:
    def __init__(self, table: Table, index: int) -> None:
        self.table = table
        self.line, cells = table.head[index]
        self.cells = tuple(cells)
        self.names = [heading(cell) for cell in cells]
        self.width = max(at for at, cell in enumerate(cells) if cell) + 1
        below = (row for _, row in table.head[index + 1 :] if list(row) != list(cells))
        self._words = {cell for cell in cells if any(map(str.isalpha, cell))}
        # The rows under a joined export's other header may hold other things in these columns.
        self.rows = list(takewhile(lambda row: not self._is_like(row), below))

    def _is_like(self, row: Sequence[str]) -> bool:
        return 2 * len(self._words.intersection(row)) > len(self._words) > 1

    def has(self, names: Iterable[str]) -> bool:
        return all(name in self.names for name in names)

    def find(self, wanted: Mapping[str, str | Sequence[str]]) -> dict[str, int]:
        found = {}
        for role, names in wanted.items():
            name = next(
                (name for name in ([names] if isinstance(names, str) else names) if name in self.names), ""
            )
            if name and self.names.count(name) > 1:
                raise Unreadable(
                    "ambiguous_file", f'line {self.line}: two columns are named "{name}"; rename one'
                )
            if name:
                found[role] = self.names.index(name)
        return found

    def column(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows]

    def sample(self, at: int) -> list[str]:
        return [cell for cell in self.column(at) if cell]

    def is_numeric(self, at: int) -> bool:
        """A blank column may be."""
        cells = [parse_number(cell.rstrip("% "), lambda _: ".") for cell in self.sample(at)]
        return 2 * cells.count(NOT_A_NUMBER) <= len(cells)

    def spare(self, used: Iterable[int]) -> list[int]:
        """The columns with a heading, but for these."""
        taken = set(used)
        return [at for at, name in enumerate(self.names) if name and at not in taken]
