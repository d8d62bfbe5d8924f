"""Times of day that are written as one number: 727, 072700, 26820 or a spreadsheet's 0.3104."""

from __future__ import annotations

import re
from collections.abc import Iterable

from stream_sources.names import identifier
from stream_sources.records import DAY, Unreadable
from stream_sources.tables.times import NO_TIME

_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d*)?(?:e-\d+)?|[.,]\d+", re.ASCII | re.IGNORECASE)
_SECONDS = {"days": DAY, "hours": 3600, "minutes": 60, "seconds": 1}
# What crash databases write for an unknown time.
_UNKNOWN = (2500, 9999, 999999)


def clock_number(text: str) -> float | None:
    text = text.strip() if text.strip().startswith("0") else identifier(text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def seconds_of(number: float, unit: str) -> int:
    """Since midnight, or NO_TIME."""
    if unit in _SECONDS:
        seconds = number * _SECONDS[unit]
        # Five decimals of a day are only good to a second.
        rounded = (
            round(seconds / 60) * 60 if abs(seconds - round(seconds / 60) * 60) < 0.5 else round(seconds)
        )
        return rounded if rounded <= DAY else NO_TIME
    hours, rest = divmod(int(number) * (100 if unit == "hhmm" else 1), 10_000)
    total = hours * 3600 + rest // 100 * 60 + rest % 100
    return total if number.is_integer() and rest < 6000 and rest % 100 < 60 and total <= DAY else NO_TIME


def clock_unit(words: Iterable[str], heading: str) -> str:
    """What a whole column's numbers count."""
    written = {word.strip(): number for word in words if (number := clock_number(word)) is not None}
    numbers = sorted({number for number in written.values() if number not in _UNKNOWN})
    if not numbers:
        return "hhmm"

    def fits(unit: str) -> bool:
        return 20 * sum(seconds_of(number, unit) == NO_TIME for number in numbers) <= len(numbers)

    top = numbers[-1]
    padded = {len(word) for word in written if word.isdigit() and word[0] == "0"}
    if top <= 1 and not all(number.is_integer() for number in numbers):
        return "days"
    if re.search("sec", heading):
        return "seconds"
    if top <= 24 and not padded - {1, 2}:
        return "hours"
    if fits("hhmm") and 6 not in padded:
        return "hhmm"
    if fits("hhmmss") and (6 in padded or top > DAY):
        return "hhmmss"
    if top > 2400 and fits("seconds") and not fits("hhmmss"):
        return "seconds"
    raise Unreadable(
        "ambiguous_file",
        f'cannot tell what time of day "{top:g}" is; set clock = "hhmm", "hhmmss", "seconds", "minutes" or '
        '"hours" under [tables] in the config',
    )
