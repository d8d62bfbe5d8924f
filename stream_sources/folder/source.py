"""A folder as a source: what is there, and then each file that appears or changes."""

from __future__ import annotations

import logging
import time
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from pathlib import Path

from stream_sources.folder.read_ahead import read_ahead
from stream_sources.folder.reading import Planned, in_time_order, position_key, signature
from stream_sources.folder.walk import walk
from stream_sources.options import ReadOptions
from stream_sources.records import Skip
from stream_sources.source import Event

log = logging.getLogger(__name__)

_SCAN_SECONDS = 0.4


class FolderSource:
    """A file is read once two scans in a row have found it the same, so seldom while it is being written."""

    lag = None

    def __init__(
        self,
        folders: Sequence[Path],
        options: ReadOptions,
        positions: Mapping[str, str],
        leave_out: Collection[Path] = (),
    ) -> None:
        self.up = True
        self.caught_up = False
        self._good_scans = 0
        self._folders = folders
        self._options = options
        self._leave_out = leave_out
        self._read: dict[str, str | None] = dict(positions)
        self._changing: dict[Path, str] = {}
        self._reported: set[Skip] = set()
        self._backlog: Generator[tuple[Planned, Iterator[Event]], None, None] | None = None
        self._next_scan = 0.0

    def poll(self, seconds: float) -> Iterator[Event]:
        deadline = time.monotonic() + seconds
        while self._backlog is None:
            time.sleep(max(0.0, self._next_scan - time.monotonic()))
            yield from self._scan()
            if self._next_scan > deadline:
                break
        deadline = time.monotonic() + 2 * seconds
        for _, events in self._backlog or ():
            yield from events
            if time.monotonic() > deadline:
                return
        self._backlog = None
        # What waited is steady by the second scan. A file that is still changing then is new input.
        self.caught_up |= self._good_scans >= (2 if self._changing else 1)

    def _scan(self) -> Iterator[Skip]:
        began = time.monotonic()
        changing: dict[Path, str] = {}
        problems: set[Skip] = set()
        up = all(folder.exists() for folder in self._folders)
        for item in walk(self._folders, self._leave_out):
            if isinstance(item, Skip):
                # Lock files and partial downloads come and go in a live folder.
                if item.reason != "temporary_file":
                    problems.add(item)
                up &= Path(item.place) not in self._folders
            elif (now := signature(item, self._options)) and now != self._read.get(position_key(item)):
                changing[item] = now
        if up != self.up:
            log.log(
                logging.INFO if up else logging.ERROR,
                "the followed folder %s",
                "is back" if up else "cannot be read",
            )
        yield from sorted(problems - self._reported, key=str)
        steady = [path for path, now in changing.items() if self._changing.get(path) == now]
        self._read.update((position_key(path), changing[path]) for path in steady)
        self.up, self._changing, self._reported = up, changing, problems
        self._good_scans = self._good_scans + 1 if up else 0
        # A folder so large that a scan is slow is scanned less often, not all the time.
        self._next_scan = time.monotonic() + max(_SCAN_SECONDS, time.monotonic() - began)
        self._backlog = read_ahead(in_time_order(steady, self._options), self._options) if steady else None

    def acknowledge(self) -> None:
        """A folder keeps no position of its own."""

    def close(self) -> None:
        if self._backlog is not None:
            self._backlog.close()
