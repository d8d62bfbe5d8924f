"""A DataFrame's cells, by way of Arrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from stream_sources.tables.arrow import blocks_of, head_of
from stream_sources.tables.table import HEAD_ROWS, Block, Layout, block_rows


class FrameTable:
    """An index counts as a column if it has a name, or holds times."""

    separator = None

    def __init__(self, frame: pd.DataFrame) -> None:
        self.description: Mapping[str, str] = {}
        levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
        columns: list[tuple[object, Any]] = [
            (level.name or "time", level.to_series())
            for level in levels
            if (level.name or isinstance(level, pd.DatetimeIndex))
            and (level.name or "time") not in list(frame)
        ]
        columns += frame.items()
        names = [
            " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name, _ in columns
        ]
        self._table = pa.Table.from_arrays([_array(column) for _, column in columns], names)
        self.head = head_of(
            names, next(iter(self._table.slice(0, HEAD_ROWS).combine_chunks().to_batches()), None)
        )

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        return blocks_of(self._table.to_batches(block_rows(layout)), range(self._table.num_columns), layout)


def _array(column: pd.Series[Any]) -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Cells of mixed types, each of which is read as its text would be.
        return pa.array(column.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True)
