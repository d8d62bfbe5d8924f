"""Finds files: all those under some paths, or those that change in a followed folder.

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
from stream_sources.records import Skip, Unreadable

_PARTIAL = (".part", ".partial", ".crdownload", ".download", ".tmp", ".filepart", "~")
# What operating systems and file servers leave in folders.
_LITTER = frozenset(
    (
        "__macosx",
        "thumbs.db",
        "ehthumbs.db",
        "ehthumbs_vista.db",
        "desktop.ini",
        "icon\r",
        "$recycle.bin",
        "system volume information",
        "lost+found",
        "@eadir",
        "#recycle",
    )
)

_RECENT, _IN_TURN = 48, 160
# A folder's time may be too coarse to show two changes, and some mounts never move it.
_COARSE_NANOSECONDS = 3 * 10**9
_RELIST_SECONDS = 20.0


def is_temporary(name: str) -> bool:
    """Hidden files, Excel's lock files, unfinished downloads and the system's own files."""
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or name.lower() in _LITTER or name.lower().endswith((*_PARTIAL, ":zone.identifier"))


def temporary_file() -> Unreadable:
    return Unreadable("temporary_file", "is a hidden, system, lock or partly downloaded file")


def walk(paths: Iterable[Path], leave_out: Collection[Path] = ()) -> Iterator[Path | Skip]:
    """Each file once. Links to files are followed; links to folders are not, since they can loop."""
    seen = {os.path.abspath(path) for path in leave_out}  # noqa: PTH100 - resolving links would rename files
    for path in paths:
        found = _folder(str(path), seen) if path.is_dir() else [path]
        for item in found:
            if isinstance(item, Skip):
                yield item
            elif (name := os.path.abspath(item)) not in seen:  # noqa: PTH100
                seen.add(name)
                yield item


def _folder(folder: str, leave_out: Collection[str]) -> Iterator[Path | Skip]:
    if os.path.abspath(folder) in leave_out:  # noqa: PTH100
        return
    for item in listing(folder):
        if isinstance(item, Skip):
            yield item
        elif item.is_dir(follow_symlinks=False):
            yield from _folder(item.path, leave_out)
        else:
            yield Path(item.path)


def listing(folder: str) -> Iterator[os.DirEntry[str] | Skip]:
    """One folder's files and folders."""
    try:
        with os.scandir(folder) as found:
            entries = sorted(found, key=lambda entry: entry.name)
    except OSError as error:
        yield Skip("unreadable_file", folder, f"cannot be listed: {error.strerror}")
        return
    for entry in entries:
        try:
            if is_temporary(entry.name):
                yield temporary_file().at(entry.path)
            elif entry.is_dir(follow_symlinks=False) or entry.is_file():
                yield entry
            elif entry.is_dir():
                yield Skip("unknown_file", entry.path, "is a link to a folder, which is not followed")
            else:
                yield Skip("unreadable_file", entry.path, "is a broken link, or not a regular file")
        except OSError as error:
            yield Skip("unreadable_file", entry.path, f"cannot be read: {error.strerror}")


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
