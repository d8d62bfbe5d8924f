"""What Kafka Connect's JsonConverter and Debezium write, as plain records."""

from __future__ import annotations

from base64 import b64decode
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from stream_sources.clock import datetime_of
from stream_sources.records import DAY

_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
_PER_SECOND = {"": 10**3, "Micro": 10**6, "Nano": 10**9}
# PostgreSQL's own limit.
_MOST_DECIMALS = 1000
_JSON_CONVERTER = "value.converter=org.apache.kafka.connect.json.JsonConverter"


class Change(NamedTuple):
    """Debezium's `op` is c for an insert, r for a snapshot's row, u, d, t for TRUNCATE, or m for a note."""

    op: str
    before: object
    after: object


def registry_fault(value: bytes) -> str | None:
    """A schema registry's serializers write a zero, and then the schema's id in four bytes."""
    if len(value) < 5 or value[:2] != b"\0\0":
        return None
    form = "JSON" if value[5:7] == b'{"' else "Avro or Protobuf"
    return (
        f"is {form} behind a schema registry (schema {int.from_bytes(value[1:5])}), which is not read; "
        f"have the producer write plain JSON, in Kafka Connect with {_JSON_CONVERTER}"
    )


def has_schema(message: Mapping[str, Any]) -> bool:
    return message.keys() == {"schema", "payload"}


def payload_of(message: Mapping[str, Any], utc_is_local: bool) -> object:
    """With times and decimals as text. A time has a Z only if it is an instant."""
    payload = message["payload"]
    # Debezium uses Connect's own Timestamp only for a column without a time zone.
    instants = not utc_is_local and not (isinstance(payload, dict) and change_of(payload))
    readers = _READERS | {
        f"{_CONNECT}Timestamp": lambda count: _date_and_time(10**3, count) + "Z" * instants,
        f"{_DEBEZIUM}ZonedTimestamp": _unmarked if utc_is_local else str,
    }
    return _plain(payload, message["schema"], readers)


def change_of(message: Mapping[str, Any]) -> Change | None:
    """Also of a row that Debezium's ExtractNewRecordState has flattened, if that left its mark."""
    if isinstance(op := message.get("op"), str) and isinstance(message.get("source"), dict):
        if op in ("t", "m") or "before" in message or "after" in message:
            return Change(op, message.get("before"), message.get("after"))
    elif "__deleted" in message or "__op" in message:
        deleted = message.get("__deleted") in ("true", True) or message.get("__op") == "d"
        return Change("d", message, None) if deleted else Change("u", None, message)
    return None


def untyped(record: Mapping[str, object]) -> dict[str, object]:
    """A change event's row that came with no schema, as far as its values show their own types.

    Debezium writes a time with a zone as text. So a count of milliseconds, or less, is a wall clock's.
    """
    plain = {key: _plain(value, None, {}) for key, value in record.items()}
    if type(count := plain.get("time")) is int:
        for per_second in _PER_SECOND.values():
            if 3e8 <= count // per_second < 5e9:
                plain["time"] = _date_and_time(per_second, count)
    return plain


def _plain(value: Any, schema: Any, readers: Mapping[str, Callable[[Any], str]]) -> Any:
    """A value that does not fit its type is left as it is, since its field may be of no interest."""
    try:
        if isinstance(value, dict) and value.keys() == {"scale", "value"}:
            return _decimal(value["value"], value["scale"])
        if value is None or schema is None:
            return value
        if schema.get("name") == f"{_CONNECT}Decimal" and isinstance(value, str):
            return _decimal(value, schema["parameters"]["scale"])
        if read := readers.get(schema.get("name")):
            return read(value)
        if schema["type"] == "struct":
            of_field = {one["field"]: one for one in schema["fields"]}
            return {key: _plain(part, of_field.get(key), readers) for key, part in value.items()}
        if schema["type"] == "array":
            return [_plain(part, schema["items"], readers) for part in value]
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        pass
    return value


def _decimal(digits: str, scale: str | int) -> str:
    if abs(int(scale)) > _MOST_DECIMALS or len(digits) > _MOST_DECIMALS:
        raise ValueError
    return f"{Decimal(f'{int.from_bytes(b64decode(digits, validate=True), signed=True)}e{-int(scale)}'):f}"


def _date_and_time(per_second: int, count: int) -> str:
    return datetime_of(count // per_second).isoformat(" ")


def _date(days: int) -> str:
    return datetime_of(days * DAY).date().isoformat()


def _time_of_day(per_second: int, count: int) -> str:
    return datetime_of(count // per_second).time().isoformat()


def _unmarked(text: str) -> str:
    return text.removesuffix("Z")


_READERS: dict[str, Callable[[Any], str]] = {
    f"{_CONNECT}Date": _date,
    f"{_CONNECT}Time": partial(_time_of_day, 10**3),
    f"{_DEBEZIUM}Date": _date,
    **{f"{_DEBEZIUM}{unit}Time": partial(_time_of_day, count) for unit, count in _PER_SECOND.items()},
    **{f"{_DEBEZIUM}{unit}Timestamp": partial(_date_and_time, count) for unit, count in _PER_SECOND.items()},
    # These end in a Z, though their columns have no time zone.
    **{f"{_DEBEZIUM}Iso{kind}": _unmarked for kind in ("Date", "Time", "Timestamp")},
}
