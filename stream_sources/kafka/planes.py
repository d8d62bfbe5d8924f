"""A message's array of stations by slots, from its JSON."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec import Raw, json

from stream_sources import limits
from stream_sources.kafka.rows import bad
from stream_sources.records import Floats

try:
    from simdjson import Array, Parser
except ImportError:  # It has no wheel for some systems.
    _HAS_SIMDJSON = False
else:
    _HAS_SIMDJSON = True

_TABLE = json.Decoder(list[list[float | None]])
# It is past the limit for numbers, and so can stand in for null.
_NULL = b"1e300"


def plane_of(raw: Raw, rows: Sequence[int], stations: int) -> Floats:
    """These rows of it. A null is no reading."""
    plane = _quickly(bytes(raw)) if _HAS_SIMDJSON else None
    if plane is None:
        table = _TABLE.decode(raw)
        plane = np.array(table if len(set(map(len, table))) == 1 else [], np.float64)
    if len(plane) != stations:
        raise bad("needs, for each variable, one array of equal length for each station")
    if len(rows) < stations:
        plane = plane[rows]
    if (np.abs(plane) > limits.LARGEST_NUMBER).any():
        raise bad(f"has a number past the limit of {limits.LARGEST_NUMBER:g}")
    return plane


def _quickly(text: bytes) -> Floats | None:
    """With no Python object for each number, in a quarter of the time. None unless it is a sound table."""
    nulls = text.count(b"null") if b"n" in text else 0
    try:
        table = Parser().parse(text.replace(b"null", _NULL) if nulls else text)
        if not isinstance(table, Array):
            return None
        widths = {len(row) if isinstance(row, Array) else -1 for row in table}
        # simdjson would flatten an array that stands in a number's place.
        arrays = np.count_nonzero(np.frombuffer(text, np.uint8) == ord("["))
        if len(widths) != 1 or -1 in widths or arrays != 1 + len(table):
            return None
        plane = np.frombuffer(table.as_buffer(of_type="d")).reshape(len(table), *widths)
    except (ValueError, TypeError, RuntimeError):
        return None
    if nulls:
        if np.count_nonzero(missing := plane == float(_NULL)) != nulls:
            return None
        plane[missing] = np.nan
    return plane
