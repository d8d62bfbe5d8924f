"""Counts what was read and skipped, and logs the skips at a bounded rate."""

from __future__ import annotations

import logging
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from monitor.errors import PrecursorError
from stream_sources.records import Decision, Incident, Note, Skip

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
_MOST_WAYS = 200
_MOST_SEEN = 20_000
# The same warning about more places than this is shown once.
_ALIKE = 3


@dataclass(frozen=True, slots=True)
class ReadAlike:
    """The tables that were read in one way: how many, and the first of them."""

    decision: Decision
    place: str
    count: int = 1


class InputCounts:
    """With `strict`, the first skip or doubt is a failure."""

    def __init__(self, strict: bool = False, clock: Callable[[], float] = time.monotonic) -> None:
        self.records: Counter[str] = Counter(readings=0, incidents=0)
        self.skipped: Counter[str] = Counter()
        self.documents: Counter[str] = Counter()
        # The newest last. One that is given again is not counted twice.
        self.notes: dict[Note, None] = {}
        # By group and key: the warnings that are worked out from all the data, and so may change or go.
        self._standing: dict[str, Mapping[str, Note]] = {}
        self.tables: dict[Decision, ReadAlike] = {}
        # By field, the headings that tables of unknown layout seem to have for it.
        self.suggested: dict[str, dict[str, None]] = {}
        self._seen: OrderedDict[Incident, None] = OrderedDict()
        self.first_skips: list[Skip] = []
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
        if skip.reason not in _HARMLESS and len(self.first_skips) < _MOST_NOTES:
            self.first_skips.append(skip)
        self.suggest(skip.columns)
        level = logging.INFO if skip.reason in _HARMLESS else logging.WARNING
        self._log(
            logging.ERROR if skip.reason == "lost_offsets" else level, skip.reason, f"{skip} ({skip.reason})"
        )

    def note(self, note: Note) -> None:
        if self._strict and note.doubt:
            raise PrecursorError(f"{note.place}: {note.text} (stopped by --strict)")
        if note in self.notes:
            return
        earlier = [
            old for old in self.notes if note.topic and (old.place, old.topic) == (note.place, note.topic)
        ]
        self.notes[note] = None
        if earlier:
            # The file has grown, and the note's figures with it.
            del self.notes[earlier[0]]
            return
        if len(self.notes) > _MOST_NOTES:
            del self.notes[next(iter(self.notes))]
        self._log(logging.WARNING, "note", f"{note.place}: {note.text}")

    def restate(self, group: str, notes: Mapping[str, Note]) -> None:
        """The group's warnings as they now stand. Each is logged when its key first appears."""
        for key, note in notes.items():
            if key not in self._standing.get(group, {}):
                self._log(logging.WARNING, group, f"{note.place}: {note.text}")
        self._standing[group] = notes

    def warnings(self) -> tuple[Note, ...]:
        alike: dict[tuple[str, str], list[Note]] = {}
        for note in self.notes:
            alike.setdefault((note.topic or note.text, note.kind), []).append(note)
        shown = [note for notes in self._standing.values() for note in notes.values()]
        for first, *others in alike.values():
            many = replace(first, place=f"{first.place} and {len(others):,} more")
            shown += [many] if len(others) >= _ALIKE else [first, *others]
        return tuple(shown)

    def unseen(self, incidents: Iterable[Incident]) -> list[Incident]:
        """Those that have not been given before. A live table is read again with each row that it gains."""
        fresh = [incident for incident in incidents if incident not in self._seen]
        self._seen.update(dict.fromkeys(fresh))
        while len(self._seen) > _MOST_SEEN:
            self._seen.popitem(last=False)
        return fresh

    def suggest(self, columns: Iterable[tuple[str, str]]) -> None:
        for role, heading in columns:
            if len(headings := self.suggested.setdefault(role, {})) < _MOST_WAYS:
                headings[heading] = None

    def decided(self, place: str, decision: Decision) -> None:
        if held := self.tables.get(decision):
            self.tables[decision] = replace(held, count=held.count + 1)
        elif len(self.tables) < _MOST_WAYS:
            self.tables[decision] = ReadAlike(decision, place)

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
