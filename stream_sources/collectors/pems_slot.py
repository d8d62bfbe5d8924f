"""Whether a file from PeMS's live feed is whole, and which slot it holds."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from datetime import datetime

from stream_sources.collectors.ftp import FILE_BYTES, too_large
from stream_sources.collectors.polls import Failure, Outcome

STAMP = "%Y%m%d%H%M%S"
_FIELDS = 11
_ROW = re.compile(rb"\s*\d+\s*,")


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
