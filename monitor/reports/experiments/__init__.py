"""The paper's simulation study: its figures, and the numbers behind them."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

from monitor.reports.experiments import figures
from monitor.reports.experiments.runs import RUNS, SIZES, Row, measure
from stream_sources.simulators.paper import MODELS
from stream_sources.whole_files import drafted

__all__ = ["Row", "run", "table"]


def run(out: Path, seed: int = 0, sizes: Sequence[int] = SIZES, runs: int = RUNS) -> list[Row]:
    """Write the figures and `numbers.csv` into the folder `out`, and return the numbers."""
    out.mkdir(parents=True, exist_ok=True)
    rows = [row for model in MODELS for row in measure(model, seed, sizes, runs)]
    with drafted(out / "cdf_single_link.png") as draft:
        figures.cdfs(seed).savefig(draft, format="png")
    for network in figures.NETWORKS:
        with drafted(out / f"gap_{network}_link.png") as draft:
            figures.gap_against_size(network, rows).savefig(draft, format="png")
    header, lines = table(rows, every_size=True)
    with drafted(out / "numbers.csv") as draft, draft.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *lines])
    return rows


def table(rows: Sequence[Row], *, every_size: bool = False) -> tuple[list[str], list[list[str]]]:
    """A header and lines of text: means over the runs, for the sizes in the CDF figure unless told."""
    header = ["simulated model", "N", "cases", "gap", "bound", "baseline cases", "baseline gap"]
    shown = [row for row in rows if every_size or row.size in figures.CDF_SIZES]
    return header, [
        [
            row.model,
            str(row.size),
            f"{row.cases:.1f}",
            _mean(row.gaps),
            f"{row.bound:.3f}",
            f"{row.baseline_cases:.1f}",
            _mean(row.baseline_gaps),
        ]
        for row in shown
    ]


def _mean(gaps: Sequence[float]) -> str:
    return f"{sum(gaps) / len(gaps):.3f}" if gaps else ""
