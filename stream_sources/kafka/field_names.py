"""A record's fields under our names, and in our words: `[tables.columns]` and `[tables.values]`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache

from stream_sources.formats.columns import ROLES
from stream_sources.formats.header import variable_name
from stream_sources.options import ReadOptions
from stream_sources.records import PEMS_VARIABLES
from stream_sources.tables.times import has_clock, time_of_day

_name = lru_cache(1024)(variable_name)
_MIDNIGHT = re.compile(r"[ T]00:00(?::00(?:\.0+)?)?Z?$")


class FieldNames:
    """The config's name for a field comes first, and then our own."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._columns = {role: tuple(map(_name, given)) for role, given in options.columns.items()}
        renamed = {name for given in self._columns.values() for name in given}
        off = {role for role, given in self._columns.items() if not given}
        self._dropped = (renamed - {*ROLES, *PEMS_VARIABLES, *options.tested}) | off

    def record(self, row: Mapping[str, object]) -> dict[str, object]:
        record = given = {_name(key): value for key, value in row.items()}
        if self._columns:
            record = {key: value for key, value in given.items() if key not in self._dropped}
            for role, names in self._columns.items():
                record.update((role, given[name]) for name in reversed(names) if name in given)
        for role in self._options.values.keys() & record.keys():
            if isinstance(value := record[role], str | int | float):
                meant = self._options.meaning(role, word := str(value))
                record[role] = value if meant == word else meant
        if "date" in record or "year" in record:
            _join_time(record)
        return record


def _join_time(record: dict[str, object]) -> None:
    """Where `time` is no more than a time of day, the date stands in other fields."""
    date, clock = record.get("date"), record.get("time")
    if date is None and None not in (parts := [record.get(part) for part in ("year", "month", "day")]):
        date = "-".join(f"{part!s:0>2}" for part in parts)
    if date is None:
        return
    day = _MIDNIGHT.sub("", str(date))
    if clock is None and record.get("hour") is not None and not has_clock(day):
        clock = ":".join(f"{record.get(part) or 0!s:0>2}" for part in ("hour", "minute", "second"))
    # These count from midnight in a unit that is not known, and must not pass for a time by themselves.
    is_count = type(clock) is int and (clock < 3e8 or (type(date) is int and date < 100_000))
    if is_count or time_of_day(str(clock)):
        record["time"] = f"{day} {clock}"
    elif clock is None and has_clock(str(date)):
        record["time"] = date
