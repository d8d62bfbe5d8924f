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
from stream_sources.simulated import is_simulated_road


class Link(DaySelection):
    name: Name
    stations: Annotated[tuple[str, ...], PlainValidator(values.stations)] = ()
    freeway: Text = ""
    direction: Annotated[str, PlainValidator(values.direction)] = ""
    postmiles: Annotated[tuple[float, float], PlainValidator(values.postmiles)] | None = None
    _system: str = ""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        missing = [key for key in ("freeway", "direction", "postmiles") if not getattr(self, key)]
        if 0 < len(missing) < 3:
            both = ', which may be "both"' if missing == ["direction"] else ""
            raise ValueError(
                f"freeway, direction and postmiles go together; add {' and '.join(missing)}{both}"
            )
        if missing and not self.stations:
            raise ValueError(
                "add stations, or freeway, direction and postmiles to take them from the metadata"
            )
        # Only beside its direction can the W of I-35W be told from one.
        road = names.road_of(self.freeway, self.direction)
        self.__dict__["freeway"], self._system = road.freeway, road.system or self._system
        return self

    @property
    def system(self) -> str:
        """The prefix that the freeway was given with: "I", "US", "SR" or none."""
        return self._system

    @property
    def road(self) -> str:
        return names.road_name(self.system, self.freeway)

    @property
    def simulated(self) -> bool:
        return is_simulated_road(self.freeway, self.stations)

    @property
    def corridor(self) -> str:
        """Blank for a link with no road, or with both of its directions."""
        one_way = self.freeway and self.direction != names.BOTH
        return names.corridor(self.freeway, self.direction) if one_way else ""


class Network(Section):
    name: Name
    links: Annotated[tuple[Text, ...], BeforeValidator(values.listed), Field(min_length=1, max_length=16)]
