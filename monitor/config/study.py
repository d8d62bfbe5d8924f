"""The sections that say what is tested, and how."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    PlainValidator,
    model_validator,
)

from monitor.config import values
from monitor.config.section import (
    Lag,
    Number,
    Section,
    Word,
)

# As in monitor.stats.changes, which the config may not import.
_GUARD_SLOTS = 9


class Window(Section):
    start: Annotated[int, PlainValidator(values.slot)] = 72
    end: Annotated[int, PlainValidator(values.slot)] = 168

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            fix = "Only an area's hours may cross midnight, with --hours or areas.hours"
            raise ValueError(
                f'start must lie before end, within one day; midnight at the end is "24:00". {fix}'
            )
        return self

    def __str__(self) -> str:
        return "-".join(f"{slot // 12:02}:{slot % 12 * 5:02}" for slot in (self.start, self.end))


class GapSettings(Section):
    lag: Lag = 1
    incident_free_days: Annotated[Literal["drop", "keep"], Word] = "drop"
    history_days: Annotated[int, Number, Field(ge=1)] | None = None


class Alerts(Section):
    method: Annotated[int, Number, Field(ge=1, le=2)] = 2
    lag: Lag = 3
    false_alerts_per_year: Annotated[float, Number, Field(ge=1e-9, lt=1)] = 0.05
    matched_days: Annotated[int, Number, Field(ge=2, le=100)] = 10

    @property
    def lead(self) -> int:
        """How many slots before the window the evidence at twice the lag reads, with its onset guard."""
        return 2 * self.lag + _GUARD_SLOTS
