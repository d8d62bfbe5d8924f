"""Bytes as blocks of whole lines, whatever their encoding and line ends."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator, Sequence
from typing import IO

from stream_sources import limits
from stream_sources.records import Unreadable

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or else from where the zero bytes lie."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2], start[1:512:2]
    if len(odd) >= 4 and odd.count(0) > len(odd) * 0.6 and 0 not in even:
        return "utf-16-le"
    if len(odd) >= 4 and even.count(0) > len(even) * 0.6 and 0 not in odd:
        return "utf-16-be"
    return None


def decode(text: bytes, code_page: str | None = None) -> str:
    """UTF-8 where the bytes are valid as that, and otherwise the code page, or Windows-1252."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        if code_page:
            return text.decode(code_page, errors="replace")
        # Byte by byte, so that one pasted character does not garble the UTF-8 around it.
        return text.decode(errors="surrogateescape").translate(_WINDOWS)


def decode_each(cells: Sequence[bytes], code_page: str | None) -> list[str]:
    try:
        return list(map(bytes.decode, cells))
    except UnicodeDecodeError:
        return [decode(cell, code_page) for cell in cells]


def line_blocks(stream: IO[bytes], start: bytes, size: int = limits.LINE_BYTES) -> Iterator[bytes]:
    """Blocks that end in a line feed, but for the last. `start` is a copy of the stream's first bytes."""
    encoding = wide_encoding(start)
    if encoding or (b"\r" in start and b"\n" not in start):
        yield from _recoded(stream, encoding, size)
        return
    if start.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    while block := stream.read(size):
        rest = stream.readline(limits.LINE_BYTES)
        _check_length(len(block) - block.rfind(b"\n") - 1, len(rest))
        yield block + rest


def _recoded(stream: IO[bytes], encoding: str | None, size: int) -> Iterator[bytes]:
    # Latin-1 passes every byte through, so that only the line ends change.
    text = io.TextIOWrapper(stream, encoding or "latin-1", newline=None)
    mark = b"" if encoding else codecs.BOM_UTF8
    try:
        while block := text.read(size):
            rest = text.readline(limits.LINE_BYTES)
            _check_length(len(block) - block.rfind("\n") - 1, len(rest))
            yield (block + rest).encode("utf-8" if encoding else "latin-1").removeprefix(mark)
    except UnicodeError as error:
        raise Unreadable("damaged_file", f"is not valid {encoding}; it may be cut off") from error


def _check_length(before: int, after: int) -> None:
    if after >= limits.LINE_BYTES or before + after > limits.LINE_BYTES:
        raise Unreadable("too_large", f"has a line over the limit of {limits.LINE_BYTES // limits.MIB} MiB")
