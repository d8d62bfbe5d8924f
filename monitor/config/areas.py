"""The sections of the area study."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, Field

from monitor.config import values
from monitor.config.section import Name, Number, Section, Text


class Areas(Section):
    enabled: bool = True
    late_reports: Annotated[float, Number, Field(ge=0, le=0.5)] = 0.05


class Area(Section):
    name: Name
    links: Annotated[tuple[Text, ...], BeforeValidator(values.listed), Field(min_length=1)]
