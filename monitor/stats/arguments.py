"""Arguments as Python, numpy and pandas give them. pandas is not imported, since that is slow."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

# A whole number, or a date of the caller's own type, which is handed back as it came.
Day: TypeAlias = Any


def is_missing(value: Any) -> bool:
    """None, NaN, and pandas' NA and NaT."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # NA refuses to be true or false
        return True
    except ValueError:  # and so does a whole column
        return False


def _as_int(value: Any) -> int | None:
    try:
        return operator.index(value)
    except TypeError:
        # A column of whole numbers turns into floats as soon as one of them is missing.
        return int(float(value)) if isinstance(value, Real) and float(value).is_integer() else None


def whole_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """Return `value` as an int, or say what is wrong with the argument `name`."""
    number = _as_int(value)
    if number is None:
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if not least <= number <= most:
        allowed = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return number


def day_of(value: Any) -> Day:
    """A whole number as an int, and a date as it is."""
    if isinstance(value, np.datetime64) or hasattr(value, "toordinal") or hasattr(value, "start_time"):
        if not is_missing(value):
            return value
    elif (number := _as_int(value)) is not None:
        return number
    raise TypeError(f"day must be a whole number or a date, got {value!r}")


def number_of(day: Day) -> int:
    """A day's place in the order. A time of day is ignored, and a pandas Period counts by its start."""
    if isinstance(day, int):
        return day
    date = day.astype("datetime64[D]").item() if isinstance(day, np.datetime64) else day
    return int(getattr(date, "start_time", date).toordinal())


def group_of(value: Any) -> Hashable:
    """Missing values all become None. NaN equals nothing, so each such day would be a group of its own."""
    if type(value) is tuple:
        return tuple(map(group_of, value))
    if not isinstance(value, Hashable):
        raise TypeError(f"group must be hashable, such as a number or a string, got {value!r}")
    if (number := _as_int(value)) is not None:
        return number
    return None if is_missing(value) else value


def floats_of(values: Any) -> np.ndarray[Any, np.dtype[np.float64]]:
    """A new array, with NaN for whatever is missing or masked."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        cells = np.array(values, dtype=object)
        known = [math.nan if is_missing(cell) else cell for cell in cells.flat]
        array = np.array(known, dtype=np.float64).reshape(cells.shape)
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):
        array[np.ma.getmaskarray(values)] = np.nan
    return array
