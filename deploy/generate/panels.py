"""The three kinds of panel that the dashboards are made of. The colours suit colour-blind readers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.generate.queries import SOURCE_VARIABLE

SOURCE = model.DataSourceRef("prometheus", f"${{{SOURCE_VARIABLE}}}")
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#808080"

# By value, its text and its colour.
Words = Mapping[int, tuple[str, str]]


@dataclass(frozen=True)
class Column:
    title: str
    query: str
    # Grafana's field properties, by id.
    looks: Mapping[str, object] = field(default_factory=dict)


def worded(words: Words) -> list[model.ValueMapping]:
    return [model.ValueMap({str(value): model.ValueMappingResult(*word) for value, word in words.items()})]


def marked(limit: float, below: str, above: str) -> dict[str, object]:
    """A column's looks, where its values change colour at a limit."""
    return {"thresholds": _steps(limit, below, above).build(), "custom.cellOptions": {"type": "color-text"}}


def _steps(limit: float, below: str, above: str) -> dashboard.ThresholdsConfig:
    steps = [model.Threshold(None, below), model.Threshold(limit, above)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def _target(position: int, query: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).ref_id(chr(ord("A") + position)).expr(query)


def _properties(looks: Mapping[str, object]) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(name, value) for name, value in looks.items()]


def _fixed(colour: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(colour)


def figure(title: str, description: str, query: str, words: Words | None = None) -> stat.Panel:
    panel = stat.Panel().title(title).description(description).datasource(SOURCE).span(4).height(4)
    panel.with_target(_target(0, query).instant()).graph_mode(styles.BigValueGraphMode.NONE).no_value("none")
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    if words is None:
        return panel.color_mode(styles.BigValueColorMode.NONE)
    panel.mappings(worded(words)).color_scheme(_fixed(GREY))
    return panel.color_mode(styles.BigValueColorMode.BACKGROUND_SOLID)


def plot(title: str, description: str, axis: str, lines: Mapping[str, str]) -> timeseries.Panel:
    """`lines` holds the queries by their legends."""
    panel = timeseries.Panel().title(title).description(description).datasource(SOURCE).span(12).height(8)
    for position, (legend, query) in enumerate(lines.items()):
        panel.with_target(_target(position, query).range().legend_format(legend))
    legend_box = common.VizLegendOptions().show_legend(True).display_mode(styles.LegendDisplayMode.LIST)
    panel.legend(legend_box.placement(styles.LegendPlacement.BOTTOM))
    panel.tooltip(common.VizTooltipOptions().mode(styles.TooltipDisplayMode.MULTI))
    panel.color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC))
    return panel.axis_label(axis).line_width(2).line_interpolation(styles.LineInterpolation.STEP_AFTER)


def painted(panel: timeseries.Panel, **colours: str) -> timeseries.Panel:
    """Colours the lines by their queries' letters. Grey marks a limit, which is also dashed."""
    for letter, colour in colours.items():
        dashes = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}} if colour == GREY else {}
        panel.override_by_query(letter, _properties({"color": _fixed(colour).build(), **dashes}))
    return panel


def logarithmic(panel: timeseries.Panel) -> timeseries.Panel:
    return panel.scale_distribution(
        common.ScaleDistributionConfig().type(styles.ScaleDistribution.LOG).log(10)
    )


def sheet(title: str, description: str, labels: Sequence[str], columns: Sequence[Column]) -> table.Panel:
    """A row for each set of `labels`, which are all that the columns' queries may keep."""
    panel = table.Panel().title(title).description(description).datasource(SOURCE).span(24).height(9)
    names = {label: label.capitalize() for label in labels}
    for position, column in enumerate(columns):
        target = _target(position, column.query).instant().format(PromQueryFormat.TABLE)
        names[f"Value #{target.build().ref_id}"] = column.title
        panel.with_target(target)
        if column.looks:
            panel.override_by_name(column.title, _properties(column.looks))
    # Grafana leaves the letter out where only one query has answered.
    names["Value"] = columns[0].title
    layout = {
        "excludeByName": {"Time": True},
        "indexByName": {name: position for position, name in enumerate(names)},
        "renameByName": names,
    }
    panel.with_transformation(model.DataTransformerConfig(id_val="merge", options={}))
    return panel.with_transformation(model.DataTransformerConfig(id_val="organize", options=layout))


def linked(panel: table.Panel, url: str, first: str) -> table.Panel:
    """Makes each link's name lead to `url`, and puts the rows with the highest `first` on top."""
    panel.override_by_name("Link", _properties({"links": [{"title": "Open this link", "url": url}]}))
    return panel.sort_by([common.TableSortByFieldState().display_name(first).desc(True)])
