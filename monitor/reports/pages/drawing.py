"""A link's, an area's or a survey's finished plots, as they pass from the worker to a page."""

from __future__ import annotations

from dataclasses import dataclass

from monitor.engine.area_results import AreaResult
from monitor.engine.link_results import LinkResult
from monitor.engine.survey import Survey

Drawable = LinkResult | AreaResult | Survey

# However many links and variables there are, a page draws no more tests than this.
MOST_TESTS = 30


@dataclass(frozen=True, slots=True)
class Plot:
    title: str
    caption: str
    # An SVG picture, in base64.
    image: str
    # Whether it takes the room of several.
    large: bool = False


@dataclass(frozen=True, slots=True)
class Panel:
    """The plots of one test."""

    plots: tuple[Plot, ...]
    caution: str = ""


@dataclass(frozen=True, slots=True)
class Drawing:
    last_day: int | None
    # One for each of the link's first tests.
    panels: tuple[Panel, ...]
    # The plots that hold for all its tests, an area's, or those of a survey's incidents.
    day_plots: tuple[Plot, ...]
    road_plots: tuple[Plot, ...] = ()
