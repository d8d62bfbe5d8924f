"""The section that says how hot spots are ranked, and what an incident costs."""

from __future__ import annotations

import math
import re
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from monitor.config import values
from monitor.config.section import Number, Section, Word
from stream_sources import names

# The key of the cost of every kind that has none of its own.
OTHER = "OTHER"
_HIGHEST_COST = 1e15


def _amount(value: object) -> float:
    """In quotes, 1,500 and 1.500 may each be either of two numbers."""
    try:
        amount = float(values.text(values.number(value)))
    except ValueError:
        amount = math.nan
    if isinstance(value, str) and re.search(r"[1-9]\d*[.,]\d{3}\b", value):
        amount = math.nan
    if not 0 <= amount <= _HIGHEST_COST:
        raise ValueError("must be a plain number that is not negative, such as 15000")
    return amount


def _costs(value: object) -> dict[str, float]:
    """By kind, in order. It is empty where nothing costs anything."""
    costs: dict[str, float] = {}
    for kind, amount in value.items() if isinstance(value, dict) else [(OTHER, value)]:
        code = names.incident_code(values.text(kind))
        if (code := OTHER if code == "ALL" else code) in costs:
            raise ValueError(f'"{kind}" is given twice; keep one')
        try:
            costs[code] = _amount(amount)
        except ValueError as error:
            raise ValueError(f'"{kind}" {error}' if isinstance(value, dict) else str(error)) from None
    return dict(sorted(costs.items())) if any(costs.values()) else {}


class HotSpots(Section):
    top: Annotated[int, Number, Field(ge=1, le=200)] = 20
    rank_by: Annotated[Literal["expected", "excess"], Word] = "expected"
    cost: Annotated[dict[str, float], PlainValidator(_costs)] = Field(default_factory=dict)
    currency: Annotated[str, Field(max_length=12)] = ""
