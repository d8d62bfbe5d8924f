"""How a source hands over its records: in deliveries that count whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from stream_sources.records import Origin, Record, Skip


@dataclass(frozen=True, slots=True)
class Begin:
    """The records up to the next End come from this origin."""

    origin: Origin
    place: str
    kind: str = ""


@dataclass(frozen=True, slots=True)
class End:
    """With a failure, the records since Begin are void."""

    failure: Skip | None = None


@dataclass(frozen=True, slots=True)
class Position:
    """How far the source has read, to be stored with the records. A value of None forgets the key."""

    key: str
    value: str | None


Event: TypeAlias = Begin | Record | End | Position
T_co = TypeVar("T_co", covariant=True)


class SourceError(Exception):
    """The other end cannot be reached, or refuses."""


class Source(Protocol[T_co]):
    """Beside events, it may give what its user has had it make of them."""

    @property
    def up(self) -> bool | None:
        """Whether the other end can be read, or None before the first answer."""

    @property
    def caught_up(self) -> bool:
        """True from the end of the poll that gave the last of the input that waited at the start."""

    @property
    def lag(self) -> int | None:
        """Messages that wait to be read, where the source can tell."""

    def poll(self, seconds: float) -> Iterator[Event | T_co]:
        """What comes within about this time. It is stored in one transaction."""

    def acknowledge(self) -> None:
        """All that was polled has been stored."""

    def close(self) -> None: ...
