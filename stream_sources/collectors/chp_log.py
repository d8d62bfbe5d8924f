"""The entries in a reply of CHP's live log. Dispatchers' notes hold personal details, and are never read."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import quote
from xml.parsers import expat

from stream_sources.clock import day_of
from stream_sources.collectors.polls import Failure, Outcome
from stream_sources.placement import road_in
from stream_sources.records import DAY, Incident

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"([a-z]{3}) +(\d\d?) +(2\d{3}) +(0?[1-9]|1[0-2]):(\d\d) ?([ap])m", re.ASCII)
_POINT = re.compile(r"(\d{1,8}) ?: ?-?(\d{1,9})", re.ASCII)
_PROLOGUE = re.compile(r"\A(?:<\?[^>]*+>?\s*+|<!--[^>]*+>\s*+)*+")
_ROOT = re.compile(r"<State[\s/>]")
_VALUES = ("LogTime", "LogType", "Location", "LATLON")
_BARE_BRACKET = re.compile(r"<(?![A-Za-z_/?!])")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOT_IN_A_KIND = re.compile(r"^[^A-Za-z0-9]+|[^A-Za-z0-9/&().'-]+")
_LONGEST_VALUE = 200
# The parser holds each open tag, at some forty times its length. The log's are less than ten deep.
_DEEPEST = 10_000


@dataclass(frozen=True, slots=True)
class Entry:
    dispatch: str
    # With no postmile yet.
    incident: Incident
    # Whether it has an id, a time and a location, and whether it has the last of these.
    readable: bool
    located: bool


@dataclass
class Log:
    entries: list[Entry] = field(default_factory=list)
    # The dispatches that came whole, and whether the reply did.
    dispatches: set[str] = field(default_factory=set)
    whole: bool = False


def read_log(body: bytes) -> Log:
    """The whole entries up to where the reply breaks off. Raises Failure for what is not the log at all."""
    # The feed declares no encoding, and one stray character in a note must not hide the entries after it.
    text = _NOT_XML.sub(" ", body.decode("utf-8-sig", "replace")).lstrip()
    if not text:
        raise Failure(Outcome.EMPTY, "the reply is empty")
    # What comes first must be the root, which leaves no room for a DOCTYPE. The reply may end within it.
    start = _PROLOGUE.sub("", text, 1)
    if not (_ROOT.match(start) or "<State".startswith(start)):
        raise Failure(Outcome.ERROR_PAGE, "the reply is not CHP's log")
    # With each ampersand escaped the parser meets no entity, and a bare one is no error.
    escaped = _BARE_BRACKET.sub("&lt;", start.replace("&", "&amp;"))
    if "<![CDATA[" not in escaped:
        escaped = escaped.replace("]]>", "]]&gt;")
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.data
    with suppress(expat.ExpatError):
        parser.Parse(escaped, True)
        reader.log.whole = True
    if reader.log.whole and not reader.log.dispatches:
        raise Failure(Outcome.EMPTY, "the reply lists no dispatch")
    return reader.log


class _Reader:
    """Takes the parser's events, so that what came before a fault is kept and no note is held."""

    def __init__(self) -> None:
        self.log = Log()
        self._dispatch = ""
        self._values: dict[str, str] = {}
        self._reading = ""
        self._depth = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise expat.ExpatError
        self._reading = tag if tag in _VALUES else ""
        if self._reading:
            self._values[tag] = ""
        elif tag == "Log":
            self._values = {"ID": attributes.get("ID", "")[:_LONGEST_VALUE]}
        elif tag == "Dispatch":
            self._dispatch = attributes.get("ID", "").strip().upper()
            self.log.dispatches.discard(self._dispatch)

    def data(self, text: str) -> None:
        if self._reading:
            self._values[self._reading] = (self._values[self._reading] + text)[:_LONGEST_VALUE]

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._reading = ""
        if tag == "Log":
            self.log.entries.append(_entry(self._dispatch, self._values))
        elif tag == "Dispatch":
            self.log.dispatches.add(self._dispatch)


def _entry(dispatch: str, values: Mapping[str, str]) -> Entry:
    def value(name: str) -> str:
        return html.unescape(values.get(name, "")).strip().strip('"').strip()

    name, time = value("ID"), _time(value("LogTime"))
    # Neither may be taken for a formula, or for more than one cell, in whatever opens the table.
    name = re.sub("^-", "%2D", quote(name, safe=""))
    kind = _NOT_IN_A_KIND.sub(" ", value("LogType")).strip()
    incident = Incident(
        time or 0, name, kind, *road_in(value("Location")), None, "", *_point(value("LATLON"))
    )
    located = "Location" in values
    return Entry(dispatch, incident, bool(name and time and located), located)


def _time(text: str) -> int | None:
    """From `Jul  7 2026  3:54PM`, whatever the machine's language."""
    if not (match := _TIME.fullmatch(text.lower())):
        return None
    day, year, hour, minute = map(int, match.group(2, 3, 4, 5))
    try:
        time = datetime(year, _MONTHS.index(match[1]) + 1, day, hour % 12 + 12 * (match[6] == "p"), minute)
    except ValueError:
        return None
    return day_of(time) * DAY + time.hour * 3600 + minute * 60


def _point(text: str) -> tuple[float | None, float | None]:
    """From millionths of a degree, with the longitude's minus left off. 0 is unknown."""
    if match := _POINT.fullmatch(text):
        latitude, longitude = int(match[1]) / 1e6, int(match[2]) / 1e6
        if 0 < latitude <= 90 and 0 < longitude <= 180:
            return latitude, -longitude
    return None, None
