"""Worked-out values as bytes: MessagePack, read back by their types. No class is named in them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any, Generic, Protocol, TypeAlias, TypeVar, cast

import numpy as np
from msgspec import msgpack

from monitor.days.day_set import NO_DAYS, DaySet

T = TypeVar("T")

# The bytes themselves if they are few, and otherwise their digest, under which a cache has them.
Value: TypeAlias = bytes | int
_FEW_BYTES = 1024


class Values(Protocol):
    def put(self, data: bytes) -> int: ...

    def get(self, digest: int) -> bytes: ...


def digest_of(data: bytes) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:8], signed=True)


def kept(values: Values, data: bytes) -> Value:
    return data if len(data) <= _FEW_BYTES else values.put(data)


class Held(Generic[T]):
    """A task's value, which is read when it is asked for. It may be another task's argument."""

    __slots__ = ("kind", "value", "values")

    def __init__(self, value: Value, kind: Any, values: Values | None = None) -> None:
        self.value, self.kind, self.values = value, kind, values

    def get(self) -> T:
        return cast(T, decoder(self.kind)(self._data()))

    def _data(self) -> bytes:
        return self.value if isinstance(self.value, bytes) else cast(Values, self.values).get(self.value)

    def __reduce__(self) -> tuple[type[Held[T]], tuple[Value, Any]]:
        """Another process gets the value along."""
        return Held, (self._data(), self.kind)


def _plain(value: object) -> object:
    if isinstance(value, DaySet):
        bits = value.bits << 16 | value.first
        return bits.to_bytes(-(-bits.bit_length() // 8), "little")
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Held):
        return value.value
    raise TypeError(f"a study cannot keep a {type(value).__name__}")


def _typed(kind: Any, plain: Any) -> object:
    if kind is DaySet:
        bits = int.from_bytes(plain, "little")
        return DaySet(bits & 0xFFFF, bits >> 16) if bits else NO_DAYS
    return np.frombuffer(plain[2], plain[0]).reshape(plain[1])


encode: Callable[[object], bytes] = msgpack.Encoder(enc_hook=_plain).encode


@cache
def decoder(kind: Any) -> Callable[[bytes], Any]:
    return msgpack.Decoder(kind, dec_hook=_typed).decode
