"""The times that a feed has covered."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

from monitor.store.versions import joined


class Intervals:
    """A union of half-open intervals."""

    def __init__(self, spans: Iterable[tuple[int, int]] = ()) -> None:
        self.spans = joined(spans)

    def covers(self, start: int, end: int) -> bool:
        index = bisect.bisect_right(self.spans, start, key=lambda span: span[0])
        return index > 0 and end <= self.spans[index - 1][1]

    @property
    def end(self) -> int | None:
        return self.spans[-1][1] if self.spans else None

    def differences(self, other: Intervals) -> list[tuple[int, int]]:
        """The times that just one of the two covers."""
        mine, theirs = (
            {end for span in one.spans if span[0] < span[1] for end in span} for one in (self, other)
        )
        ends = sorted(mine ^ theirs)
        return list(zip(ends[::2], ends[1::2], strict=True))
