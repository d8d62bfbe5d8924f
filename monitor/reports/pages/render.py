"""Fills the templates. Everything is escaped, and a name that a template does not know is an error."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from monitor import __version__
from monitor.config import Config
from monitor.reports import input_words, sentences
from monitor.reports.view import Page, View, next_steps, views

if TYPE_CHECKING:
    from jinja2 import Environment

_BLOCKS = "blocks.html"
_TEMPLATES = Path(__file__).parent / "templates"


class Renderer:
    """Of one page. `shared` are further values for all its templates."""

    def __init__(self, page: Page, **shared: Any) -> None:
        snapshot = page.snapshot
        headlines = [(found, view) for view in views(snapshot) if (found := view.headline())]
        headline, leader = max(headlines, key=lambda pair: pair[0].weight)
        self.shared = {
            "page": page,
            "snapshot": snapshot,
            "config": snapshot.config,
            "live": page.live,
            "threshold": 1 / snapshot.config.alerts.false_alerts_per_year,
            "headline": headline.text,
            "leader": leader,
            "slot": self._slot,
            **shared,
        }
        self.values = {view: view.page(page) for view in views(snapshot)}

    def render(self, template: str, view: View[Any] | None = None, **values: Any) -> bytes:
        """One of the pages' own templates, or of a view's."""
        own = {"view": view, **self.values[view]} if view else {}
        return (
            _environment(_folder(view) if view else None)
            .get_template(template)
            .render(self.shared | own | values)
            .encode()
        )

    def _slot(self, name: str) -> Markup:
        """The views' blocks of this name."""
        parts: list[str] = []
        for view, values in self.values.items():
            if (_folder(view) / _BLOCKS).exists():
                template = _environment(_folder(view)).get_template(_BLOCKS)
                if block := template.blocks.get(name):
                    parts += block(template.new_context({**self.shared, "view": view, **values}))
        return Markup("".join(parts))


def fragment(view: View[Any], template: str, page: Page, values: Mapping[str, Any]) -> Markup:
    """A part that a view renders ahead of the page, to see how large it is."""
    config = page.snapshot.config
    shared = {"snapshot": page.snapshot, "config": config, "live": page.live, "view": view}
    found = _environment(_folder(view)).get_template(template)
    return Markup(found.render(shared, threshold=1 / config.alerts.false_alerts_per_year, **values))


def whole_page(view: View[Any], template: str, config: Config, values: Mapping[str, Any]) -> bytes:
    """A file of a view's own, in which no other view has a part."""
    return (
        _environment(_folder(view)).get_template(template).render(values, config=config, view=view).encode()
    )


def _folder(view: View[Any]) -> Path:
    return Path(inspect.getfile(type(view))).parent / "templates"


@cache
def script(live: bool) -> Markup:
    """The one script of a report or a status page."""
    names = ("page.js", "live.js") if live else ("page.js",)
    return Markup("\n".join((_TEMPLATES / name).read_text("utf-8") for name in names))


def _with_code(text: str) -> Markup:
    return Markup("").join(
        Markup("<code>{}</code>").format(part) if at % 2 else part for at, part in enumerate(text.split("`"))
    )


def _legible(value: object) -> object:
    return sentences.legible(value) if type(value) is str else value


@cache
def _environment(folder: Path | None) -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader([*([folder] if folder else []), _TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_legible,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(words=sentences, inputs=input_words, version=__version__)
    environment.globals.update(script=script, next_steps=next_steps, with_code=_with_code)
    environment.filters.update(
        fixed=sentences.fixed,
        chance=sentences.chance,
        significant=sentences.significant,
        percent=sentences.percent,
        date=sentences.date,
        counted=sentences.counted,
        whole="{:,}".format,
    )
    return environment
