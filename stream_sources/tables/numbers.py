"""Numbers, with a decimal point or comma, and with or without their thousands grouped."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from stream_sources.names import plain

# Past every limit, so that one comparison finds all that is not a usable number.
NOT_A_NUMBER = math.inf

_BLANKS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n")
)
# Nearly every number, and all of PeMS's: one that can be read in no other way.
_PLAIN = re.compile(r"\d+(?:\.\d\d?)?|0?\.\d+", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.ASCII)
_POST = re.compile(r"^(?:mp|mm|rp|km|pk|k)\.? ?(?=\d)")
_OFFSET = re.compile(r"(\d{1,5})k? ?(?:([+-]\d{0,2}[.,]\d+)|\+ ?(\d{3}))", re.ASCII)


def _tidy(text: str) -> str:
    return plain(text).replace("\u2212", "-")


def parse_number(text: str, decimal_mark: Callable[[str], str]) -> float:
    """NaN for a blank. `decimal_mark` is asked only about the likes of 1,234 and 1.234."""
    if _PLAIN.fullmatch(text):
        return float(text)
    text = _tidy(text)
    if text in _BLANKS:
        return math.nan
    if (either := _EITHER.fullmatch(text)) and either[1] != decimal_mark(text):
        return float(text.replace(either[1], ""))
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    return NOT_A_NUMBER


def parse_postmile(text: str, decimal_mark: Callable[[str], str]) -> float:
    """Also `MP 2.5`, a reference post with its offset as `002+0.500`, and km and metres as `K2+500`."""
    text = _POST.sub("", _tidy(text))
    if match := _OFFSET.fullmatch(text):
        offset = int(match[3]) / 1000 if match[3] else float(match[2].replace(",", "."))
        return round(int(match[1]) + offset, 6)
    return parse_number(text, decimal_mark)


def shown_mark(text: str) -> str | None:
    """The decimal mark that this number shows beyond doubt."""
    text = _tidy(text)
    if _EITHER.fullmatch(text):
        return None
    if _DECIMAL.fullmatch(text):
        return next((mark for mark in ".," if mark in text), None)
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or {".": ",", ",": "."}.get(grouped[2])
    return None


def is_number(text: str) -> bool:
    return math.isfinite(parse_number(text, lambda _: "."))


def number_text(number: float) -> str:
    """As text that has one reading. Three decimals would look like a group of thousands."""
    return str(int(number)) if number.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(number))
