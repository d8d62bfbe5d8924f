"""Fetches PeMS's live 5-minute files within Caltrans's rules.

Access is cut off for more than one connection at a time, more than one transfer on a connection, or fetching
a timestamp twice. So districts take turns, a visit takes one file, and a file is noted on the disk before it
is asked for. One whose transfer then fails is lost, and left to the next morning's station file.
"""

from __future__ import annotations

import gzip
import io
import re
import time
import zlib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

import msgspec
from msgspec.structs import replace

from stream_sources.clock import comes_twice, wall_time
from stream_sources.collectors.ftp import FILE_BYTES, FtpServer, Visit, too_large
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import PACIFIC, Backoff, Failure, Outcome, Poll, write_failure
from stream_sources.records import SLOT, SLOTS_PER_DAY

PAUSE_SECONDS = 1.0
FROZEN_SECONDS = 20 * 60
_LONGEST_WAIT_SECONDS = 15 * 60
_REFUSED_SECONDS = (15 * 60, 6 * 3600)
# A slot that is older than this many remembered ones counts as fetched.
_REMEMBERED = 7 * SLOTS_PER_DAY
_STAMPED = re.compile(r"5minagg_(\d{14})\.txt(?:\.gz)?", re.ASCII)
_LATEST = ("5minagg_latest.txt.gz", "5minagg_latest.txt")
# These concern every district.
_OF_THE_SERVER = (Outcome.UNREACHABLE, Outcome.TIMEOUT, Outcome.TLS_FAILED, Outcome.LOGIN_REFUSED)
# A visit asks for the sizes of at most this many files.
_MOST_SIZES = 100

STAMP = "%Y%m%d%H%M%S"
_FIELDS = 11
_ROW = re.compile(rb"\s*\d+\s*,")


class _Asked(msgspec.Struct, frozen=True):
    stamps: list[str] = []
    # The versions of the latest file, by name and time of change.
    versions: list[tuple[str, float]] = []
    # The newest slot that was written, as Unix time.
    newest: float | None = None
    # The size of a latest file that was written anew with an old slot. It is left until that changes.
    frozen_size: int | None = None

    def adding(self, stamps: list[str], versions: list[tuple[str, float]]) -> _Asked:
        stamps = sorted({*self.stamps, *stamps})[-_REMEMBERED:]
        return replace(self, stamps=stamps, versions=[*self.versions, *versions][-SLOTS_PER_DAY:])

    def has_version(self, name: str, modified: float) -> bool:
        """The packed and the plain file of one slot are not written in the same second."""
        return any(abs(modified - at) <= (0 if name == known else SLOT / 2) for known, at in self.versions)


@dataclass
class _District:
    number: int
    asked: _Asked
    backoff: Backoff
    # When it last gave a new slot, and when its next visit is due.
    moved: float
    due: float = 0
    # Of the last visit: whether it left files to take, the one that it asked for, and whether that came.
    behind: bool = False
    fetching: str = ""
    came: bool = False
    empty: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return f"d{self.number:02}"


class PemsCollector:
    def __init__(
        self,
        server: FtpServer,
        districts: Iterable[int],
        outbox: Outbox,
        every: float = 60,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._server = server
        self._outbox = outbox
        self._every = every
        self._clock = clock
        self._refused = Backoff(*_REFUSED_SECONDS)
        self._unreachable = Backoff(every, _LONGEST_WAIT_SECONDS)
        self._districts = [
            _District(
                number, outbox.recall(f"d{number:02}", _Asked), Backoff(every, _LONGEST_WAIT_SECONDS), clock()
            )
            for number in dict.fromkeys(districts)
        ]
        self.feeds = [f"pems-{district.name}" for district in self._districts]

    def poll(self) -> Poll:
        district = min(self._districts, key=lambda district: district.due)
        cause, district.behind, district.fetching, district.came = "", False, "", False
        try:
            outcome = self._collect(district)
        except Failure as failure:
            outcome, cause = failure.outcome, str(failure)
            if district.fetching:
                cause += f"; {district.fetching} is lost, since no slot may be asked for twice"
        rest = pause = min(PAUSE_SECONDS, self._every)
        if outcome == Outcome.LOGIN_REFUSED:
            cause += "; check PRECURSOR_PEMS_USER and PRECURSOR_PEMS_PASSWORD, and start again"
            rest = pause = self._refused.next()
        elif outcome in _OF_THE_SERVER:
            rest = pause = self._unreachable.next()
        else:
            self._refused.reset()
            self._unreachable.reset()
            # Backing off from files that came but were bad would keep the good ones behind them waiting.
            if outcome.good or (district.came and outcome != Outcome.WRITE_FAILED):
                district.backoff.reset()
                rest = pause if district.behind else self._every
            else:
                rest = district.backoff.next()
        now = self._clock()
        district.due = now + rest
        wait = max(pause, min(other.due for other in self._districts) - now)
        reached = None if district.asked.newest is None else district.asked.newest + SLOT
        return Poll(f"pems-{district.name}", outcome, cause, wait, reached)

    def _collect(self, district: _District) -> Outcome:
        newest = district.asked.newest
        with self._server.visit(f"D{district.number}/Data/5min") as visit:
            names = visit.names()
            # The packed file sorts last, and so is the one that stays.
            stamped = {match[1]: match[0] for match in map(_STAMPED.fullmatch, sorted(names)) if match}
            latest = [name for name in _LATEST if name in names]
            if stamped:
                took = self._take_stamped(visit, district, stamped, latest)
            elif latest:
                took = self._take_latest(visit, district, latest)
            else:
                raise Failure(Outcome.EMPTY, "the folder holds no 5-minute file")
        if district.asked.newest != newest:
            district.moved = self._clock()
        elif (still := self._clock() - district.moved) > FROZEN_SECONDS + _repeated(newest):
            # Listing does no harm, so a feed that comes back is noticed at the usual pace.
            district.backoff.reset()
            raise Failure(Outcome.FROZEN, f"no new slot has come for {still / 60:,.0f} minutes")
        return Outcome.OK if took else Outcome.UNCHANGED

    def _take_stamped(
        self, visit: Visit, district: _District, stamped: dict[str, str], latest: Collection[str]
    ) -> bool:
        """The oldest first, since it is the next to go."""
        asked = set(district.asked.stamps)
        lacking = [stamp for stamp in sorted(asked | stamped.keys())[-_REMEMBERED:] if stamp not in asked]
        # A file may be listed before it is written, so an empty one is left for later, and reported once.
        district.empty &= set(lacking)
        passed_over = sorted(district.empty)[: -_MOST_SIZES // 2]
        empty = set()
        for stamp in sorted(set(lacking).difference(passed_over))[:_MOST_SIZES]:
            if (size := visit.length(stamped[stamp])) == 0:
                empty.add(stamp)
                continue
            district.behind = stamp != lacking[-1] or not empty <= district.empty
            # Should the stamped names vanish, the latest file must not give this slot again.
            versions = _versions(visit, latest) if stamp == max(stamped) else []
            self._fetch(visit, district, stamped[stamp], size, [stamp], versions)
            return True
        if new := empty - district.empty:
            district.empty |= new
            raise Failure(Outcome.EMPTY, f"{stamped[min(new)]} is empty, and is left until it is not")
        return False

    def _take_latest(self, visit: Visit, district: _District, latest: Collection[str]) -> bool:
        if not (versions := _versions(visit, latest)):
            cause = "the server does not say when the latest file changed (MDTM), so none is taken"
            raise Failure(Outcome.ERROR_PAGE, cause)
        name, modified = max(versions, key=lambda version: version[1])
        if district.asked.has_version(name, modified):
            return False
        if (size := visit.length(name)) == 0:
            raise Failure(Outcome.EMPTY, f"{name} is empty, and is left until it is not")
        if size is not None and size == district.asked.frozen_size:
            return False
        self._fetch(visit, district, name, size, [], [(name, modified)])
        return True

    def _fetch(
        self,
        visit: Visit,
        district: _District,
        name: str,
        size: int | None,
        stamps: list[str],
        versions: list[tuple[str, float]],
    ) -> None:
        def asking() -> None:
            self._note(district, district.asked.adding(stamps, versions))
            district.fetching = name

        if size is not None and size > FILE_BYTES:
            asking()
            raise too_large()
        content = visit.take(name, asking)
        if size is not None and len(content) < size:
            raise Failure(Outcome.CUT_OFF, f"{len(content):,} of the file's {size:,} bytes came")
        district.came = True
        self._keep(district, content, slot_of(content), stamps)

    def _keep(self, district: _District, content: bytes, slot: datetime, stamps: list[str]) -> None:
        stamp, start = stamps[0] if stamps else f"{slot:{STAMP}}", slot.replace(tzinfo=PACIFIC)
        if not stamps and stamp in district.asked.stamps:
            if _repeated(start.timestamp()):
                return  # The hour that autumn repeats keeps its first readings.
            self._note(district, replace(district.asked, frozen_size=len(content)))
            raise Failure(
                Outcome.FROZEN, f"the latest file is new, but holds the old slot of {slot:%Y-%m-%d %H:%M}"
            )
        try:
            self._outbox.write(f"{district.name}_5minagg_{stamp}.txt{'.gz' * is_packed(content)}", content)
        except OSError as error:
            raise write_failure(error) from None
        newest = max(district.asked.newest or 0, start.timestamp())
        self._note(district, replace(district.asked.adding([stamp], []), newest=newest, frozen_size=None))

    def _note(self, district: _District, asked: _Asked) -> None:
        try:
            self._outbox.remember(district.name, asked)
        except OSError as error:
            raise write_failure(error) from None
        district.asked = asked


def _repeated(slot: float | None) -> int:
    """An hour, for a slot in the hour that autumn repeats. No new stamp comes during its second pass."""
    return 3600 if slot and comes_twice(wall_time(slot, PACIFIC), PACIFIC) else 0


def _versions(visit: Visit, names: Iterable[str]) -> list[tuple[str, float]]:
    return [(name, modified) for name in names if (modified := visit.modified(name)) is not None]


def is_packed(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b")


def slot_of(content: bytes) -> datetime:
    """The time in its first line. Raises Failure for a file that should not be passed on."""
    if is_packed(content):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(FILE_BYTES + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Failure(Outcome.CUT_OFF, "the file is cut off or damaged") from None
        if len(content) > FILE_BYTES:
            raise too_large()
    first, _, rows = content.removeprefix(b"\xef\xbb\xbf").strip().replace(b"\r", b"\n").partition(b"\n")
    if not first:
        raise Failure(Outcome.EMPTY, "the file is empty")
    try:
        time = datetime.strptime(first.decode("ascii").strip(", "), "%m/%d/%Y %H:%M:%S")
    except ValueError:
        raise Failure(Outcome.ERROR_PAGE, "the file does not start with a time") from None
    if not rows:
        raise Failure(Outcome.EMPTY, "the file has no station")
    if not _ROW.match(rows) or time.year < 1970:
        raise Failure(Outcome.ERROR_PAGE, "the file is not in the layout of the live feed")
    if rows.rpartition(b"\n")[2].count(b",") < _FIELDS - 1:
        raise Failure(Outcome.CUT_OFF, "the file ends in the middle of a line")
    return time
