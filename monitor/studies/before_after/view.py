"""How the changes are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from monitor.engine.snapshot import Snapshot
from monitor.reports.document import date_or_none
from monitor.reports.terminal import print_table, say
from monitor.reports.view import Sheet, View
from monitor.studies.before_after import words
from monitor.studies.before_after.factors import Factor
from monitor.studies.before_after.results import Evaluated, Findings
from stream_sources.names import road_name

if TYPE_CHECKING:
    from rich.console import Console

_FIGURES = ("before", "after", "expected", "cmf", "interval", "naive", "detectable")
COLUMNS = (
    *("name", "freeway", "direction", "postmile_from", "postmile_to", "date", "until", "days_before"),
    *("days_after", "before", "after", "expected", "cmf", "interval_low", "interval_high", "naive"),
    *("detectable", "problem", "simulated"),
)


def _rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_rounded, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _figures(factor: Factor | None) -> dict[str, Any]:
    return {name: _rounded(getattr(factor, name)) if factor else None for name in _FIGURES}


def _entry(one: Evaluated) -> dict[str, Any]:
    change, factors = one.change, sorted(other.cmf for other in one.untouched)
    return {
        "name": change.name,
        "freeway": road_name(change.system, change.freeway),
        "direction": change.direction,
        "postmiles": [change.low, change.high],
        "date": date_or_none(change.date),
        "until": date_or_none(change.until),
        "days_before": one.days_before if one.factor else None,
        "days_after": one.days_after if one.factor else None,
        **_figures(one.factor),
        "untouched": {"km": _rounded(one.untouched_km), "cmfs": _rounded(factors)} if one.factor else None,
        "problem": one.problem or None,
        "summary": words.change_summary(one),
    }


class ChangesView(View[None]):
    details: Findings

    def document(self) -> Mapping[str, Any]:
        pooled = self.details.pooled
        return {
            "changes": list(map(_entry, self.details.changes)),
            "pooled": pooled and _figures(pooled) | {"summary": words.summary(pooled)},
        }

    def sheets(self) -> Mapping[str, Callable[[], Sheet]]:
        return {"changes": lambda: Sheet(COLUMNS, self._rows())}

    def _rows(self) -> Iterator[list[object]]:
        for entry in map(_entry, self.details.changes):
            entry["postmile_from"], entry["postmile_to"] = entry["postmiles"]
            entry["interval_low"], entry["interval_high"] = entry["interval"] or (None, None)
            yield [entry.get(name, self.config.simulated) for name in COLUMNS]

    def files(self) -> Mapping[str, Callable[[Snapshot], bytes]]:
        return {"report": self._report}

    def _report(self, snapshot: Snapshot) -> bytes:
        from monitor.reports.pages.render import whole_page

        values = {"found": self.details, "tell": words, "snapshot": snapshot, "live": False}
        return whole_page(self, "evaluation.html", self.config, values)

    def sentences(self) -> Iterator[tuple[str, str]]:
        """A title and its text: for all together where they are several, and for each."""
        found = self.details
        if (pooled := found.pooled) and sum(bool(one.factor) for one in found.changes) > 1:
            yield words.POOLED, words.summary(pooled)
        for one in found.changes:
            yield f"{one.change.name} ({words.where(one, self.config)})", words.change_summary(one)

    def notebook(self) -> Iterator[str | Sheet]:
        yield Sheet(words.HEADER, words.rows(self.details))
        yield from (f"{title}: {text}" for title, text in self.sentences())

    def print(self, out: Console, snapshot: Snapshot, top: int | None) -> None:
        print_table(out, words.HEADER, words.rows(self.details), range(1, len(words.HEADER)))
        say(out)
        for title, text in self.sentences():
            say(out, title, "bold")
            say(out, text)
            say(out)
        say(out, f"{words.MEANING} {words.CAUTION}")
        say(out)
