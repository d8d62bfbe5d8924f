"""The blobs of the store. Every later release has to read them.

A blob is a MessagePack value. Each part of it is a zlib stream, whose checksum shows damage.
Readings are [header, {name: plane}, observed, sent], where the header holds [first slot, stations,
whole day, slots, names]. A plane's stream holds one byte for the decimals and one for the width of a number,
then the little-endian numbers with their first bytes first. With 255 decimals they are floats, and otherwise
whole numbers, of which the least means no reading.
"""

from __future__ import annotations

import zlib
from collections.abc import Collection, Iterable, Set
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeVar, cast

import numpy as np
from isal import isal_zlib
from msgspec import DecodeError, Raw, msgpack

from monitor.store.versions import Scope
from stream_sources.names import respelled
from stream_sources.records import Floats, Incident, Metadata, Readings, Station

DAMAGE = (DecodeError, cast(type[Exception], isal_zlib.error), ValueError, TypeError, IndexError)

T = TypeVar("T")

_FLOATS = 255
_SAMPLE_BYTES = 4096
_PARTS = msgpack.Decoder(tuple[bytes, dict[str, bytes], bytes | None, bytes | None])
_HEADER = msgpack.Decoder(tuple[int, Raw, bool, int, list[str]])
_Placed = TypeVar("_Placed", Incident, Station)
_INCIDENTS = msgpack.Decoder(list[Incident])


def _deflate(data: bytes) -> bytes:
    return isal_zlib.compress(data, 1)


def pack_readings(readings: Readings) -> bytes:
    slots = next((plane.shape[1] for plane in readings.values.values()), 0)
    header = (readings.first_slot, readings.stations, readings.whole_day, slots, list(readings.values))
    planes = {name: _pack_plane(plane) for name, plane in readings.values.items()}
    extras = (None if plane is None else _pack_plane(plane) for plane in (readings.observed, readings.sent))
    return msgpack.encode((_deflate(msgpack.encode(header)), planes, *extras))


class Packed(NamedTuple):
    """Readings as the store holds them, in a tenth of the bytes."""

    day: int
    stations: tuple[str, ...]
    blob: bytes
    # The stations' slots that have a reading of a variable that is counted.
    present: int


def packed(counted: Collection[str], event: T | Readings) -> T | Packed:
    """All but readings are left as they are."""
    if not isinstance(event, Readings):
        return event
    return Packed(
        event.day, event.stations, pack_readings(event), int(np.count_nonzero(event.present(counted)))
    )


@lru_cache(8)
def _stations(listed: bytes) -> tuple[str, ...]:
    """One list serves many days, and is then one object, which compares at once."""
    return msgpack.decode(listed, type=tuple[str, ...])


def unpack_readings(
    day: int, blob: bytes, variables: Collection[str] | None = None, stations: Set[str] | None = None
) -> Readings | None:
    """The given variables alone, and None if the blob has none of the given stations.

    Where those are a small part of the blob's, the other stations are left out.
    """
    header, planes, observed, sent = _PARTS.decode(blob)
    first_slot, listed, whole_day, slots, names = _HEADER.decode(isal_zlib.decompress(header))
    held = _stations(bytes(listed))
    if names != list(planes):
        raise ValueError("a variable's name has changed")
    if stations is not None and stations.isdisjoint(held):
        return None
    shape, rows = (len(held), slots), None
    if stations is not None and 4 * len(stations) < len(held):
        rows = [row for row, station in enumerate(held) if station in stations]
        held = tuple(held[row] for row in rows)
    values = {
        name: _unpack_plane(planes[name], shape, rows)
        for name in names
        if variables is None or name in variables
    }
    return Readings(
        day,
        first_slot,
        held,
        values,
        _unpack_plane(observed, shape, rows) if observed and values else None,
        _unpack_plane(sent, shape, rows) if sent and values else None,
        whole_day,
    )


def check_readings(blob: bytes) -> None:
    """Raises as unpacking would, but makes no array."""
    unpack_readings(0, blob, ())
    _, planes, *extras = _PARTS.decode(blob)
    for stream in (*planes.values(), *filter(None, extras)):
        check_stream(stream)


def check_stream(stream: bytes) -> None:
    isal_zlib.decompress(stream)


def _pack_plane(plane: Floats) -> bytes:
    flat = plane.reshape(-1)
    sample = flat[:: len(flat) // 61 + 1]
    for decimals in (0, 1, 2, 4, 6):
        scale = 10.0**decimals
        if (np.abs(np.rint(sample * scale) / scale - sample) > 0).any():
            continue
        whole = np.rint(flat * scale if decimals else flat)
        missing = np.isnan(whole)
        if np.count_nonzero((whole / scale if decimals else whole) != flat) > np.count_nonzero(missing):
            continue
        largest = max(np.fmax.reduce(whole, initial=0), -np.fmin.reduce(whole, initial=0))
        for width in (1, 2, 4):
            least = -(1 << (8 * width - 1))
            if largest < -least:
                whole[missing] = least
                return _shuffled(decimals, whole.astype(f"<i{width}").view(np.uint8), width)
        break
    return _shuffled(_FLOATS, np.ascontiguousarray(flat, "<f8").view(np.uint8), 8)


def _shuffled(decimals: int, data: np.ndarray[tuple[int, ...], np.dtype[np.uint8]], width: int) -> bytes:
    shuffled = np.empty(2 + len(data), np.uint8)
    shuffled[:2] = decimals, width
    shuffled[2:].reshape(width, -1)[:] = data.reshape(-1, width).T
    lowest = shuffled[2 : 2 + len(data) // width]
    if len(lowest) >= 4 * _SAMPLE_BYTES:
        sample = lowest[len(lowest) // 2 :][:_SAMPLE_BYTES].tobytes()
        if len(_deflate(sample)) > 0.9 * len(sample):
            return _deflate_after(shuffled.data, 2 + len(lowest))
    return _deflate(shuffled.tobytes())


def _deflate_after(data: memoryview, start: int) -> bytes:
    """A zlib stream that holds the bytes before `start` as they are.

    The lowest bytes of counts are noise. Deflated they would be hardly smaller, and slower to read.
    """
    plain = zlib.compressobj(0)
    before = plain.compress(data[:start]) + plain.flush(zlib.Z_FULL_FLUSH)
    after = isal_zlib.compress(data[start:], 1, wbits=-zlib.MAX_WBITS)
    return b"".join((before, after, isal_zlib.adler32(data).to_bytes(4)))


def _unpack_plane(stream: bytes, shape: tuple[int, int], rows: list[int] | None) -> Floats:
    data = isal_zlib.decompress(stream, bufsize=64 + 2 * shape[0] * shape[1])
    decimals, width = data[:2]
    shuffled = np.frombuffer(data, np.uint8, offset=2).reshape(width, *shape)
    shuffled = shuffled if rows is None else shuffled[:, rows]
    bits = shuffled[-1].astype(f"<u{width}")
    for lower in shuffled[-2::-1]:
        bits <<= 8
        bits |= lower
    if decimals == _FLOATS:
        return cast(Floats, bits.view("<f8"))
    whole = bits.view(f"<i{width}")
    plane: Floats = whole / 10.0**decimals if decimals else whole.astype(np.float64)
    plane[whole == -(1 << (8 * width - 1))] = np.nan
    return plane


def pack_incidents(rows: Iterable[Incident]) -> bytes:
    return _deflate(msgpack.encode(list(rows)))


def unpack_incidents(blob: bytes) -> list[Incident]:
    return _respelled(_INCIDENTS.decode(isal_zlib.decompress(blob)))


def pack_metadata(metadata: Metadata) -> bytes:
    return _deflate(msgpack.encode(metadata))


def unpack_metadata(blob: bytes) -> Metadata:
    metadata = msgpack.decode(isal_zlib.decompress(blob), type=Metadata)
    return replace(metadata, stations=tuple(_respelled(list(metadata.stations))))


def _respelled(rows: list[_Placed]) -> list[_Placed]:
    for at, row in enumerate(rows):
        if not (row.freeway.isascii() and row.direction.isascii()):
            freeway, direction = respelled(row.freeway, row.direction)
            rows[at] = row._replace(freeway=freeway, direction=direction)
    return rows


def pack_scope(scope: Scope) -> bytes:
    names = (None if part is None else sorted(part) for part in (scope.stations, scope.variables))
    return _deflate(msgpack.encode(list(names)))


def unpack_scope(blob: bytes) -> Scope:
    parts = msgpack.decode(isal_zlib.decompress(blob), type=list[frozenset[str] | None])
    return Scope(*parts)
