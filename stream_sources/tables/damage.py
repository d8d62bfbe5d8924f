"""Errors of the disk and of unpacking, as the reason for skipping a file."""

from __future__ import annotations

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from typing import cast

from isal import isal_zlib

from stream_sources.records import Unreadable

_DAMAGE: tuple[type[Exception], ...] = (
    *(EOFError, OSError, ValueError, NotImplementedError, RuntimeError, struct.error),
    *(zipfile.BadZipFile, zlib.error, cast(type[Exception], isal_zlib.error), LZMAError),
)


@contextmanager
def damage() -> Iterator[None]:
    """What goes wrong in reading and unpacking, as our own error."""
    try:
        yield
    except EOFError as error:
        raise Unreadable("damaged_file", "is cut off or still being written") from error
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise Unreadable("unreadable_file", f"cannot be read: {error.strerror}") from error
        raise Unreadable("damaged_file", f"is damaged, cut off or still being written: {error}") from error


@contextmanager
def damaged_as(kind: str, *errors: type[BaseException]) -> Iterator[None]:
    """The errors of the library that reads this kind of file, as our own."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, Unreadable):
        raise
    except errors as error:
        raise Unreadable("damaged_file", f"is not a readable {kind}: {error}") from error
