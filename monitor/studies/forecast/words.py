"""The forecast and the watch list in words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.reports.sentences import counted, share
from monitor.studies.forecast.congestion import CONGESTED
from monitor.studies.forecast.curves import PLAIN_SIZE
from monitor.studies.forecast.days import AreaForecast
from monitor.studies.forecast.learning import Issue, Learned
from monitor.studies.forecast.model import WINDOW_DAYS
from monitor.studies.forecast.traffic import Traffic

CAUTION = (
    "The forecast is no evidence of a dependence, and raises no alert. Reports that come late flatter it, "
    "though hardly an hour ahead."
)
# A change of so much of the free speed is worth a word, and so is so much of the full flow.
_CHANGED, _HEAVY = 0.1, 0.8


def speed_unit(config: Config) -> str:
    return "km/h" if config.units == "metric" else "mph"


def why(config: Config, issue: Issue, traffic: Traffic, row: int, slot: int, easing: bool) -> str:
    """Of a spell's riskiest station. The plain model reads no traffic, so none is its reason."""
    rows, slots = np.array([row]), np.array([slot])
    if not traffic.known(rows, slots)[0]:
        return "its stations have stopped reporting"
    if easing:
        return "easing, and off the list soon if that lasts"
    inputs = traffic.at(issue.scales, rows, slots)
    speed, change, flow = (
        float(one[0]) if len(issue.coefficients) > PLAIN_SIZE else np.nan for one in inputs
    )
    reading = f"{traffic.speeds(rows, slots)[0]:.0f} {speed_unit(config)}"
    if change <= -_CHANGED:
        said = f"speed fell to {reading}"
    elif speed < CONGESTED:
        said = f"speed is back up to {reading}" if change >= _CHANGED else f"slow at {reading}"
    elif flow >= _HEAVY:
        return "heavy traffic" if np.isnan(speed) else f"heavy traffic at {reading}"
    else:
        return "this place has many incidents at this hour"
    return said + " in heavy traffic" * (flow >= _HEAVY)


def missing(area: AreaForecast) -> str | None:
    """Why the area has no forecast, if it has none."""
    if area.learned is None:
        return (
            "There is no forecast, since no station has a postmile, so no road can be cut into stretches. "
            "Add station metadata, or a table with station, freeway, direction and postmile."
        )
    if area.learned.days < WINDOW_DAYS:
        return f"The forecast starts after {WINDOW_DAYS} closed days, and has {area.learned.days} so far."
    if area.learned.model == "learning":
        return (
            "There is no forecast, since no incident has lain on a station's stretch. "
            "It takes those that have a freeway, a direction and a postmile."
        )
    return None


def summary(area: AreaForecast) -> str:
    if (sentence := missing(area)) or area.learned is None:
        return sentence or ""
    score = area.learned.score
    basis = (
        "The forecast reads the traffic, the place and the hour."
        if area.learned.model == "full"
        else "The traffic has shown no gain, so the forecast is by place and hour alone."
    )
    if not score.incidents:
        return f"{basis} It has not been scored on an incident yet."
    peers = [f"place and hour {share(score.captured('plain'))}"]
    if by_speed := score.speed_alone():
        peers.insert(0, f"speed alone {share(by_speed[1])}")
    peers.append(f"an hour ahead {share(score.captured('ahead'))}")
    return (
        f"{basis} On {counted(score.days, 'day')} that it had not seen, it flagged "
        f"{share(score.flagged())} of the station-slots 15 minutes ahead, and those held "
        f"{share(score.captured())} of {counted(score.incidents, 'incident')} ({', '.join(peers)})."
    )


class Rule(NamedTuple):
    """A row of the score's table."""

    name: str
    flagged: float | None
    captured: float | None


def rules(learned: Learned, config: Config) -> list[Rule]:
    score = learned.score
    models = {"The forecast, 15 minutes ahead": "shown", "The forecast, an hour ahead": "ahead"}
    models["Place and hour alone"] = "plain"
    found = [Rule(name, score.flagged(model), score.captured(model)) for name, model in models.items()]
    if by_speed := score.speed_alone():
        found.insert(
            1, Rule(f"Speed under {by_speed[0]:.0f} {speed_unit(config)}", score.flagged(), by_speed[1])
        )
    return found


def odds(learned: Learned) -> str:
    """What a flag and the totals are worth."""
    score = learned.score
    slots, incidents = score.flags["shown"]
    rare = f" One flagged station-slot in {slots / incidents:,.0f} had an incident." if incidents else ""
    return f"Observed over forecast is {score.observed_over_forecast:.2f}.{rare}"
