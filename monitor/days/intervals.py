"""The times that a feed has covered."""

from __future__ import annotations

import bisect
from collections.abc import Iterable


class Intervals:
    """A union of half-open intervals."""

    def __init__(self, spans: Iterable[tuple[int, int]] = ()) -> None:
        self.spans: list[tuple[int, int]] = []
        for start, end in sorted(spans):
            if self.spans and start <= self.spans[-1][1]:
                self.spans[-1] = (self.spans[-1][0], max(end, self.spans[-1][1]))
            else:
                self.spans.append((start, end))

    def covers(self, start: int, end: int) -> bool:
        index = bisect.bisect_right(self.spans, start, key=lambda span: span[0])
        return index > 0 and end <= self.spans[index - 1][1]

    @property
    def end(self) -> int | None:
        return self.spans[-1][1] if self.spans else None
