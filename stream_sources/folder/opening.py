"""From a file on disk to the documents in it, each of a known format."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from stream_sources import limits
from stream_sources.folder.archives import Member
from stream_sources.folder.walk import is_temporary, temporary_file
from stream_sources.formats.document import UNKNOWN, Document, document_of
from stream_sources.formats.recognise import private_notes
from stream_sources.options import ReadOptions
from stream_sources.records import Skip, Unreadable
from stream_sources.tables.damage import damage
from stream_sources.tables.delimited import SEPARATORS, Delimited, first_lines
from stream_sources.tables.table import Table
from stream_sources.tables.text import wide_encoding
from stream_sources.tables.workbook import Workbook

_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1"
PACKED = (_GZIP, *_ZIP, _PARQUET)
_NOTES_NAME = re.compile(r"incidents?_det_[^/]*$", re.IGNORECASE)
_CONFIG_LINE = re.compile(
    r"(?:\[\[ ?(?:link|network|area) ?]]"
    r"|\[(?:tables(?:\.columns)?|window|gap|alerts|detectors|files|areas|run|kafka(?:\.client)?)]"
    r"|(?:timezone|units|variables|incidents\w*|days|window|simulated|metadata|from|to|exclude_dates|min_\w+)"
    r" *= *(?:[\"'\[{].*|true|false|[\d.-]+))\s*(?:#.*)?",
    re.IGNORECASE,
)


def documents(path: Path, options: ReadOptions, size: int | None = None) -> Iterator[Document | Skip]:
    """With `size`, as if the file ended after so many bytes."""
    try:
        yield from _Opener(path, options).documents(Member.of(path, size))
    except Unreadable as error:
        yield error.at(str(path))


@dataclass(frozen=True)
class _Opener:
    path: Path
    options: ReadOptions

    def documents(self, member: Member) -> Iterator[Document | Skip]:
        if _NOTES_NAME.search(self.path.name + member.inner) and not member.start().startswith(b"PK"):
            raise private_notes()
        start = member.start()
        if not start:
            raise Unreadable("empty_file", "is empty; download it again")
        if start.startswith(_GZIP):
            yield from self.documents(member.gunzipped())
        elif start.startswith(_ZIP):
            yield from self._zip(member)
        elif start.startswith(_PARQUET):
            from stream_sources.tables.arrow import Parquet

            with member.seekable() as stream:
                yield self._document(member.inner, [Parquet(stream, stream.seek(0, io.SEEK_END))])
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable("unusable_file", "is an old or locked Office file; save it as xlsx or CSV")
        else:
            yield self._text(member, start)

    def _zip(self, member: Member) -> Iterator[Document | Skip]:
        with member.seekable() as stream:
            with damage():
                archive = zipfile.ZipFile(stream)
            entries = sorted(
                (entry for entry in archive.infolist() if not entry.filename.endswith("/")),
                key=attrgetter("filename"),
            )
            member.budget.add_members(len(entries))
            if not entries:
                raise Unreadable("empty_file", "is an empty archive; download it again")
            if any(entry.filename == "xl/workbook.xml" for entry in entries):
                yield from self._sheets(member, Workbook(stream, _parts(member, archive, entries)))
                return
            if any(entry.filename in ("[Content_Types].xml", "mimetype") for entry in entries):
                raise Unreadable("unknown_file", UNKNOWN)
            for entry in entries:
                inner = member.inside(archive, entry)
                try:
                    if any(map(is_temporary, entry.filename.split("/"))):
                        raise temporary_file()
                    yield from self.documents(inner)
                except Unreadable as error:
                    yield error.at(f"{self.path}{inner.inner}")
                if member.budget.exhausted:
                    return

    def _sheets(self, member: Member, workbook: Workbook) -> Iterator[Document | Skip]:
        tables = list(workbook.tables())
        if not tables:
            raise Unreadable("empty_file", "is an empty workbook; download it again")
        for name, table in tables:
            inner = member.inner if len(tables) == 1 else f"{member.inner}/{name}"
            try:
                yield self._document(inner, [table], name)
            except Unreadable as error:
                yield error.at(f"{self.path}{inner}")

    def _text(self, member: Member, start: bytes) -> Document:
        if start.count(b"\0", 0, 256) > 2 and not wide_encoding(start):
            raise Unreadable("unknown_file", UNKNOWN)
        with member.open() as stream, damage():
            lines = first_lines(stream, start, self.options.encoding)
        if not lines:
            raise Unreadable("empty_file", "starts with nothing but blank lines; download it again")
        if any(_CONFIG_LINE.fullmatch(line.strip()) for _, line in lines):
            raise Unreadable("unknown_file", "is a config, and no input; to use it, pass it with --config")
        # The separator that most lines hold is tried first.
        counts = {separator: sum(separator in line for _, line in lines) for separator in SEPARATORS}
        separators = sorted(filter(counts.__getitem__, SEPARATORS), key=counts.__getitem__, reverse=True)
        tables = [
            Delimited(member.open, start, lines, separator, self.options.encoding) for separator in separators
        ]
        return self._document(member.inner, list(tables))

    def _document(self, inner: str, tables: list[Table], sheet: str = "") -> Document:
        place, name = f"{self.path}{inner}", os.path.abspath(self.path) + inner  # noqa: PTH100
        return document_of(tables, place, name, self.options, sheet)


def _parts(member: Member, archive: zipfile.ZipFile, entries: list[zipfile.ZipInfo]) -> dict[str, bytes]:
    """A workbook's parts. Calamine has no limits of its own, so they are measured before it sees them."""
    if sum(entry.file_size for entry in entries) > limits.WORKBOOK_BYTES:
        limit = limits.WORKBOOK_BYTES // limits.MIB
        raise Unreadable(
            "too_large", f"is a workbook that expands past the limit of {limit} MiB; save it as CSV"
        )
    parts = {}
    for entry in entries:
        member.budget.reach(f"{member.inner}/{entry.filename}@{entry.header_offset}", entry.file_size)
        with member.inside(archive, entry, nested=False).open() as stream:
            parts[entry.filename] = stream.read(entry.file_size + 1)
    return parts
