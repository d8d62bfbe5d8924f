"""How much of a file has been read, and under which settings."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import NamedTuple

from isal import isal_zlib

from stream_sources import limits
from stream_sources.options import ReadOptions

PREFIX = "file:"
# These choose among the rows, or tell the time. They change no row.
_NOT_SETTINGS = (
    "stations",
    "variables",
    "known_stations",
    "known_links",
    "tested",
    "timezone_given",
    "corridors",
    "clock",
)
# Any other setting counts only where it is used, so that an upgrade that adds one reads no file again.
_FIRST = (
    *(
        "timezone",
        "columns",
        "metric",
        "day_first",
        "decimal",
        "encoding",
        "ignore_utc",
        "clock_unit",
        "step",
    ),
    *("flow_per_hour", "speed_unit", "variable"),
)
_SAMPLE_BYTES = 65_536


class Stamp(NamedTuple):
    """What the file system says. It changes whenever the file does."""

    size: int
    modified: int
    changed: int
    inode: int

    @staticmethod
    def of(status: os.stat_result) -> Stamp:
        return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


class Mark(NamedTuple):
    """A file's first `size` bytes: their CRC-32, the line feeds among them, and whether they end in one."""

    size: int = 0
    crc: int = 0
    lines: int = 0
    ends_a_line: bool = True

    def extended(self, path: Path, size: int) -> Mark:
        """Up to `size`, or as far as the file goes."""
        mark = self
        with path.open("rb") as stream:
            stream.seek(self.size)
            while block := stream.read(min(limits.MIB, max(0, size - mark.size))):
                crc = isal_zlib.crc32(block, mark.crc)
                mark = Mark(
                    mark.size + len(block), crc, mark.lines + block.count(b"\n"), block.endswith(b"\n")
                )
        return mark


def sample(path: Path, size: int) -> int:
    """The CRC-32 of the beginning and the end of the first `size` bytes."""
    with path.open("rb") as stream:
        start = stream.read(min(size, _SAMPLE_BYTES))
        stream.seek(max(0, size - _SAMPLE_BYTES))
        return isal_zlib.crc32(start + stream.read(min(size, _SAMPLE_BYTES)))


@dataclass(frozen=True)
class FileState:
    """A file's position, as the store holds it."""

    stamp: Stamp
    settings: str
    # The names of the documents in it, after its path.
    documents: tuple[str, ...] = ()
    # What was read, where that is known, with its `sample`.
    mark: Mark | None = None
    sample: int = 0
    # Rows that are appended can be read alone. They then go on from the time `last`.
    appendable: bool = False
    last: int | None = None
    # The bytes before the appended rows have only been sampled since they were read.
    sampled: bool = False
    # Some of it could not be read, and may be later.
    retry: bool = False

    def text(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @staticmethod
    def parse(text: str) -> FileState:
        held = json.loads(text)
        parts = {"stamp": Stamp(*held["stamp"]), "mark": held["mark"] and Mark(*held["mark"])}
        return FileState(**held | parts | {"documents": tuple(held["documents"])})

    @staticmethod
    def of_format_1(text: str, documents: Sequence[str]) -> FileState:
        """Its readers were others, so the file is due to be read again."""
        size, modified, changed, _ = text.split(":")
        return FileState(Stamp(int(size), int(modified), int(changed), 0), "", tuple(documents))

    def outdated(self) -> FileState:
        return replace(self, settings="")


def file_states(positions: Mapping[str, str]) -> dict[str, FileState]:
    return {key: FileState.parse(value) for key, value in positions.items() if key.startswith(PREFIX)}


def position_key(path: Path | str) -> str:
    return PREFIX + os.path.abspath(path)  # noqa: PTH100 - resolving links would rename files


def settings_of(options: ReadOptions) -> str:
    """Changes with every option that could make other rows of the same file."""
    values = ((field.name, getattr(options, field.name)) for field in fields(options))
    way = {name: value for name, value in values if name not in _NOT_SETTINGS and (value or name in _FIRST)}
    text = json.dumps(
        way,
        sort_keys=True,
        default=lambda value: sorted(value) if isinstance(value, frozenset) else str(value),
    )
    return hashlib.sha256(text.encode()).hexdigest()[:12]
