"""The section that says how tables are read."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import (
    Field,
    PlainValidator,
)

from monitor.config import values as parsers
from monitor.config.section import (
    Number,
    Section,
    Text,
    Word,
)
from stream_sources.formats.header import variable_name
from stream_sources.names import station_id


def _meanings(value: object) -> dict[str, dict[str, str]]:
    if not isinstance(value, dict) or not all(isinstance(words, dict) for words in value.values()):
        raise ValueError('must be a table, with lines such as direction = { "Inbound" = "S" }')
    found: dict[str, dict[str, str]] = {}
    for role, words in value.items():
        known = found.setdefault(variable_name(role), {})
        for word, meant in words.items():
            if isinstance(meant, dict):
                raise ValueError(f'{role}: put a word with a point in it, as after "{word}", in quotes')
            meant = "" if meant == "" else parsers.text(meant)
            if known.setdefault(station_id(str(word)), meant) != meant:
                raise ValueError(f'{role}: "{word}" is given twice, with two meanings; keep one')
    return found


class Tables(Section):
    date_order: Annotated[Literal["day-first", "month-first"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, PlainValidator(parsers.encoding)] | None = None
    ignore_utc: Annotated[frozenset[str], PlainValidator(parsers.feeds)] = frozenset()
    clock: Annotated[Literal["hhmm", "hhmmss", "seconds", "minutes", "hours"], Word] | None = None
    step_seconds: Annotated[int, Number, Field(ge=300, le=900, multiple_of=300)] | None = None
    flow_unit: Annotated[Literal["per-row", "per-hour"], Word] = "per-row"
    speed_unit: Annotated[Literal["mph", "km/h", "m/s"], Word] | None = None
    variable: Text | None = None
    columns: Annotated[dict[str, tuple[str, ...]], PlainValidator(parsers.columns)] = Field(
        default_factory=dict
    )
    values: Annotated[dict[str, dict[str, str]], PlainValidator(_meanings)] = Field(default_factory=dict)
