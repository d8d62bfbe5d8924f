"""What both dashboards have: their pickers, their time ranges and the label of simulated data."""

from __future__ import annotations

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from deploy.generate import queries
from deploy.generate.panels import BLUE, ORANGE, SOURCE, figure

# From a demo that has just started to a whole backfill.
_RANGES = {
    "15 minutes": "15m",
    "6 hours": "6h",
    "7 days": "7d",
    "90 days": "90d",
    "year": "1y",
    "10 years": "10y",
}


def frame(uid: str, title: str) -> dashboard.Dashboard:
    ranges = dashboard.TimePicker().quick_ranges(
        [
            dashboard.TimeOption().display(f"Last {name}").from_val(f"now-{span}").to("now")
            for name, span in _RANGES.items()
        ]
    )
    others = dashboard.DashboardLink("Precursor").type(model.DashboardLinkType.DASHBOARDS).tags(["precursor"])
    source = dashboard.DatasourceVariable(queries.SOURCE_VARIABLE).label("Data source").type("prometheus")
    kind = figure(
        "Data",
        "Simulated if any data in the time range is. Simulated links are not real roads.",
        queries.simulated(),
        {0: ("Real data", BLUE), 1: ("Simulated data", ORANGE)},
    )
    board = dashboard.Dashboard(title).uid(uid).tags(["precursor"]).readonly().link(others.keep_time(True))
    board.time("now-6h", "now").timepicker(ranges).refresh("1m").tooltip(model.DashboardCursorSync.CROSSHAIR)
    return board.with_variable(source).with_panel(kind)


def picker(name: str, label: str, series: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(label.capitalize()).datasource(SOURCE)
    variable.query(f"label_values({series}, {label})").regex(queries.OFFERED_NAMES).allow_custom_value(False)
    return variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(model.VariableSort.NATURAL_ASC)


def finished(board: dashboard.Dashboard) -> model.Dashboard:
    """Numbers the panels, since the address of a shared panel holds its number."""
    built = board.build()
    for number, panel in enumerate(built.panels or (), 1):
        panel.id_val = number
    return built
