"""Links, and the groups that are made of them."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    model_validator,
)

from monitor.config import values
from monitor.config.section import (
    DaySelection,
    Name,
    Section,
    Text,
)
from stream_sources import names


class Link(DaySelection):
    name: Name
    stations: Annotated[tuple[str, ...], PlainValidator(values.stations)] = ()
    freeway: Annotated[str, PlainValidator(lambda value: names.road(values.text(value))[0])] = ""
    direction: Annotated[str, PlainValidator(lambda value: names.direction(values.text(value)))] = ""
    postmiles: Annotated[tuple[float, float], PlainValidator(values.postmiles)] | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        missing = [key for key in ("freeway", "direction", "postmiles") if not getattr(self, key)]
        if 0 < len(missing) < 3:
            raise ValueError(f"freeway, direction and postmiles go together; add {' and '.join(missing)}")
        if missing and not self.stations:
            raise ValueError(
                "add stations, or freeway, direction and postmiles to take them from the metadata"
            )
        return self

    @property
    def corridor(self) -> str:
        return names.corridor(self.freeway, self.direction) if self.freeway else ""


class Network(Section):
    name: Name
    links: Annotated[tuple[Text, ...], BeforeValidator(values.listed), Field(min_length=1, max_length=16)]
