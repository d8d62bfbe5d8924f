"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from monitor.config import Config
from monitor.engine.snapshot import Snapshot
from monitor.reports.pages.render import Renderer
from monitor.reports.sketch import Exhibit, Sketch
from monitor.reports.view import Page
from stream_sources.whole_files import write_whole

_MOST_BYTES = 9_500_000


def write_report(snapshot: Snapshot, path: Path) -> None:
    write_whole(path, report(snapshot))


def report(snapshot: Snapshot, paint: Callable[[Sketch, Config], object] = Sketch.drawn) -> bytes:
    """First without what it could do without, to see how much room that has under 10 MB."""
    drawn: dict[str, Exhibit] = {}

    def draw(sketch: Sketch) -> Exhibit:
        if sketch.title not in drawn:
            drawn[sketch.title] = Exhibit(paint(sketch, snapshot.config), sketch.basis)
        return drawn[sketch.title]

    def page(room: int) -> bytes:
        return Renderer(Page(snapshot, draw, live=False, query={}, room=room)).render("report.html")

    return page(_MOST_BYTES - len(page(0)))
