"""What each study showed of some simulated days, kept so that no digit moves unnoticed.

    python -m tests.golden.kept

writes it anew, and refuses where a study's digits have moved and its version has not. A service would go on
showing that study's old figures from its cache.
"""

import html
import json
import lzma
import math
import re
import sys
import tempfile
from pathlib import Path

from monitor.studies import STUDIES
from tests.golden.scenes import Scene, outputs

PATH = Path(__file__).with_name("kept.json.xz")
_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[+-]?\d+)?)")
# By study: its keys of the JSON, its files, and how its metrics' names start.
_OWN = {
    "link": (
        ["links"],
        ["csv", "cases"],
        "gap|cases|evidence{|alert|rate|state|.*trajectories|coverage|observed",
    ),
    "area": (["areas"], ["conditions", "area-cases", "first-now"], "area|risk"),
    "forecast": (["areas"], [], "forecast|watch|expected|silent"),
    "hot_spots": (["areas"], [], "hot_spot"),
    "checks": (["incidents", "warnings"], [], "warnings"),
}
# The studies that add keys to an area's JSON. Those start with the study's name.
_IN_AREAS = ("forecast", "hot_spots")


def shown(code=None):
    """By study and title, as text. What stands under "" belongs to all."""
    found = outputs("faulty", code)
    with tempfile.TemporaryDirectory() as folder:
        config, files = (scene := Scene(Path(folder), code)).bridges(odd=True)
        found["odd-json"] = scene.call("replay", files, "--config", config, "--json").stdout
    by_study = {"": {"terminal": found["terminal"], "report": _text(found["report"])}}
    for study, (keys, files, metrics) in _OWN.items():
        own = by_study[study] = {title: found[title] for title in files}
        for title in ("json", "again-json", "odd-json"):
            parts = {key: _part(study, key, json.loads(found[title])[key]) for key in keys}
            own |= {f"{title} {key}": json.dumps(part, indent=1) for key, part in parts.items()}
        for title in ("first-metrics", "history"):
            if lines := re.findall(f"(?m)^precursor_(?:{metrics}).*", found[title]):
                own[title] = "\n".join(lines)
    return by_study


def _part(study, key, value):
    if key != "areas":
        return value
    return [
        {name: own for name, own in area.items() if next(filter(name.startswith, _IN_AREAS), "area") == study}
        for area in value
    ]


def _text(page):
    return html.unescape(re.sub(r"\s*\n\s*", "\n", re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page)))


def differ(one, other, words=True):
    """The first line that does. The last digit of an exponential differs between processors."""
    if not words:
        one, other = (" ".join(_NUMBER.findall(text)) for text in (one, other))
    for lines in zip([*one.splitlines(), ""], [*other.splitlines(), ""], strict=False):
        ours, theirs = map(_NUMBER.split, lines)
        numbers = zip(map(float, ours[1::2]), map(float, theirs[1::2]), strict=False)
        if ours[::2] != theirs[::2] or not all(math.isclose(*pair, rel_tol=1e-9) for pair in numbers):
            return lines
    return None


def kept():
    return json.loads(lzma.decompress(PATH.read_bytes()))


def versions():
    return {study.name: study.version for study in STUDIES if study.name in _OWN}


def unannounced(before, now):
    """The studies whose digits have moved while their version has not."""
    return [
        study
        for study, version in now["versions"].items()
        if before["versions"].get(study) == version
        and any(
            differ(text, now["shown"][study][title], False) for title, text in before["shown"][study].items()
        )
    ]


if __name__ == "__main__":
    fresh = {"versions": versions(), "shown": shown(*map(Path, sys.argv[1:]))}
    if PATH.exists() and (moved := unannounced(kept(), fresh)):
        sys.exit(
            f"the digits of {', '.join(moved)} have moved; mend that, or raise the version in its __init__.py"
        )
    PATH.write_bytes(lzma.compress(json.dumps(fresh).encode()))
