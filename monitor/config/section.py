"""What the config's sections share: the kinds of value, and the check for unknown keys."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from monitor.config import values
from monitor.config.suggestions import did_you_mean
from stream_sources import names

LONGEST_LAG = 72
# The section in which a key belongs, or "" for the top. `model` fills it, for the sake of messages.
HOMES: dict[str, str] = {}


def _path(value: object, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), values.path(value))


Number = BeforeValidator(values.number)
Word = BeforeValidator(values.word)
Capitals = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)
Text = Annotated[str, PlainValidator(values.text)]
Name = Annotated[str, BeforeValidator(values.text), Field(max_length=200)]
FilePath = Annotated[Path, PlainValidator(_path)]
Day = Annotated[int, PlainValidator(values.day)]
Lag = Annotated[int, Number, Field(ge=1, le=LONGEST_LAG)]


def key_name(key: object) -> str:
    return names.plain(str(key)).replace("-", "_").replace(" ", "_")


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        tidy = {}
        for key, value in given.items():
            name = key_name(key)
            if name not in known and HOMES.get(name) == "":
                raise ValueError(
                    f'"{key}" does not belong here; move it to the top, above the first [section]'
                )
            if name not in known:
                home = HOMES.get(name)
                fix = f"it belongs under [{home}]" if home else did_you_mean(name, known)
                fix = fix or f"the keys here are {', '.join(known)}"
                raise ValueError(f'unknown key "{key}"; {fix}')
            if name in tidy:
                raise ValueError(f'"{name}" is given twice; keep one')
            tidy[name] = value
        return tidy


class DaySelection(Section):
    first_day: Day | None = Field(default=None, alias="from")
    last_day: Day | None = Field(default=None, alias="to")
    exclude_dates: Annotated[frozenset[int], PlainValidator(values.days)] = frozenset()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first_day is not None and self.last_day is not None and self.first_day > self.last_day:
            raise ValueError('"from" lies after "to"; swap them')
        return self
