"""A table in memory, as a replay takes it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from stream_sources.formats import kinds
from stream_sources.formats.document import Document, document_of
from stream_sources.options import ReadOptions
from stream_sources.records import Metadata, Skip, Unreadable
from stream_sources.source import Event
from stream_sources.tables.table import Table


@dataclass(frozen=True)
class Frame:
    """`name` stands where a file has its path, and `title` where a workbook has its sheet's name."""

    name: str
    table: Table
    title: str = ""

    def document(self, options: ReadOptions) -> Document | Skip:
        try:
            return document_of([self.table], self.name, self.name.replace(" ", ""), options, self.title)
        except Unreadable as error:
            return error.at(self.name)

    def kinds(self, options: ReadOptions) -> set[str]:
        document = self.document(options)
        return set() if isinstance(document, Skip) else {document.title.kind}

    def events(self, options: ReadOptions) -> Iterator[Event]:
        document = self.document(options)
        yield from [document] if isinstance(document, Skip) else document.events(options)

    def metadata(self, options: ReadOptions) -> list[Metadata]:
        events = self.events(options) if self.kinds(options) & kinds.STATIONS else ()
        return [event for event in events if isinstance(event, Metadata)]
