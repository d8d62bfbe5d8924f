"""The section that says how tables are read."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import (
    Field,
    PlainValidator,
)

from monitor.config import values
from monitor.config.section import (
    Number,
    Section,
    Text,
    Word,
)


class Tables(Section):
    date_order: Annotated[Literal["day-first", "month-first"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, PlainValidator(values.encoding)] | None = None
    ignore_utc: Annotated[frozenset[str], PlainValidator(values.feeds)] = frozenset()
    clock: Annotated[Literal["hhmm", "hhmmss", "seconds", "minutes", "hours"], Word] | None = None
    step_seconds: Annotated[int, Number, Field(ge=300, le=900, multiple_of=300)] | None = None
    flow_unit: Annotated[Literal["per-row", "per-hour"], Word] = "per-row"
    speed_unit: Annotated[Literal["mph", "km/h", "m/s"], Word] | None = None
    variable: Text | None = None
    columns: Annotated[dict[str, tuple[str, ...]], PlainValidator(values.columns)] = Field(
        default_factory=dict
    )
