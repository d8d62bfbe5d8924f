"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from pathlib import Path

from monitor.outputs.pages.drawing import MOST_TESTS
from monitor.outputs.pages.render import Totals, ranking, render
from monitor.results import Snapshot

_MOST_LINKS = 20
_MOST_BYTES = 9_500_000


def write_report(snapshot: Snapshot, path: Path) -> None:
    """Lists every link, and draws the top ones for as long as the file stays under 10 MB."""
    from monitor.outputs.pages.draw import draw

    ranked, totals = ranking(snapshot), Totals.of(snapshot)
    most = min(_MOST_LINKS, max(MOST_TESTS // len(snapshot.config.variables), 1))

    def page(sections: dict[int, str]) -> bytes:
        return render("report.html", snapshot, ranked=ranked, totals=totals, sections=sections)

    room = _MOST_BYTES - len(page({}))
    sections: dict[int, str] = {}
    for rank, link in [(rank, link) for rank, link in ranked if link.days][:most]:
        section = render("link.html", snapshot, rank=rank, link=link, drawing=draw(snapshot.config, link))
        room -= len(section)
        if room < 0:
            break
        sections[rank] = section.decode()
    path.write_bytes(page(sections))
