"""A folder as a source: what is there, and then each file that appears or changes."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stream_sources import limits
from stream_sources.folder.positions import FileState, Stamp, file_states, position_key, settings_of
from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.reading import Planned, in_time_order
from stream_sources.folder.resuming import CHECKED_BYTES, Resume, is_text
from stream_sources.folder.walk import Scanner
from stream_sources.options import ReadOptions
from stream_sources.records import Finished, Relation, Skip
from stream_sources.source import Begin, End, Event, Position

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Waits:
    """In seconds."""

    scan: float = 0.4
    # Before a file that failed is tried again. It doubles, for an unreadable one up to the longest.
    retry: float = 1.0
    longest_retry: float = 60.0
    # Before a file that was read in part is. It doubles without end, since the fault may be for good.
    partial_retry: float = 30.0
    # Before the last line of a file that was appended to is read, if it has no line end.
    last_line: float = 10.0
    # For each MiB of a large file that grows, between checks of all that was read before.
    check: float = 0.2


@dataclass
class _Due:
    """A file that is still to be read, in whole or in part."""

    stamp: Stamp
    # It has not changed since the last scan, and it has only ever grown while it was watched.
    steady: bool = False
    growing: bool = False
    # It is read at this time, unless it changes first.
    at: float = 0.0
    # All of it, though it has not changed.
    again: bool = False
    appended: bool = False
    failures: int = 0
    reported: set[Skip] = field(default_factory=set)
    checked: float = field(default_factory=time.monotonic)


class FolderSource:
    """A file is read once two scans in a row have found it the same, and text also while it grows.

    It counts as read only when it has been. Whatever fails is tried again.
    """

    lag = None

    def __init__(
        self,
        folders: Sequence[Path],
        options: ReadOptions,
        positions: Mapping[str, str],
        leave_out: Collection[Path] = (),
        waits: Waits | None = None,
    ) -> None:
        self.up = True
        self.caught_up = False
        self._scanner, self._waits = Scanner(folders, leave_out), waits or Waits()
        self._options, self._settings = options, settings_of(options)
        self._states = file_states(positions)
        self._due: dict[str, _Due] = {}
        # The files that were there at the start, until each has been tried.
        self._at_start: set[str] | None = None
        self._reported: set[Skip] = set()
        self._backlog: Generator[tuple[Planned, Iterator[Event]], None, None] | None = None
        self._next_scan = 0.0
        self._reader_died = False

    def poll(self, seconds: float) -> Iterator[Event]:
        deadline = time.monotonic() + seconds
        while self._backlog is None:
            time.sleep(max(0.0, self._next_scan - time.monotonic()))
            yield from self._scan()
            if self._next_scan > deadline:
                break
        deadline = time.monotonic() + 2 * seconds
        for file, events in self._backlog or ():
            if not (yield from self._read(str(file.path), events)):
                break
            if time.monotonic() > deadline:
                return
        self.close()
        self._backlog = None
        self.up = self._scanner.up and not self._reader_died
        self.caught_up |= self._at_start == set()

    def _scan(self) -> Iterator[Skip]:
        began, scanner, was_up = time.monotonic(), self._scanner, self._scanner.up
        changes = scanner.scan(path for path, due in self._due.items() if due.at <= began)
        if scanner.up != was_up:
            log.log(
                logging.INFO if scanner.up else logging.ERROR,
                "the followed folder %s",
                "is back" if scanner.up else "cannot be read",
            )
        problems = {*scanner.problems.values(), *scanner.odd}
        yield from sorted(problems - self._reported, key=str)
        self._reported = problems
        for path, due in self._due.items():
            due.steady = path not in changes
        for path, stamp in changes.items():
            self._note_change(path, stamp)
        ready = {
            path: resume for path, due in self._due.items() if (resume := self._resume(path, due, began))
        }
        if scanner.up:
            # A file that is still changing at the second scan is new input, unless it is read as it grows.
            self._at_start = set(self._due) if self._at_start is None else self._at_start & ready.keys()
        else:
            self._at_start = None
        # A folder so large that a scan is slow is scanned less often, not all the time.
        self._next_scan = time.monotonic() + max(self._waits.scan, time.monotonic() - began)
        plan = [
            self._planned(file, ready[str(file.path)])
            for file in in_time_order(list(map(Path, ready)), self._options)
        ]
        self._backlog = read_ahead(plan, self._options) if plan else None

    def _note_change(self, path: str, stamp: Stamp | None) -> None:
        state, due = self._states.get(position_key(path)), self._due.pop(path, None)
        if stamp is None:
            return
        if state and state.stamp == stamp and state.settings == self._settings:
            # As it was when it was read: seen for the first time since a start, or back after an absence.
            if state.retry or state.sampled or (state.mark and state.mark.size < stamp.size):
                self._due[path] = _Due(stamp, again=state.retry)
            return
        before = due.stamp if due else state.stamp if state else None
        growing = before is not None and before.inode == stamp.inode and before.size < stamp.size
        self._due[path] = _Due(stamp, growing=growing, appended=growing)
        if due and growing:
            self._due[path] = replace(due, stamp=stamp, steady=False, growing=True, again=False, at=0.0)

    def _resume(self, path: str, due: _Due, now: float) -> Resume | None:
        """How the file is to be read now, or None if it is not."""
        if due.at > now or not (due.steady or (due.growing and _can_be_read_growing(path))):
            return None
        known = self._states.get(position_key(path))
        thorough = not due.growing or now - due.checked > self._check_seconds(due)
        due.checked = now if thorough else due.checked
        return Resume(known, appends=not due.again, whole_lines=due.growing, thorough=thorough)

    def _check_seconds(self, due: _Due) -> float:
        return self._waits.check * due.stamp.size / limits.MIB if due.stamp.size > CHECKED_BYTES else 0

    @staticmethod
    def _planned(file: Planned, resume: Resume) -> Planned:
        known = resume.known
        done = known.mark.size if resume.appends and known and known.appendable and known.mark else 0
        return replace(file, resume=resume, size=file.size - done if file.size >= done else file.size)

    def _read(self, path: str, events: Iterator[Event]) -> Generator[Event, None, bool]:
        """Returns False if the other files had better wait: this one is gone, or its reader has died."""
        due, state, inside = self._due[path], None, False
        skips: set[Skip] = set()

        def once(skip: Skip) -> Skip:
            skips.add(skip)
            return replace(skip, count=0) if skip in due.reported else skip

        self._reader_died = False
        try:
            for event in events:
                match event:
                    case Skip():
                        event = once(event)
                    case Finished(relation=relation):
                        due.appended = relation is Relation.APPENDED
                    case Begin():
                        inside = True
                    case End(failure):
                        inside, event = False, End(failure and once(failure))
                    case Position(_, str(text)):
                        state = self._states[event.key] = FileState.parse(text)
                yield event
        except ChildProcessError as error:
            self._reader_died = True
            failure = once(Skip("unreadable_file", path, f"{error.strerror} It will be tried again"))
            yield End(failure) if inside else failure
        go_on = not self._reader_died and (state is not None or os.path.lexists(path))
        if self._at_start and go_on:
            self._at_start.discard(path)
        self._plan_next(path, due, state, skips)
        return go_on

    def _plan_next(self, path: str, due: _Due, state: FileState | None, skips: set[Skip]) -> None:
        waits, now = self._waits, time.monotonic()
        was_growing, due.growing, due.again = due.growing, False, False
        if state is None:
            reasons = {skip.reason for skip in skips}
            pause = waits.retry * 2 ** min(due.failures, 20)
            if "unreadable_file" in reasons:
                due.at = now + min(pause, waits.longest_retry)
            else:
                # For other faults, only a change to the file or to the settings can help.
                due.at = now + pause if was_growing or "damaged_file" in reasons else math.inf
            due.failures, due.reported = due.failures + 1, skips
        elif state.mark and state.mark.size < state.stamp.size:
            due.at = now + max(waits.last_line if due.appended else waits.retry, self._check_seconds(due))
        elif state.sampled:
            due.at = due.checked + self._check_seconds(due)
        elif state.retry:
            first = (
                waits.retry
                if any(skip.reason == "unreadable_file" for skip in skips)
                else waits.partial_retry
            )
            due.at, due.again = now + first * 2 ** min(due.failures, 20), True
            due.failures, due.reported = due.failures + 1, due.reported | skips
        else:
            del self._due[path]

    def acknowledge(self) -> None:
        """A folder keeps no position of its own."""

    def close(self) -> None:
        if self._backlog is not None:
            self._backlog.close()


def _can_be_read_growing(path: str) -> bool:
    try:
        return is_text(Path(path))
    except OSError:
        return False
