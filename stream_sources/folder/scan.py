"""Finds the files that change in a folder, without asking after every one each time.

A scan looks at the followed folders, at whatever changed last, and at the next few of all the rest. So a new
file or a growing one shows at once, and a change to an old file among ten thousand within half a minute.
Notices from the operating system would be quicker, but network mounts give none.
"""

from __future__ import annotations

import os
import stat
import time
from collections import OrderedDict
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from stream_sources.folder.positions import Stamp
from stream_sources.folder.walk import listing
from stream_sources.records import Skip

_RECENT, _IN_TURN = 48, 160
# A folder's time may be too coarse to show two changes, and some mounts never move it.
_COARSE_NANOSECONDS = 3 * 10**9
_RELIST_SECONDS = 20.0


class Scanner:
    def __init__(self, roots: Sequence[Path], leave_out: Collection[Path] = ()) -> None:
        self.up = True
        # Entries that are neither files nor folders, and by path what cannot be reached just now.
        self.odd: set[Skip] = set()
        self.problems: dict[str, Skip] = {}
        self._roots = [str(root) for root in roots]
        self._leave_out = {os.path.abspath(path) for path in leave_out}  # noqa: PTH100 - as in `walk`
        # Files and folders, in the order of their turns.
        self._stamps: OrderedDict[str, Stamp] = OrderedDict()
        self._recent: dict[str, int] = {}
        # By folder: when it was listed, and its entries' inodes.
        self._listed: dict[str, tuple[float, dict[str, int]]] = {}

    def scan(self, also: Iterable[str] = ()) -> dict[str, Stamp | None]:
        """The files that are new or changed since the last scan, and None for those that are gone."""
        turn = []
        for _ in range(min(_IN_TURN, len(self._stamps))):
            turn.append(path := next(iter(self._stamps)))
            self._stamps.move_to_end(path)
        changes: dict[str, Stamp | None] = {}
        for path in dict.fromkeys([*self._roots, *self._recent, *turn, *also, *self.problems]):
            if path in self._stamps or path in self._roots or path in self.problems:
                changes.update(self._visit(path))
        if len(self._recent) > _RECENT:
            self._recent = dict(sorted(self._recent.items(), key=lambda item: item[1])[-_RECENT:])
        self.up = all(root in self._stamps and root not in self.problems for root in self._roots)
        return changes

    def _visit(self, path: str) -> Iterator[tuple[str, Stamp | None]]:
        try:
            status = os.stat(path)  # noqa: PTH116 - making a Path costs more than the call
        except OSError as error:
            yield from self._drop(path)
            if not isinstance(error, FileNotFoundError | NotADirectoryError) and path not in self._roots:
                self.problems[path] = Skip("unreadable_file", path, f"cannot be read: {error.strerror}")
            return
        stamp, is_folder = Stamp.of(status), stat.S_ISDIR(status.st_mode)
        if path in self._listed and not is_folder:
            yield from self._drop(path)
        changed = self._stamps.get(path) != stamp
        if changed:
            self._stamps[path], self._recent[path] = stamp, stamp.modified
        failed = self.problems.pop(path, None)
        if is_folder:
            young = 0 <= time.time_ns() - stamp.modified < _COARSE_NANOSECONDS
            if changed or failed or young or time.monotonic() - self._listed[path][0] > _RELIST_SECONDS:
                yield from self._list(path)
        elif changed:
            yield path, stamp

    def _list(self, folder: str) -> Iterator[tuple[str, Stamp | None]]:
        before = self._listed.get(folder, (0, {}))[1]
        now: dict[str, int] = {}
        self._listed[folder] = (time.monotonic(), now)
        for item in listing(folder):
            if isinstance(item, Skip):
                if item.place == folder:
                    self.problems[folder] = item
                elif item.reason != "temporary_file":
                    # Lock files and partial downloads come and go in a live folder. These others stay.
                    self.odd.add(item)
                continue
            # As a Path would spell it.
            path = item.name if folder == os.curdir else item.path
            if before.get(path) == item.inode() and path in self._stamps:
                now[path] = item.inode()
            elif os.path.abspath(path) not in self._leave_out:  # noqa: PTH100
                now[path] = item.inode()
                yield from self._visit(path)
        for path in before.keys() - now.keys():
            yield from self._drop(path)

    def _drop(self, path: str) -> Iterator[tuple[str, None]]:
        self._recent.pop(path, None)
        self.problems.pop(path, None)
        known = self._stamps.pop(path, None)
        if path in self._listed:
            for inner in self._listed.pop(path)[1]:
                yield from self._drop(inner)
        elif known:
            yield path, None
