"""The station or the variable of a table that has it only in its path."""

from __future__ import annotations

import re
from collections.abc import Iterator

from stream_sources.formats.header import Whereabouts, heading
from stream_sources.names import plain, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import Unreadable

_KEYED = re.compile(r"(?:station|detector|sensor|site|vds)(?:_?id)?=(.+)")
_WORD = re.compile(r"\d+|[^\W\d_]+")
# An id is made of at most so many runs of digits or letters.
_RUNS = 12
_VARIABLES = {"flow": r"flows?|volumes?|counts?", "speed": r"speeds?", "occupancy": r"occupanc(?:y|ies)|occ"}


def _parts(where: Whereabouts) -> list[str]:
    """The nearest first."""
    return [plain(part) for part in (where.sheet, *reversed(re.split(r"[/\\]", where.path))) if part]


def station_in(where: Whereabouts, options: ReadOptions) -> str | None:
    """From a folder `station=ID`, or from the nearest name that holds just one id of the config's."""
    for depth, part in enumerate(_parts(where)):
        if keyed := _KEYED.fullmatch(part):
            return station_id(keyed[1])
        found = sorted(set(_ids(part, options.known_stations, near=depth < 2 + bool(where.sheet))))
        if len(found) > 1:
            cause = f"does not say which station it is for, and its name holds several: {', '.join(found)}"
            raise Unreadable("ambiguous_file", cause)
        if found:
            return found[0]
    return None


def _ids(part: str, known: frozenset[str], near: bool) -> Iterator[str]:
    words, reached = list(_WORD.finditer(part)), 0
    for index, first in enumerate(words):
        for last in reversed(words[index : index + _RUNS]):
            name = part[first.start() : last.end()]
            if name not in known or last.end() <= reached:
                continue
            # A short id turns up by chance, in a date or in "part-0".
            alone = name == part.partition(".")[0] or re.search(
                r"(?:station|detector|sensor|site|flow|speed|occupancy)[ _-]?$", part[: first.start()]
            )
            if len(name) > 2 or (near and alone):
                reached = last.end()
                yield name


def variables_in(text: str, options: ReadOptions) -> list[str]:
    """Those that a name speaks of."""
    spellings = {name: re.escape(heading(name)) for name in (*options.tested, *(options.variables or ()))}
    words = " ".join(_WORD.findall(plain(text))) + " | " + heading(text)
    found = [
        name for name, spelled in (spellings | _VARIABLES).items() if re.search(rf"\b(?:{spelled})\b", words)
    ]
    return [name for name in found if name in options.tested and heading(name) not in _VARIABLES] or found


def variable_in(where: Whereabouts, options: ReadOptions) -> tuple[str, str] | None:
    """The variable, and the name that gives it: the sheet's, the file's or a folder's just above."""
    for depth, part in enumerate(_parts(where)):
        found = variables_in(part, options)
        if found and (depth < 2 + bool(where.sheet) or "=" in part):
            if len(found) == 1:
                return found[0], part
            break
    return (options.variable, "") if options.variable else None
