"""What a source says of the times for which its feed is complete."""

from __future__ import annotations

import enum
from typing import NamedTuple

from stream_sources.records import Progress, Rank


class Basis(enum.StrEnum):
    """What a claim rests on. Stores hold these words."""

    # A CHP file or a web incident list, which knows its own dates, and knows roads but no links.
    DOWNLOAD = "download"
    # A progress message.
    MESSAGE = "message"
    # A row of a coverage table.
    STATED = "stated"
    # A plain incident table, from the day of its first row to that of its last.
    TABLE = "table"
    # A replay takes its plain tables to reach as far as its readings.
    REPLAY = "replay"


class Claim(NamedTuple):
    """The times [start, end), for one link, for one corridor or for all."""

    basis: Basis
    link: str
    corridor: str
    start: int
    end: int

    @staticmethod
    def of(progress: Progress, rank: Rank) -> Claim:
        if progress.stated:
            basis = Basis.STATED
        elif rank == Rank.MESSAGE:
            basis = Basis.MESSAGE
        else:
            basis = Basis.DOWNLOAD if progress.start else Basis.TABLE
        return Claim(basis, progress.link, progress.corridor, progress.start, progress.end)
