"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from monitor.config import Config
from monitor.engine.link_results import LinkResult
from monitor.engine.snapshot import Snapshot
from monitor.reports.link_sentences import worth_showing
from monitor.reports.pages.drawing import MOST_TESTS, Drawable, Drawing
from monitor.reports.pages.render import Totals, ranking, render

_MOST_LINKS, _MOST_AREAS = 20, 10
_MOST_BYTES = 9_500_000


def write_report(snapshot: Snapshot, path: Path) -> None:
    from monitor.reports.pages.draw import draw

    path.write_bytes(report(snapshot, draw))


def report(snapshot: Snapshot, draw: Callable[[Config, Drawable], Drawing]) -> bytes:
    """Lists every link, and draws the top ones for as long as the file stays under 10 MB."""
    ranked, totals = ranking(snapshot), Totals.of(snapshot)
    areas = [
        (area, draw(snapshot.config, area) if at < _MOST_AREAS else None)
        for at, area in enumerate(snapshot.ranked_areas())
    ]

    surveyed = draw(snapshot.config, snapshot.survey) if snapshot.survey else None

    def page(sections: dict[int, str]) -> bytes:
        return render(
            "report.html",
            snapshot,
            live=False,
            ranked=ranked,
            totals=totals,
            sections=sections,
            areas=areas,
            surveyed=surveyed,
        )

    room = _MOST_BYTES - len(page({}))
    sections: dict[int, str] = {}
    for rank, link in _to_draw(ranked, len(snapshot.config.variables)):
        section = render(
            "link.html", snapshot, live=False, rank=rank, link=link, drawing=draw(snapshot.config, link)
        )
        room -= len(section)
        if room < 0:
            break
        sections[rank] = section.decode()
    return page(sections)


def _to_draw(ranked: list[tuple[int, LinkResult]], tests_each: int) -> list[tuple[int, LinkResult]]:
    """Networks have no evidence to lift them among the top links, so a few places are kept for them."""
    most = min(_MOST_LINKS, max(MOST_TESTS // tests_each, 1))
    with_days = [(rank, link) for rank, link in ranked if link.days]
    kept = [rank for rank, link in with_days if link.is_network][: most // 4]
    others = worth_showing([link for rank, link in with_days if rank not in kept], most - len(kept))
    chosen = {link.name for link in others}
    return [(rank, link) for rank, link in with_days if rank in kept or link.name in chosen]
