"""The JSON of an area's `forecast`, and of the watch list. Keys may be added, never changed."""

from __future__ import annotations

from typing import Any

from monitor.config import Config
from monitor.engine.snapshot import oldest_fresh_slot
from monitor.reports.document import silence
from monitor.reports.geojson import feature
from monitor.reports.sentences import moment
from monitor.studies.forecast import words
from monitor.studies.forecast.days import AreaForecast
from monitor.studies.forecast.watch import Listed, State, Watch
from stream_sources.records import SLOT, Station


def rounded(value: float | None) -> float | None:
    """The last digits of a matrix product differ between processors."""
    return None if value is None else float(f"{value:.6g}")


def entry(area: AreaForecast) -> dict[str, Any] | None:
    if area.learned is None:
        return None
    score = area.learned.score
    by_speed = score.speed_alone()
    figures = {
        "flagged": score.flagged(),
        "captured": score.captured(),
        "captured_by_speed": by_speed and by_speed[1],
        "captured_by_place_and_hour": score.captured("plain"),
        "captured_an_hour_ahead": score.captured("ahead"),
        "observed_over_forecast": score.observed_over_forecast,
    }
    return {
        "model": area.learned.model,
        "days": score.days,
        "scored": score.incidents,
        **{key: rounded(value) for key, value in figures.items()},
    }


def area_entry(area: AreaForecast) -> dict[str, Any]:
    return {"name": area.name, "forecast": entry(area), "forecast_summary": words.summary(area)}


def spell_entry(spell: Listed) -> dict[str, Any]:
    return {
        "id": spell.id,
        "area": spell.area,
        "freeway": spell.riskiest.freeway,
        "direction": spell.riskiest.direction,
        "postmiles": [round(end, 3) for end in spell.postmiles],
        "stations": [at.spelled or at.id for at in spell.stations],
        "since": moment(spell.since * SLOT),
        "expected_per_hour": rounded(spell.expected_per_hour),
        "times_usual": rounded(spell.times_usual),
        "why": spell.why,
    }


def standing(watch: Watch, config: Config, now: float) -> dict[str, Any]:
    """What goes with any spell: when it held, and whether to believe that it still does."""
    slot = watch.present.slot
    return {
        "time": None if slot is None else moment(slot * SLOT),
        "stale": slot is None or slot < oldest_fresh_slot(config, now),
        "simulated": config.simulated,
        "played": config.played,
    }


def watch_document(watch: Watch, unlisted: list[str], config: Config, now: float) -> dict[str, Any]:
    """`unlisted` says why areas have no list."""
    return {
        **standing(watch, config, now),
        "stations": watch.present.stations,
        **silence(watch.present.silent),
        "unknown": sum(state is State.UNKNOWN for state in watch.states.values()),
        "no_list": unlisted,
        "spells": [spell_entry(spell) for spell in watch.spells],
    }


def geojson(watch: Watch, unlisted: list[str], config: Config, now: float) -> dict[str, Any]:
    """The spells, and each station whose traffic is unknown. The rest of `watch_document` stands beside."""
    rest = watch_document(watch, unlisted, config, now)
    held = standing(watch, config, now)
    features = [
        _feature(spell.id, list(spell.stations), {"kind": "spell", **own, **held})
        for spell, own in zip(watch.spells, rest.pop("spells"), strict=True)
    ]
    for at in (at for at, state in watch.states.items() if state is State.UNKNOWN):
        place = {"freeway": at.freeway, "direction": at.direction, "postmile": at.postmile}
        features.append(
            _feature(at.id, [at], {"kind": "unknown", "station": at.spelled or at.id, **place, **held})
        )
    return {"type": "FeatureCollection", **rest, "features": features}


def _feature(name: str, stations: list[Station], properties: dict[str, Any]) -> dict[str, Any]:
    """It has no geometry where the metadata has no coordinates."""
    points = [
        (at.longitude or 0, at.latitude or 0) for at in stations if None not in (at.longitude, at.latitude)
    ]
    return feature([points] if points else [], properties) | {"id": name}
