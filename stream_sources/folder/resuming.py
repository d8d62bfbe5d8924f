"""Reads a file in the light of its last reading: what was appended, or else all of it again."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stream_sources import limits
from stream_sources.folder.excerpts import AppendedRows, excerpts, last_line_end, line_start, sampled_lines
from stream_sources.folder.opening import PACKED, documents
from stream_sources.folder.positions import FileState, Mark, Stamp, position_key, sample, settings_of
from stream_sources.formats import kinds
from stream_sources.formats.document import Document, Title
from stream_sources.options import ReadOptions
from stream_sources.records import Decision, Finished, Origin, Relation, Skip, Unreadable
from stream_sources.source import Begin, End, Event, Position
from stream_sources.tables.damage import damage
from stream_sources.tables.delimited import Delimited
from stream_sources.tables.text import wide_encoding

# Up to this size, all the bytes that were read before are checked at each append.
CHECKED_BYTES = 4 * limits.MIB
# Faults that can pass while the file stays as it is.
PASSING = ("unreadable_file", "damaged_file", "future")
_SHOWN_SECONDS = 1800
_APPENDABLE = (kinds.READINGS_TABLE, kinds.STATION_FILE, kinds.INCIDENT_TABLE, kinds.CHP)


@dataclass(frozen=True)
class Resume:
    known: FileState | None = None
    # Leave out what was read before, where that can be done.
    appends: bool = False
    # Leave out a last line with no line end, since the file is being written.
    whole_lines: bool = False
    # Check all the bytes that were read before, however many.
    thorough: bool = True


def is_text(path: Path) -> bool:
    """Whether the file is plain lines that end in a line feed, and so can be read while it grows."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    return b"\n" in start and not start.startswith(PACKED) and not wide_encoding(start)


def resumed_events(path: Path, options: ReadOptions, resume: Resume) -> Iterator[Event]:
    """The file's events, and its position unless it gave nothing."""
    try:
        with damage():
            reading = _Reading(path, options, resume)
    except Unreadable as error:
        yield error.at(str(path))
        return
    yield from reading.events()


@dataclass
class _Outcome:
    # By document, the times of its first and last row.
    read: dict[str, list[int]] = field(default_factory=dict)
    reasons: set[str] = field(default_factory=set)
    failed: bool = False
    appendable: bool = False
    row_by_row: bool = True


class _Reading:
    def __init__(self, path: Path, options: ReadOptions, resume: Resume) -> None:
        self._path, self._options, self._resume = path, options, resume
        self._name = os.path.abspath(path)  # noqa: PTH100 - resolving links would rename files
        stamp, self._text = Stamp.of(path.stat()), is_text(path)
        size = last_line_end(path, stamp.size) if self._text and resume.whole_lines else stamp.size
        known, settings = resume.known, settings_of(options)
        same, sampled = self._begins_as_before(stamp)
        start = known.mark if same and known and known.mark else Mark()
        mark = start.extended(path, size)
        self._state = FileState(stamp, settings, (), mark, sample(path, mark.size), sampled=sampled)
        self._relation = Relation.NEW
        if same and known:
            self._relation = Relation.COMPLETED if known.settings == settings else Relation.REREAD
        self._appended_to = None
        if resume.appends and self._relation is Relation.COMPLETED and known:
            with path.open("rb") as stream:
                stream.seek(start.size)
                after_a_line = start.ends_a_line or stream.read(1) in b"\r\n"
            if mark == start or (known.appendable and after_a_line):
                self._appended_to = start

    def _begins_as_before(self, stamp: Stamp) -> tuple[bool, bool]:
        """Whether the file starts with the bytes that were read before, and whether that was only sampled."""
        known = self._resume.known
        if known is None or known.mark is None:
            return known is not None and known.stamp[:2] == stamp[:2], False
        size = known.mark.size
        if stamp.size < size or sample(self._path, size) != known.sample:
            return False, False
        grew = stamp.inode == known.stamp.inode and stamp.size > size
        if grew and size > CHECKED_BYTES and not self._resume.thorough:
            return True, True
        return Mark().extended(self._path, size) == known.mark, False

    def events(self) -> Iterator[Event]:
        known, state = self._resume.known, self._state
        if known and self._appended_to:
            done = _Outcome()
            if self._appended_to == state.mark or (yield from self._append(known, self._appended_to, done)):
                ends = [time for span in done.read.values() for time in span]
                last = max(ends) if ends else known.last
                retry = known.retry or not done.reasons.isdisjoint(PASSING)
                yield self._position(
                    replace(
                        state, documents=known.documents, appendable=known.appendable, last=last, retry=retry
                    )
                )
                return
        done = _Outcome()
        for item in documents(
            self._path, self._options, state.mark.size if self._text and state.mark else None
        ):
            if isinstance(item, Skip):
                done.reasons.add(item.reason)
                done.failed |= item.reason in PASSING
                yield item
            else:
                yield from self._document(item, self._relation, done)
                done.appendable = self._text and done.row_by_row and _shows_its_step(item, done)
        if done.read:
            before = known.documents if known else ()
            gone = [name for name in before if name not in done.read]
            yield from () if done.failed else self._vanished(gone, done)
            last = max((time for span in done.read.values() for time in span), default=None)
            names = (*done.read, *(gone if done.failed else ()))
            retry = not done.reasons.isdisjoint(PASSING)
            yield self._position(
                replace(state, documents=names, appendable=done.appendable, last=last, retry=retry)
            )

    def _position(self, state: FileState) -> Position:
        return Position(position_key(self._path), state.text())

    def _document(self, document: Document, relation: Relation, done: _Outcome) -> Iterator[Event]:
        span: list[int] = []
        for event in document.events(self._options, relation):
            match event:
                case Finished(int(first), int(last)):
                    span = [first, last]
                case Skip():
                    done.reasons.add(event.reason)
                case Decision():
                    done.row_by_row &= event.row_by_row
                case End(None) if relation is Relation.APPENDED and not done.row_by_row:
                    event = End(Skip("damaged_file", document.title.place, "has to be read whole", 0))
                case End(None) if self._overwritten_meanwhile():
                    event = End(Skip("damaged_file", document.title.place, "changed while it was read", 0))
            if isinstance(event, End) and event.failure:
                done.reasons.add(event.failure.reason)
                done.failed = True
            elif isinstance(event, End):
                done.read[document.title.name.removeprefix(self._name)] = span
            yield event

    def _overwritten_meanwhile(self) -> bool:
        state = self._state
        try:
            stamp = Stamp.of(self._path.stat())
            if stamp == state.stamp or state.mark is None:
                return False
            grew = stamp.inode == state.stamp.inode and stamp.size >= state.mark.size
            return not grew or sample(self._path, state.mark.size) != state.sample
        except OSError:
            # It was read to its end, and has been moved away since.
            return False

    def _append(self, known: FileState, start: Mark, done: _Outcome) -> Generator[Event, None, bool]:
        """Returns False if the new lines cannot be read alone."""
        path, size = self._path, self._state.mark.size if self._state.mark else 0
        document = next(documents(path, self._options, size), None)
        if not isinstance(document, Document) or not isinstance(table := document.table, Delimited):
            return False
        if (document.title.name.removeprefix(self._name),) != known.documents:
            return False
        layout, tail = document.layout, (start.size, size)
        try:
            body = min(line_start(path, layout.first_line), start.size)
            samples = sampled_lines(path, body, start.size)
        except OSError:
            return False
        rows = AppendedRows(
            table.over(lambda: excerpts(path, [(0, body), tail])),
            table.over(lambda: excerpts(path, [(0, body), *samples, tail])),
            start.lines - layout.first_line + 1,
        )
        facts = {**layout.facts, **({} if known.last is None else {"resumes": str(known.last)})}
        document = replace(document, table=rows, layout=replace(layout, facts=facts))
        for event in self._document(document, Relation.APPENDED, done):
            # Reading all of the file will show any fault again.
            yield End(replace(event.failure, count=0)) if isinstance(event, End) and event.failure else event
        return not done.failed

    def _vanished(self, gone: Sequence[str], done: _Outcome) -> Iterator[Event]:
        """A member or sheet that the file no longer has is replaced as if by all the new ones of its kind."""
        for name in gone:
            kind = name.rpartition("#")[2]
            ends = [time for other, span in done.read.items() if _sort(other) == _sort(name) for time in span]
            if self._relation is not Relation.NEW:
                finished = Finished(relation=Relation.REREAD)
            elif ends:
                finished = Finished(
                    min(ends), max(ends), archive=self._name.encode(errors="replace").decode()
                )
            elif kind == kinds.SERIES:
                # Every export downloads under one name, so another station's is no new version of this one.
                continue
            else:
                finished = Finished()
            if kind not in kinds.STATIONS:
                title = Title(str(self._path), self._name + name, kind)
                yield from (Begin(Origin(title.name, title.rank), title.place, kind), finished, End())


def _sort(name: str) -> str:
    """A document's kind, with the station and variables of a time series."""
    return "#".join(name.split("#")[-2:]) if name.endswith(kinds.SERIES) else name.rpartition("#")[2]


def _shows_its_step(document: Document, done: _Outcome) -> bool:
    """Whether rows can be added alone. The first few of a table do not show its time step."""
    times = [time for span in done.read.values() for time in span] or [0]
    kind = document.title.kind
    return kind in _APPENDABLE and (kind in kinds.INCIDENTS or max(times) - min(times) >= _SHOWN_SECONDS)
