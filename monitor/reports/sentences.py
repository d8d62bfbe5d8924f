"""Figures and names as the terminal, the pages and the plots write them."""

from __future__ import annotations

import unicodedata
import zlib
from collections.abc import Mapping, Sequence

from monitor.config import Config
from monitor.reports.escapes import printable
from stream_sources.clock import date_of, datetime_of

NONE = "\N{EN DASH}"
DOT = " \N{MIDDLE DOT} "
NOT_YET = "not enough for an alert yet"
_NAMED = 12


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def skipped_sentence(skipped: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in sorted(skipped.items()))
    return f"Skipped {reasons or 'nothing'}."


def amount(value: float) -> str:
    """Three significant digits, or all that come before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}" if 0 < value < 0.01 else f"{value:.0%}"


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")


def legible(text: str) -> str:
    """Spells out control characters, and the two others that would make a picture invalid XML."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def shortened(text: str, room: int) -> str:
    """Cut in the middle, since names tend to differ at their ends. `room` counts narrow letters."""
    text = legible(text)
    widths = [2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text]
    if sum(widths) <= room:
        return text
    half = (room - 1) // max(widths) // 2
    return f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"


def anchor(name: str) -> str:
    """Of a link's row in a report."""
    return f"row-{zlib.crc32(name.encode(errors='replace')):08x}"


def fixed(value: float | None) -> str:
    return NONE if value is None else f"{value:.3f}"


def chance(value: float | None) -> str:
    """A p-value or a q-value, which is never nil."""
    return "<0.001" if value is not None and value < 0.001 else fixed(value)


def distinct(values: Sequence[float]) -> list[str]:
    """With as many digits as it takes to tell them apart. A value that comes again is blank."""
    labels = [significant(value) for value in values]
    for digits in range(4, 8):
        if len(set(labels)) < len(set(values)):
            labels = [f"{value:.{digits}g}" for value in values]
    return ["" if label in labels[:at] else label for at, label in enumerate(labels)]


def significant(value: float | None) -> str:
    if value is None:
        return NONE
    return f"{value:.2e}" if abs(value) >= 1e7 else amount(value)


def percent(share: float | None) -> str:
    """Never rounded to none or all, unless it is that."""
    if share is None:
        return "not stated"
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{share:.1%}".replace(".0%", "%")


def date(day: int | None) -> str:
    return NONE if day is None else date_of(day).isoformat()


def moment(time: int) -> str:
    return datetime_of(time).isoformat(" ", "minutes")


def clock(slot: int) -> str:
    return f"{slot // 12:02}:{slot % 12 * 5:02}"


def lag_words(lag: int) -> str:
    return f"lag {lag} ({5 * lag} minutes)"


def joined(words: Sequence[object]) -> str:
    *most, last = map(str, words)
    return f"{', '.join(most)} and {last}" if most else last


def distance_unit(config: Config) -> str:
    return "km" if config.units == "metric" else "miles"
