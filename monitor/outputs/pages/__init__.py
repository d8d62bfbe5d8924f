"""The status page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from monitor.outputs.sentences import verdict_sentence
from monitor.results import Snapshot


class StatusPages:
    def page(self, snapshot: Snapshot, query: Mapping[str, Sequence[str]]) -> tuple[int, bytes]:
        lines = (
            f"{link.name}: {verdict_sentence(test, snapshot.config)}"
            for link in snapshot.links
            for test in link.findings
        )
        return 200, "".join(f"<p>{escape(line)}</p>" for line in lines).encode()

    def close(self) -> None:
        """Nothing is held."""
