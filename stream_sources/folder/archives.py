"""Opens gzip and zip, nested too, within the limits on depth and expansion."""

from __future__ import annotations

import io
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from isal import igzip

from stream_sources import limits
from stream_sources.folder.excerpts import excerpts
from stream_sources.records import Unreadable
from stream_sources.tables.damage import damage

_START_BYTES = 4096


class Budget:
    """The bytes that one file on disk may expand to, over all its members and layers."""

    def __init__(self, size: int) -> None:
        self._allowed = min(limits.EXPANDED_BYTES, max(limits.FREE_BYTES, size * limits.EXPANSION))
        self._reached: dict[str, int] = {}
        self._spent = 0
        self._members = 0

    def reach(self, stream: str, position: int) -> None:
        """Only new ground counts, since a member is opened more than once."""
        self._spent += max(0, position - self._reached.get(stream, 0))
        self._reached[stream] = max(position, self._reached.get(stream, 0))
        if self._spent > self._allowed:
            raise _too_large()

    def add_members(self, count: int) -> None:
        self._members += count
        if self._members > limits.ARCHIVE_MEMBERS:
            raise Unreadable("too_large", f"holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")

    @property
    def exhausted(self) -> bool:
        return self._spent > self._allowed or self._members > limits.ARCHIVE_MEMBERS


def _too_large() -> Unreadable:
    cause = (
        f"expands past the limit of {limits.EXPANSION} times its size, or {limits.EXPANDED_BYTES >> 30} GiB"
    )
    return Unreadable("too_large", cause + "; if it is sound, unpack it first")


class _Metered(io.BufferedIOBase):
    """An unpacking stream. `consumed` tells how much packed input it has used."""

    def __init__(
        self, stream: IO[bytes], name: str, budget: Budget, consumed: Callable[[], int], owned: ExitStack
    ):
        self._stream, self._name, self._budget = stream, name, budget
        self._consumed, self._owned = consumed, owned
        self._position = 0

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(limits.MIB), b""))
        with damage():
            return self._counted(self._stream.read(size))

    read1 = read

    def readline(self, size: int | None = -1) -> bytes:
        with damage():
            return self._counted(
                self._stream.readline(limits.LINE_BYTES if size is None or size < 0 else size)
            )

    def _counted(self, data: bytes) -> bytes:
        self._position += len(data)
        self._budget.reach(self._name, self._position)
        if self._position > max(limits.FREE_BYTES, limits.EXPANSION * self._consumed()):
            raise _too_large()
        return data

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._owned.close()
        super().close()


@dataclass(frozen=True)
class Member:
    """A file, or a file inside archives, that can be opened again and again while it is current."""

    # Its path inside the file on disk: "" for that file itself, otherwise starting with a slash.
    inner: str
    open: Callable[[], IO[bytes]]
    budget: Budget
    depth: int = 0

    @staticmethod
    def of(path: Path, size: int | None = None) -> Member:
        with damage():
            return Member(
                "",
                lambda: _open(path) if size is None else excerpts(path, [(0, size)]),
                Budget(path.stat().st_size),
            )

    def start(self) -> bytes:
        with self.open() as stream, damage():
            return stream.read(_START_BYTES)

    def gunzipped(self) -> Member:
        def reopen() -> IO[bytes]:
            owned = ExitStack()
            packed = owned.enter_context(self.open())
            stream = owned.enter_context(igzip.IGzipFile(fileobj=packed, mode="rb"))  # type: ignore[no-untyped-call]
            name = f"{self.inner}:{self.depth}"
            return cast(IO[bytes], _Metered(cast(IO[bytes], stream), name, self.budget, packed.tell, owned))

        return Member(self.inner, reopen, self.budget, self._deeper())

    def inside(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, *, nested: bool = True) -> Member:
        def reopen() -> IO[bytes]:
            if entry.flag_bits & 1:
                raise Unreadable("unusable_file", "is locked with a password; unpack it first")
            # Python unpacks the other methods without a bound on the output.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Unreadable("unusable_file", "is packed by a method other than deflate; unpack it first")
            owned = ExitStack()
            with damage():
                stream = owned.enter_context(archive.open(entry))
            name = f"{inner}@{entry.header_offset}"
            return cast(IO[bytes], _Metered(stream, name, self.budget, lambda: entry.compress_size, owned))

        inner = f"{self.inner}/{entry.filename}"
        return Member(inner, reopen, self.budget, self._deeper() if nested else self.depth)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        with self.open() as stream:
            if stream.seekable():
                yield stream
                return
            with tempfile.SpooledTemporaryFile(limits.FREE_BYTES) as copy:
                shutil.copyfileobj(stream, copy)
                copy.seek(0)
                yield copy

    def _deeper(self) -> int:
        if self.depth >= limits.ARCHIVE_DEPTH:
            raise Unreadable("too_large", f"is nested past the limit of {limits.ARCHIVE_DEPTH} archives")
        return self.depth + 1


def _open(path: Path) -> IO[bytes]:
    with damage():
        return path.open("rb")
