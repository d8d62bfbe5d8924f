"""Counts what was read and skipped, and logs the skips at a bounded rate."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Callable

from monitor.errors import PrecursorError
from stream_sources.records import Note, Skip

log = logging.getLogger(__name__)

REASONS = (
    *("empty_file", "damaged_file", "unreadable_file", "unknown_file", "unusable_file", "ambiguous_file"),
    *("too_large", "temporary_file", "private_notes", "bad_row", "future", "unplaced_incident", "conflict"),
    *("bad_message", "lost_offsets"),
)
# These are left out by design, and say nothing about the data.
_HARMLESS = ("temporary_file", "private_notes")
_LINES_A_MINUTE = 20
_MOST_NOTES = 2000


class InputCounts:
    """With `strict`, the first skip is a failure."""

    def __init__(self, strict: bool = False, clock: Callable[[], float] = time.monotonic) -> None:
        self.records: Counter[str] = Counter(readings=0, incidents=0)
        self.skipped: Counter[str] = Counter()
        self.documents: Counter[str] = Counter()
        # The newest last. One that is given again is not counted twice.
        self.notes: dict[Note, None] = {}
        self._strict = strict
        self._clock = clock
        self._logged: dict[str, tuple[float, int]] = {}

    def skip(self, skip: Skip) -> None:
        if not skip.count:
            # A fault that was counted before, met again on another try.
            return
        if self._strict and skip.reason not in _HARMLESS:
            raise PrecursorError(f"{skip} ({skip.reason}; stopped by --strict)")
        self.skipped[skip.reason] += skip.count
        level = logging.INFO if skip.reason in _HARMLESS else logging.WARNING
        self._log(
            logging.ERROR if skip.reason == "lost_offsets" else level, skip.reason, f"{skip} ({skip.reason})"
        )

    def note(self, note: Note) -> None:
        if note in self.notes:
            return
        self.notes[note] = None
        if len(self.notes) > _MOST_NOTES:
            del self.notes[next(iter(self.notes))]
        self._log(logging.WARNING, "note", f"{note.place}: {note.text}")

    def _log(self, level: int, reason: str, text: str) -> None:
        now = self._clock()
        since, count = self._logged.get(reason, (now, 0))
        if now - since >= 60:
            since, count = now, 0
        self._logged[reason] = (since, count + 1)
        if count < _LINES_A_MINUTE:
            log.log(level, "%s", text)
        elif count == _LINES_A_MINUTE:
            log.log(level, "further %s lines are left out of the log for a minute", reason)
