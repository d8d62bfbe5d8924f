"""One spelling for each station, road and incident code, however a file or the config writes it."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

_WHOLE = re.compile(r"(\d+)[.,]0+")
# A point groups thousands only in an id of six digits or more, as PeMS's are.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,\s']\d{3})+|[1-9]\d\d\.\d{3}|[1-9]\d{0,2}(?:\.\d{3}){2,}")
_EXPONENT = re.compile(r"([1-9])[.,](\d+)[eE]\+?(\d\d?)")

COMPASS = frozenset("NSEW")
# A link's direction where it takes both. An incident's where its source does not say which.
BOTH = "BOTH"
_WAY = r"(?:north|south|east|west|[nsew])(?:[ ./_-]{0,2}(?:bound|bnd|bd|b))?\.?"
_DIRECTION = re.compile(_WAY)
_EITHER = re.compile(
    r"(?:both|all|two)(?:[ -](?:directions|ways?))?|[nsew]b? ?[/&+] ?[nsew]b?|ns|ew|[雙双]向"
)
_NO_DIRECTION = re.compile(
    r"unk(?:nown)?|u|x|n/?a|none|null|nan|not (?:stated|known|applicable|reported)|\W*"
)
_SYSTEMS = {
    "I": r"i|ih|is|interstate",
    "US": r"u\.? ?s\.?|ush",
    # The states' own roads, most of which go by their postal codes.
    "SR": r"sr|sh|state|th|a[klrz]|c[aot]|de|fl|ga|hi|i[adln]|k[sy]|la|m[adeinost]|n[cdehjmvy]|o[hkr]|pa|ri"
    r"|s[cd]|t[nx]|ut|v[at]|w[aivy]",
}
_SYSTEM = "|".join(f"(?P<{name}>{spellings})" for name, spellings in _SYSTEMS.items())
_ROAD = re.compile(
    rf"(?:(?P<before>{_WAY})[ -]+)?(?:(?:{_SYSTEM})[ -]*)?"
    r"(?:(?:highway|hwy|freeway|fwy|route|rte|rt)\.?[ -]*)?"
    rf"(?:(?:no\.?|#) ?)?0*(?P<number>\d+)(?:[.,]0+)?(?P<letter>[a-z]\b(?![./]b))??"
    rf"(?:(?P<gap>[ ,_/(-]*)(?P<after>{_WAY})\)?)?"
)
_NAMED_ROAD = re.compile(rf"(.+?)(?:-({_WAY})|[ ,(]+((?=.*[bd]\.?\)?$){_WAY})\)?)")
# In Chinese and Japanese: a compass point with a word for "bound", and a class of road with its number.
_POINTS = {"北": "N", "南": "S", "東": "E", "东": "E", "西": "W"}
_BOUND = r"[往向]?(?P<point>[北南東东西])(?:向|行き?|上|下|方向)?"
_VARIANTS = str.maketrans("国臺县", "國台縣")
_DIGITS = "〇一二三四五六七八九"
_NUMBERED = (
    rf"(?:省道)?(?P<class>[國国台臺縣县])道? ?(?P<number>\d+|[{_DIGITS}]|十) ?(?P<branch>[甲乙丙丁戊己])?"
    rf" ?[號号]?[線线]?(?:高速)?(?:公路)?(?:[ (-]*{_BOUND}\)?)?"
)
# Interstates that split into a road E and a road W.
_SPLIT = ("35", "69")
# Other agencies write "Fire-Brush" too, so a code of letters counts only with CHP's own next word.
_CHP_CODE = re.compile(
    r"\d{4,5}[a-z]? ?-|animal-live|break-traffic|cfire-|chains-chain|cord-county|czp-|derail-derailed"
    r"|dot-request|fire-report|flood-roadway|fog-foggy|mzp-|slide-mud|spill-spilled|tadv-|ww-wrong"
)
_DASHES = dict.fromkeys(range(0x2010, 0x2016), "-")


def plain(text: str) -> str:
    """Text without regard to letter case, spacing or the Unicode form of its accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(text.strip("\0").split()).casefold()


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


class Road(NamedTuple):
    freeway: str
    direction: str = ""
    # "I", "US" or "SR", where the text gives a prefix.
    system: str = ""
    # The road's own text gives one direction, and another was given beside it.
    disputed: bool = False


def road_of(text: str, heading: str = "") -> Road:
    """The road in `580`, `SR57-S` or `NB Interstate 35W`, with the direction that is given beside it.

    The road's own direction wins, since a column may give the bearing from a cross street.
    """
    text, given = plain(text), direction(heading)
    if len(text) > 200:
        return Road(text, given)
    if match := _ROAD.fullmatch(text):
        system = next((name for name in _SYSTEMS if match[name]), "")
        name, after = match["number"] + (match["letter"] or ""), match["after"] or ""
        beside = direction(match["before"] or "") or given
        if len(after) == 1 and not match["letter"] and _is_letter(match, system, beside):
            name, after = name + after, ""
        own = direction(after or match["before"] or "")
    elif not text.isascii() and (match := re.fullmatch(_NUMBERED, text)):
        number = int(unicodedata.numeric(match["number"]) if len(match["number"]) == 1 else match["number"])
        name = f"{match['class'].translate(_VARIANTS)}{number}{match['branch'] or ''}"
        own, system = _POINTS.get(match["point"], ""), ""
    elif match := _NAMED_ROAD.fullmatch(text):
        name, own, system = match[1], direction(match[2] or match[3]), ""
    else:
        return Road(text, given)
    return Road(name, own or given, system, bool(own) and given in COMPASS and own != given)


def _is_letter(match: re.Match[str], system: str, beside: str) -> bool:
    """Whether the W of `35W` belongs to the name: no road that runs north has a carriageway W."""
    letter = match["after"].upper()
    across = beside in COMPASS and (letter in "NS") != (beside in "NS")
    split = match["number"] in _SPLIT and system in ("", "I") and letter in "EW"
    if match["gap"]:
        return split and across
    return across or beside == BOTH or (split and beside not in COMPASS)


def road(text: str) -> tuple[str, str]:
    """The freeway, and its direction where the text gives one."""
    return road_of(text)[:2]


def direction(text: str) -> str:
    """N, S, E, W or BOTH for any spelling of those, and "" for unknown. Other words are kept, in capitals."""
    text = plain(text)
    if _DIRECTION.fullmatch(text):
        return text[0].upper()
    if not text.isascii() and (match := re.fullmatch(_BOUND, text)):
        return _POINTS[match["point"]]
    return "" if _NO_DIRECTION.fullmatch(text) else BOTH if _EITHER.fullmatch(text) else text.upper()


def respelled(freeway: str, heading: str) -> tuple[str, str]:
    """A road and a direction as they are spelled now. Earlier releases kept those in Chinese as they came."""
    if freeway.isascii() and heading.isascii():
        return freeway, heading
    road = road_of(freeway, heading)
    return road.freeway, road.direction


def one_system(one: str, other: str) -> bool:
    """I-70 is not US-70, but 70 may be either."""
    return one == other or not one or not other


def are_alike(one: str, other: str) -> bool:
    """Whether two names may be one: they have the same numbers, and the letters of one abridge the other's.

    >>> [are_alike("a1", name) for name in ("autobahn 1", "1", "m1", "a11")], are_alike("35e", "35w")
    ([True, True, False, False], False)
    """
    numbers, others = ([int(run) for run in re.findall(r"\d{1,9}", name)] for name in (one, other))
    short, long = sorted((re.sub(r"[\W\d_]", "", plain(name)) for name in (one, other)), key=len)
    if numbers != others:
        return False
    if not numbers and (not short or short[0] != long[0]):
        return False
    letters = iter(long)
    return all(letter in letters for letter in short) or short.isascii() != long.isascii()


def road_name(system: str, freeway: str) -> str:
    return f"{system}-{freeway.upper()}" if system else freeway


def corridor(freeway: str, heading: str) -> str:
    return f"{freeway}-{heading}"


def incident_code(description: str, chp: bool = False) -> str:
    """An incident's kind. CHP's is the code before the first hyphen, and any other is the whole text."""
    text = plain(description).translate(_DASHES)
    return identifier(text.partition("-")[0] if chp or _CHP_CODE.match(text) else text).upper()
