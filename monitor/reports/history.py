"""Each closed day's metrics, from the days up to it, as OpenMetrics that promtool can backfill."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryFile

from monitor.engine.snapshot import Snapshot
from monitor.reports.metrics import braced, constants, heading, window_end
from monitor.reports.view import Point, views
from stream_sources.whole_files import drafted

__all__ = ["write_history"]

# Some figures cost a pass over all the days so far: p-values, rate ratios and the gaps of vectors. They are
# worked out on so many days, so that the cost follows days x links, and left out on the others.
LOOKS = 24


def write_history(snapshot: Snapshot, path: Path) -> None:
    """A point stands at the end of its day's window. A link's last is what /metrics shows."""
    config, shown, days = snapshot.config, views(snapshot, "metrics"), set[int]()
    stamp = cache(partial(window_end, config))
    with ExitStack() as stack:
        # The format wants each metric's series together, and they come link by link.
        spools = {}
        for family in (*(family for view in shown for family in view.metrics()), *constants(config)):
            spools[family.name] = stack.enter_context(TemporaryFile())
            spools[family.name].write(heading(family).encode())

        def spill(points: Iterable[Point]) -> None:
            series = defaultdict(list)
            for name, labels, day, value in points:
                if value is not None:
                    days.add(day)
                    series[name, labels].append(
                        f"precursor_{name}{braced(labels)} {float(value)!r} {stamp(day):.0f}\n"
                    )
            for (name, _), lines in series.items():
                spools[name].write("".join(lines).encode())

        # The constants stand beside the first view's points.
        beside: list[int] = []
        for view in shown:
            for points in view.history():
                spill(points)
            beside = beside or sorted(days)
        for name, _, labels, [(values, value)] in constants(config):
            spill([(name, tuple(zip(labels, values, strict=True)), day, value) for day in beside])
        with drafted(path) as draft, draft.open("wb") as out:
            for spool in spools.values():
                spool.seek(0)
                shutil.copyfileobj(spool, out)
            out.write(b"# EOF\n")
