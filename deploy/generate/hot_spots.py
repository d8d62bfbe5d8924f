"""The overview's table of hot spots."""

from __future__ import annotations

from grafana_foundation_sdk.builders import common, table

from deploy.generate.panels import GREY, ORANGE, Column, sheet, worded

_FIRST = "Expected a year"


def panel() -> table.Panel:
    words = {0: ("may be chance", GREY), 1: ("above like places", ORANGE)}
    columns = [
        Column(title, f"max by (area, place) (precursor_hot_spot_{metric})", looks)
        for title, metric, looks in (
            (_FIRST, "expected_per_year", {"decimals": 1}),
            ("Excess a year", "excess_per_year", {"decimals": 1}),
            ("Marked", "marked", {"mappings": worded(words), "custom.cellOptions": {"type": "color-text"}}),
        )
    ]
    text = "Incidents with chance allowed for. With under a year of data, seasons are not allowed for."
    found = sheet("Each area's top kilometres", text, ("area", "place"), columns)
    found.no_value("No area has enough incidents with postmiles to rank its places")
    return found.sort_by([common.TableSortByFieldState().display_name(_FIRST).desc(True)])
