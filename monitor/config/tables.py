"""The section that says how tables are read."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import (
    Field,
    PlainValidator,
)

from monitor.config import values
from monitor.config.section import (
    Section,
    Word,
)


class Tables(Section):
    date_order: Annotated[Literal["day-first", "month-first"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, PlainValidator(values.encoding)] | None = None
    columns: Annotated[dict[str, tuple[str, ...]], PlainValidator(values.columns)] = Field(
        default_factory=dict
    )
