"""What `PlotProcess` runs. Nothing may import it, or Python would warn at each start."""

from __future__ import annotations

from collections.abc import Iterator

from monitor.config import Config
from monitor.reports.sketch import Sketch
from stream_sources.workers import serve


def _answer(config: Config, sketch: Sketch) -> Iterator[tuple[object, str]]:
    try:
        yield sketch.drawn(config), ""
    except Exception as error:  # The service logs it, in its own format.
        yield None, f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    serve(_answer)
