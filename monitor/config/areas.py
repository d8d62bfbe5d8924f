"""The sections of the area study."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from monitor.config import values
from monitor.config.places import Link
from monitor.config.section import Name, Number, Section, Text
from monitor.config.suggestions import did_you_mean
from stream_sources import names
from stream_sources.formats.header import variable_name
from stream_sources.records import SLOTS_PER_DAY

GROUPINGS = ("corridor", "kind", "hours", "days", "context", "section")
# As in monitor.studies.area, which the config may not import. The others are columns of its sheets.
TAKEN_NAMES = frozenset(
    (
        *("slow", "jammed", "slowing", "unsteady", "fast", "heavy", "light", "dense"),
        *("area", "set", "case", "incident_id", "time", "kind", "freeway", "direction", "postmile", "link"),
        *(
            "site",
            "site_postmile",
            "stations",
            "controls",
            "context",
            "simulated",
            "slow_earlier",
            "slow_ahead",
        ),
    )
)
MOST_CONDITIONS = 24


def _groupings(value: object) -> tuple[str, ...]:
    words = [
        word for item in values.listed(value) for word in values.text(item).lower().replace(",", " ").split()
    ]
    for word in words:
        if word not in GROUPINGS:
            known = f"the choices are {', '.join(GROUPINGS)}"
            raise ValueError(
                f'has no "{word}"; {" ".join(filter(None, (did_you_mean(word, GROUPINGS), known)))}'
            )
    return tuple(dict.fromkeys(words))


def _hours(value: object) -> tuple[int, int]:
    """As slots. The end may lie before the start, and is then that of the next day."""
    given = dict(zip(("start", "end"), value, strict=False)) if isinstance(value, list | tuple) else value
    ends = given if isinstance(given, dict) and given.keys() == {"start", "end"} else values.window(given)
    start, end = values.slot(ends["start"]) % SLOTS_PER_DAY, values.slot(ends["end"])
    if start == end:
        raise ValueError('must be two different times of day; the whole day is "00:00-24:00"')
    return start, end or SLOTS_PER_DAY


def rising(value: object) -> frozenset[str]:
    ways = frozenset(names.direction(values.text(item)) for item in values.listed(value))
    if ways & {"", names.BOTH} or ways >= {"N", "S"} or ways >= {"E", "W"}:
        raise ValueError(
            'must be the directions in which postmiles rise, one of each pair, such as ["N", "E"]'
        )
    return ways


class Areas(Section):
    enabled: bool = True
    late_reports: Annotated[float, Number, Field(ge=0, le=0.5)] = 0.05
    hours: Annotated[tuple[int, int], PlainValidator(_hours)] = (0, SLOTS_PER_DAY)
    by: Annotated[tuple[str, ...], PlainValidator(_groupings)] = ()

    def takes(self, slot: int) -> bool:
        start, end = self.hours
        return start <= slot < end if start < end else not end <= slot < start


class Area(Section):
    """Of some links, or of a road between two postmiles."""

    name: Name
    links: Annotated[tuple[Text, ...], BeforeValidator(values.listed), Field(min_length=1)] = ()
    freeway: Text = ""
    direction: Annotated[str, PlainValidator(values.direction)] = ""
    postmiles: Annotated[tuple[float, float], PlainValidator(values.postmiles)] | None = None
    _road: Link | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        given = [key for key in ("freeway", "direction", "postmiles") if getattr(self, key)]
        if self.links and given:
            raise ValueError(
                f"has both links and {given[0]}; keep the links, or freeway, direction and postmiles"
            )
        if not self.links and len(given) < 3:
            missing = [key for key in ("freeway", "direction", "postmiles") if key not in given]
            fix = f"add {' and '.join(missing)}" if given else "or give freeway, direction and postmiles"
            raise ValueError(
                f"freeway, direction and postmiles go together; {fix}"
                if given
                else f'links is missing; add links = "...", {fix}'
            )
        if given and self._road is None:
            self._road = Link.model_validate({key: getattr(self, key) for key in ("name", *given)})
        return self

    @property
    def road(self) -> Link | None:
        """A link of the area's name, which is tested only as a part of it."""
        return self._road

    def with_road(self, road: Link) -> Area:
        copy = self.model_copy()
        copy._road = road
        return copy


class OwnCondition(Section):
    name: Name
    variable: Annotated[str, PlainValidator(lambda value: variable_name(values.text(value)))]
    below: Annotated[float, Number, Field(gt=0)] | None = None
    above: Annotated[float, Number, Field(ge=0)] | None = None
    relative: bool = False

    @model_validator(mode="after")
    def _one_sided(self) -> Self:
        if (self.below is None) == (self.above is None):
            raise ValueError("needs either below or above, as in below = 40")
        if self.relative and (self.below or self.above or 0) > 10:
            raise ValueError("with relative = true, its limit is a share of the usual, such as 0.8")
        if names.plain(self.name) in TAKEN_NAMES:
            raise ValueError(
                "that name is taken by one of the study's own conditions or columns; choose another"
            )
        return self
