"""The overview's panels for the areas, and for the live signal."""

from __future__ import annotations

from grafana_foundation_sdk.builders import table, timeseries

from deploy.generate import link
from deploy.generate.panels import BLUE, GREY, ORANGE, Column, logarithmic, painted, plot, sheet, worded
from deploy.generate.queries import BY_LINK, latest, over_time

_BY_CONDITION = "area, condition"
_SERVED = ("area", "precursor_area_cases")


def _latest(metric: str) -> str:
    return latest(metric, _BY_CONDITION, served=_SERVED)


def panels() -> list[table.Panel | timeseries.Panel]:
    words = {0: ("no alert", BLUE), 1: ("risk depends on it", ORANGE)}
    confirmed = {0: ("not confirmed", BLUE), 1: ("confirmed", ORANGE)}
    columns = [
        Column("Evidence", _latest("area_evidence"), {"decimals": 1}),
        Column(
            "Verdict",
            _latest("area_alert"),
            {"mappings": worded(words), "custom.cellOptions": {"type": "color-text"}},
        ),
        Column("Rate ratio", _latest("area_rate_ratio"), {"decimals": 2}),
        Column(
            "An hour before",
            f'label_replace({latest("area_confirmed", "area", served=_SERVED)}, "condition", "slow", "", "")',
            {"mappings": worded(confirmed), "custom.cellOptions": {"type": "color-text"}},
        ),
    ]
    text = "Every incident of many links, against the same place and time on like days."
    conditions = sheet("Areas, by condition", text, ("area", "condition"), columns).span(12).height(8)
    lines = {"{{area}} {{condition}}": over_time("area_evidence", _BY_CONDITION), "threshold": link.THRESHOLD}
    evidence = plot(
        "Areas: the evidence", "It moves when a block of ten like days is full.", "evidence", lines
    )
    risk = {"{{link}}": f"max by ({BY_LINK}) (precursor_risk_ratio) > 1"}
    text = (
        "The highest rate ratio among each link's stations that are in a risky condition. It is no forecast."
    )
    now = plot("Unusual risk now", text, "rate ratio", risk).min(1).span(24)
    return [
        conditions,
        logarithmic(painted(evidence, B=GREY)),
        now.no_value("None is marked, or the readings are stale"),
    ]
