"""One spelling for each station, road and incident code, however a file or the config writes it."""

from __future__ import annotations

import re
import unicodedata

_WHOLE = re.compile(r"(\d+)[.,]0+")
# A point groups thousands only in an id of six digits or more, as PeMS's are.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,\s']\d{3})+|[1-9]\d\d\.\d{3}|[1-9]\d{0,2}(?:\.\d{3}){2,}")
_EXPONENT = re.compile(r"([1-9])[.,](\d+)[eE]\+?(\d\d?)")
_ROAD = re.compile(r"(?:(?:i|sr|us|ca|hwy|route)[ -]?)?0*(\d+)(?:[.,]0+)?(?:[ -]?([nsew])b?)?")
_DIRECTIONS = {
    spelling: word[0].upper()
    for word in ("north", "south", "east", "west")
    for spelling in (word[0], word[0] + "b", word, word + "bound")
}


def plain(text: str) -> str:
    """Text without regard to letter case, spacing or the Unicode form of its accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.split()).casefold()


def identifier(text: str) -> str:
    """An id, also after a spreadsheet has taken it for a number."""
    text = text.strip()
    if text.isdigit():
        return text
    if _GROUPED.fullmatch(text):
        return re.sub(r"\D", "", text)
    # Only with all its digits: 4.00E+05 may have been any of a thousand stations.
    if (match := _EXPONENT.fullmatch(text)) and len(match[2].rstrip("0")) <= int(match[3]) <= len(match[2]):
        return match[1] + match[2][: int(match[3])]
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def station_id(text: str) -> str:
    return text if text.isascii() and text.isdigit() else identifier(plain(text))


def road(text: str) -> tuple[str, str]:
    """The freeway and, where given, the direction in `580`, `I-580` or `SR57-S`."""
    text = plain(text)
    if match := _ROAD.fullmatch(text):
        return match[1], (match[2] or "").upper()
    name, _, last = text.rpartition("-")
    return (name, _DIRECTIONS[last]) if name and last in _DIRECTIONS else (text, "")


def direction(text: str) -> str:
    """N, S, E or W for any spelling of those. Other agencies' words are kept, in capitals."""
    text = plain(text)
    return _DIRECTIONS.get(text, text.upper())


def corridor(freeway: str, heading: str) -> str:
    return f"{freeway}-{heading}"


def incident_code(description: str) -> str:
    """The description up to its first hyphen."""
    return identifier(re.split("[-\u2010-\u2015]", plain(description), maxsplit=1)[0]).upper()
