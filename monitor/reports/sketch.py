"""What is to be drawn, and the plots that come of it."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass
from typing import Any

from monitor.config import Config


@dataclass(frozen=True, slots=True)
class Plot:
    title: str
    caption: str
    # An SVG picture, in base64.
    image: str
    # Whether it takes the room of several.
    large: bool = False
    # Places in it that lead somewhere: a name, an address, and the percent from the left and from the top.
    links: tuple[tuple[str, str, float, float], ...] = ()


@dataclass(frozen=True, slots=True)
class Sketch:
    # For the log. A newer sketch takes the place of one with the same title.
    title: str
    # The function that takes the config and `subject`, as "module:name", so that only who draws imports it.
    painter: str
    subject: Any
    # The drawing holds for as long as this is equal.
    basis: object
    # Whether a visitor's page waits a little for it.
    awaited: bool = True

    def drawn(self, config: Config) -> Any:
        from monitor.reports.pages.canvas import house_style

        with house_style():
            return pkgutil.resolve_name(self.painter)(config, self.subject)


@dataclass(frozen=True, slots=True)
class Exhibit:
    """What there is to show of a sketch. After a failure, `drawing` is still the last that was made."""

    drawing: Any = None
    basis: object = None
    failed: bool = False

    def is_of(self, sketch: Sketch) -> bool:
        return self.drawing is not None and (self.basis is sketch.basis or self.basis == sketch.basis)
