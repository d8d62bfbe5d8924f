"""A message's JSON, with its arrays of stations by slots."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Raw, json

from stream_sources import limits
from stream_sources.kafka.envelope import Envelope
from stream_sources.kafka.single_rows import bad
from stream_sources.records import Floats

try:
    from simdjson import Array, Object, Parser
except ImportError:  # It is an extra.
    _HAS_SIMDJSON = False
else:
    _HAS_SIMDJSON = True

_ENVELOPE, _TABLE = json.Decoder(Envelope), json.Decoder(list[list[float | None]])
# Shorter messages have too few numbers to be worth a second try.
_WORTHWHILE_BYTES = 2048
# It is past the limit for numbers, and so can stand in for null.
_NULL, _WAS_NULL = b"1e300", re.compile(rb"e\+?300")


class Parsed(NamedTuple):
    """The arrays are not to be taken from the envelope. `plane_of` reads them in either form."""

    envelope: Envelope
    values: Mapping[str, Raw | Floats]
    observed: Raw | Floats | None


def parse(text: bytes) -> Parsed:
    if _HAS_SIMDJSON and len(text) >= _WORTHWHILE_BYTES and (parsed := _sound_grid(text)):
        return parsed
    envelope = _ENVELOPE.decode(text)
    return Parsed(envelope, envelope.values, envelope.observed if len(envelope.observed) > 4 else None)


def plane_of(given: Raw | Floats, rows: Sequence[int], stations: int) -> Floats:
    """These rows of it. A null is no reading."""
    if isinstance(given, Raw):
        table = _TABLE.decode(given)
        given = np.array(table if len(set(map(len, table))) == 1 else [], np.float64)
    if len(given) != stations:
        raise bad("needs, for each variable, one array of equal length for each station")
    plane = given[rows] if len(rows) < stations else given
    if (np.abs(plane) > limits.LARGEST_NUMBER).any():
        raise bad(f"has a number past the limit of {limits.LARGEST_NUMBER:g}")
    return plane


def _sound_grid(text: bytes) -> Parsed | None:
    """With no Python object for each number. None at anything out of the ordinary."""
    nulls = _nulls(text)
    try:
        fields = _fields(Parser().parse(text.replace(b"null", _NULL) if nulls else text))
        values = {name: _plane(table) for name, table in _fields(fields.pop("values")).items()}
        observed = _plane(fields.pop("observed")) if "observed" in fields else None
        rest = json.encode(fields, enc_hook=lambda part: Raw(part.mini))
    except (ValueError, TypeError, KeyError, RuntimeError):
        return None
    planes = [plane for plane in (*values.values(), observed) if plane is not None]
    # simdjson flattens an array that stands in a number's place, so each bracket has to be accounted for.
    arrays = isinstance(fields.get("stations"), Array) + sum(1 + len(plane) for plane in planes)
    if np.count_nonzero(np.frombuffer(text, np.uint8) == ord("[")) != arrays:
        return None
    for plane in planes if nulls else ():
        nulls -= int(np.count_nonzero(missing := plane == float(_NULL)))
        plane[missing] = np.nan
    if nulls or _WAS_NULL.search(rest + json.encode(list(values))):
        return None
    return Parsed(_ENVELOPE.decode(rest), values, observed)


def _nulls(text: bytes) -> int:
    """One letter is found thirty times as fast as four."""
    at = text.find(b"n")
    while at >= 0 and not text.startswith(b"null", at):
        at = text.find(b"n", at + 1)
    return text.count(b"null", at) if at >= 0 else 0


def _fields(given: object) -> dict[str, Any]:
    if not isinstance(given, Object) or len(fields := {key: given[key] for key in given}) < len(given):
        raise TypeError("it is no object, or has a key twice")
    return fields


def _plane(given: object) -> Floats:
    if not isinstance(given, Array) or not all(isinstance(row, Array) for row in given):
        raise TypeError("it is no array of arrays")
    [width] = {len(row) for row in given}  # type: ignore[arg-type]
    return np.frombuffer(given.as_buffer(of_type="d")).reshape(len(given), width)
