"""The incidents' kinds in words."""

from __future__ import annotations

from collections.abc import Mapping

from monitor.days.incidents import is_collision
from monitor.reports.sentences import counted

# They stand for all that are too rare to be named.
OTHER_KINDS, OTHER_COLLISIONS = "\0", "\0 COLLISION"
# The California Highway Patrol's codes. A store keeps a code without the words that follow it.
_CHP = {
    "1125": "traffic hazard",
    "1125A": "animal hazard",
    "1144": "fatality",
    "1166": "defective traffic signals",
    "1179": "collision, ambulance on its way",
    "1180": "collision, major injury",
    "1181": "collision, minor injury",
    "1182": "collision, no injury",
    "1183": "collision, injury unknown",
    "20001": "hit and run, with injury",
    "20002": "hit and run, no injury",
    "23114": "object flying from a vehicle",
    "BREAK": "traffic break",
    "CFIRE": "car fire",
    "CZP": "assist with construction",
    "MZP": "assist with maintenance",
    "TADV": "traffic advisory",
    "WW": "wrong-way driver",
}
_NAMED_KINDS = 3


def kind_name(kind: str) -> str:
    if kind in _CHP:
        return f"{_CHP[kind]} ({kind})"
    return {OTHER_KINDS: "other kinds", OTHER_COLLISIONS: "other collisions"}.get(
        kind, kind.lower()
    ) or "no kind given"


def commonest_kinds(kinds: Mapping[str, int]) -> str:
    """Blank where the input gives no kinds. Collisions are never among the "other"."""
    if not any(kinds):
        return ""
    ordered = sorted(kinds.items(), key=lambda item: (-item[1], item[0]))
    parts = [f"{count:,} {kind_name(kind)}" for kind, count in ordered[:_NAMED_KINDS]]
    others = sum(count for _, count in ordered[_NAMED_KINDS:])
    if collisions := sum(count for kind, count in ordered[_NAMED_KINDS:] if is_collision(kind)):
        further = any(is_collision(kind) for kind, _ in ordered[:_NAMED_KINDS])
        parts.append(counted(collisions, "other collision" if further else "collision"))
    return "; ".join(parts + [f"{others - collisions:,} other"] * (others > collisions))
