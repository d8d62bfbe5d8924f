"""The immutable snapshot from which every output is made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.config import Config
from monitor.days.incident_ledger import IncidentAccount
from monitor.engine.area_results import AreaResult, AreaVerdict
from monitor.engine.backtest import Backtest
from monitor.engine.input_counts import ReadAlike
from monitor.engine.link_results import LinkResult
from monitor.engine.signal import Signal
from monitor.engine.survey import Survey
from monitor.stats import q_values
from stream_sources.records import Note, Skip


@dataclass(frozen=True, slots=True)
class Feeds:
    """The health of the input. Counts are since the process started."""

    records: Mapping[str, int] = field(default_factory=dict)
    skipped: Mapping[str, int] = field(default_factory=dict)
    # By feed, the wall-clock time that it has reached.
    reached: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()
    # The first of what was skipped, without what is left out by design.
    skips: tuple[Skip, ...] = ()
    # None in a replay.
    source_up: bool | None = None
    lag: int | None = None
    # False while the stored days are being loaded.
    ready: bool = True
    # Of all that the store holds.
    incidents: IncidentAccount = field(default_factory=IncidentAccount)
    tables: tuple[ReadAlike, ...] = ()
    # By field, the headings that tables of unknown layout seem to have for it.
    suggested_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Snapshot:
    config: Config
    links: tuple[LinkResult, ...]
    # By link name and variable label.
    q_values: Mapping[tuple[str, str], float]
    feeds: Feeds
    areas: tuple[AreaResult, ...] = ()
    # The first is there only in a service, and the second, by area, only in a replay for a report.
    signal: Signal = field(default_factory=Signal)
    backtests: Mapping[str, Backtest] = field(default_factory=dict)
    # Both are there for a page, and the links' cross streets in any replay too.
    survey: Survey | None = None
    streets: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(config: Config, links: tuple[LinkResult, ...], feeds: Feeds) -> Snapshot:
        e_values = {
            (link.name, finding.variable.label): finding.e_value
            for link in links
            for finding in link.findings
            if finding.e_value is not None
        }
        # A shard sees only some of the configured tests.
        tests = len(config.links) * sum(len(variable.parts) == 1 for variable in config.variables)
        adjusted = q_values(list(e_values.values()), tests) if e_values else []
        return Snapshot(config, links, dict(zip(e_values, adjusted, strict=True)), feeds)

    def ranked_areas(self) -> list[AreaResult]:
        """By verdict, the strongest first."""
        return sorted(self.areas, key=lambda area: list(AreaVerdict).index(area.verdict))

    def ranked(self) -> list[LinkResult]:
        """Links with an alert first, and then by e-value."""
        return sorted(
            self.links, key=lambda link: (not any(test.alert for test in link.findings), -link.e_value)
        )
