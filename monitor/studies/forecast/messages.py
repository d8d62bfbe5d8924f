"""The watch list as messages, each about one spell as it starts, changes or ends."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from monitor.config import Config
from monitor.studies.forecast.document import spell_entry, standing
from monitor.studies.forecast.watch import State, Watch

# By a spell's id.
Messages: TypeAlias = dict[str, dict[str, Any]]


def listed(watch: Watch, config: Config, now: float) -> Messages:
    return {spell.id: spell_entry(spell) | standing(watch, config, now) for spell in watch.spells}


def news(told: Mapping[str, Mapping[str, Any]], watch: Watch, config: Config, now: float) -> Messages:
    """What follows the last message about each spell that has not ended. Each has all of its spell.

    One that was told with no `event` may never have arrived, and starts again.
    """
    held, found = standing(watch, config, now), Messages()
    spells = listed(watch, config, now)
    for name in sorted(told.keys() - spells.keys()):
        found[name] = {**told[name], **held, "event": "end", "cause": _cause(told[name], watch)}
    for name, spell in spells.items():
        if not told.get(name, {}).get("event"):
            found[name] = {**spell, "event": "start"}
        elif any(told[name][key] != value for key, value in spell.items()):
            found[name] = {**spell, "event": "change"}
    return found


def _cause(spell: Mapping[str, Any], watch: Watch) -> str:
    """Only `eased` says that the risk has fallen."""
    states = {
        state
        for area in watch.areas
        if area.name == spell["area"] and area.spells is not None
        for at, state in zip(area.stretches.stations, area.states.tolist(), strict=True)
        if (at.spelled or at.id) in spell["stations"]
    }
    if State.LISTED in states:
        return "merged"
    if State.ON in states:
        return "outranked"
    return "unknown" if State.UNKNOWN in states or not states else "eased"
