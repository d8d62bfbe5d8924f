"""The section of the forecast and its watch list."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from monitor.config.section import Number, Section


class Forecast(Section):
    enabled: bool = True
    watch: Annotated[int, Number, Field(ge=1, le=100)] = 5
