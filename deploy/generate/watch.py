"""The overview's panels for the watch list and the forecast."""

from __future__ import annotations

from grafana_foundation_sdk.builders import table, timeseries

from deploy.generate.panels import Column, plot, sheet
from deploy.generate.queries import BY_LINK

_PLOTTED = 10
_SHARE = {"unit": "percentunit", "decimals": 0}


def panels() -> list[table.Panel | timeseries.Panel]:
    text = (
        "The wall says where they are. A gap in the line means no forecast or no readings, and no all-clear."
    )
    spells = plot("Spells to watch", text, "spells", {"{{area}}": "max by (area) (precursor_watch_spells)"})
    highest = f"topk({_PLOTTED}, max by ({BY_LINK}) (precursor_expected_incidents_per_hour))"
    text = f"The {_PLOTTED} links that expect most at each time, 15 minutes ahead."
    expected = plot("Expected incidents", text, "incidents an hour", {"{{link}}": highest})
    text = "Their newest reading lies over 20 minutes behind the newest of all, so the risk there is unknown."
    lines = {"{{link}}": f"max by ({BY_LINK}) (precursor_silent_stations) > 0"}
    silent = plot("Silent stations", text, "stations", lines)

    def peer(rule: str) -> str:
        return f'max by (area) (precursor_forecast_peer_captured_ratio{{rule="{rule}"}})'

    columns = [
        Column("Slots flagged", "max by (area) (precursor_forecast_flagged_ratio)", _SHARE),
        Column("Incidents in those", "max by (area) (precursor_forecast_captured_ratio)", _SHARE),
        Column("By speed alone", peer("speed"), _SHARE),
        Column("By place and hour", peer("place_and_hour"), _SHARE),
        Column("An hour ahead", peer("an_hour_ahead"), _SHARE),
    ]
    text = "On days that it had not seen. It is no evidence of a dependence."
    return [
        spells.min(0).decimals(0).no_value("There is no forecast, or the readings are stale"),
        expected.min(0).no_value("There is no forecast, or the readings are stale"),
        silent.min(0).decimals(0).no_value("None lies behind the others"),
        sheet("The forecast's score", text, ("area",), columns).span(12).height(8),
    ]
