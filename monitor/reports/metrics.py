"""A snapshot as Prometheus metrics. A series with no value is left out."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from monitor import __version__
from monitor.config import Config
from monitor.engine.input_counts import REASONS
from monitor.engine.link_results import Finding, LinkResult
from monitor.engine.snapshot import Feeds
from stream_sources.clock import unix_time
from stream_sources.records import DAY, NOTE_KINDS, SLOT

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_OF_TEST: dict[str, tuple[str, Callable[[Finding], float | None]]] = {
    "gap": ("Largest distance between b1 and b2.", lambda test: test.gap),
    "gap_p_value": (
        "P-value of the gap, for one look.",
        lambda test: test.null.p_value if test.null else None,
    ),
    "gap_null_limit": (
        "Gap that chance alone stays under 95% of the time.",
        lambda test: test.null.limit if test.null else None,
    ),
    "cases": ("First incidents whose lagged state is known.", lambda test: test.cases),
    "evidence": ("Evidence that incident risk depends on the state.", lambda test: test.evidence),
    "alert": ("1 while the evidence holds an alert on.", lambda test: test.alert if test.scalar else None),
    "rate_ratio": (
        "Incident rate in the risky states over that in the others, during an alert.",
        lambda test: test.effect.rate_ratio if test.effect else None,
    ),
}
_OF_LINK: dict[str, tuple[str, Callable[[LinkResult], float | None]]] = {
    "trajectories": ("Closed days.", lambda link: len(link.days)),
    "incident_trajectories": ("Closed days with an incident in the window.", lambda link: link.incident_days),
    "pending_trajectories": (
        "Days that lie after the newest incident coverage.",
        lambda link: link.pending_days,
    ),
    "uncovered_trajectories": (
        "Days that lie in a hole of the incident coverage.",
        lambda link: link.uncovered_days,
    ),
    "missing_trajectories": (
        "Days between the first and the last that have no readings in the window.",
        lambda link: link.days_without_readings,
    ),
    "coverage_ratio": (
        "Share of states known, over the last 7 closed days.",
        lambda link: link.recent_coverage,
    ),
    "observed_ratio": (
        "Share of readings observed and not imputed, over the last 7 closed days.",
        lambda link: link.recent_observed,
    ),
}
_LEVELS = ("0.25", "0.5", "0.75")
# The labels' values, and the sample's.
_Rows: TypeAlias = Iterable[tuple[Sequence[str], float | None]]


def gauge(name: str, text: str, labels: Sequence[str], rows: _Rows) -> Metric:
    family = GaugeMetricFamily(f"precursor_{name}", text, labels=labels)
    for values, value in rows:
        if value is not None:
            family.add_metric(values, float(value))
    return family


@dataclass(frozen=True, eq=False)
class LinkCollector:
    config: Config
    links: Sequence[LinkResult]

    def collect(self) -> Iterator[Metric]:
        return itertools.starmap(gauge, self._gauges())

    def printed(self) -> bytes:
        """As `exposition` gives it. That checks each name again for each sample, which is slow."""
        lines = []
        for name, text, labels, rows in self._gauges():
            lines.append(f"# HELP precursor_{name} {text}\n# TYPE precursor_{name} gauge\n")
            pairs = ",".join(f'{label}="{{{labels.index(label)}}}"' for label in sorted(labels))
            line = f"precursor_{name}{{{{{pairs}}}}} ".format
            lines += [
                f"{line(*map(_escaped, values))}{floatToGoString(value)}\n"  # type: ignore[no-untyped-call]
                for values, value in rows
                if value is not None
            ]
        return "".join(lines).encode()

    def _gauges(self) -> Iterator[tuple[str, str, Sequence[str], _Rows]]:
        tests = [((link.name, test.variable.label), test) for link in self.links for test in link.findings]
        for name, (text, of_test) in _OF_TEST.items():
            yield (name, text, ("link", "variable"), ((labels, of_test(test)) for labels, test in tests))
        quartiles = (
            ((*labels, curve, level), value)
            for labels, test in tests
            for curve, values in zip(("b1", "b2"), test.quartiles or (), strict=False)
            for level, value in zip(_LEVELS, values, strict=True)
        )
        text = "Quartiles of the state before incidents (b1) and of the usual state (b2)."
        yield ("state_quantile", text, ("link", "variable", "curve", "level"), quartiles)
        for name, (text, of_link) in _OF_LINK.items():
            yield (name, text, ("link",), (((link.name,), of_link(link)) for link in self.links))
        ends = (
            ((link.name,), window_end(self.config, link.last_day))
            for link in self.links
            if link.last_day is not None
        )
        yield ("last_closed_day_timestamp_seconds", "End of the newest closed day's window.", ("link",), ends)


@lru_cache(1 << 16)
def _escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def window_end(config: Config, day: int) -> float:
    """In Unix time."""
    return unix_time(day * DAY + config.window.end * SLOT, config.timezone)


@dataclass(frozen=True, eq=False)
class FeedCollector:
    config: Config
    feeds: Feeds

    def collect(self) -> Iterator[Metric]:
        config, feeds = self.config, self.feeds
        records = CounterMetricFamily(
            "precursor_records", "Readings of the links' stations, and incidents.", labels=["feed"]
        )
        for feed in ("readings", "incidents"):
            records.add_metric([feed], feeds.records.get(feed, 0))
        yield records
        # Every reason starts at 0, so that increase() sees the first skip.
        skipped = CounterMetricFamily(
            "precursor_skipped", "Rows, files and messages left out.", labels=["reason"]
        )
        for reason in sorted({*REASONS, *feeds.skipped}):
            skipped.add_metric([reason], feeds.skipped.get(reason, 0))
        yield skipped
        noted = Counter(note.kind for note in feeds.warnings)
        text = "Warnings about input that was read all the same."
        yield gauge("warnings", text, ("kind",), (((kind,), noted[kind]) for kind in NOTE_KINDS))
        reached = (((feed,), unix_time(time, config.timezone)) for feed, time in feeds.reached.items())
        yield gauge(
            "feed_timestamp_seconds", "The data's time that the feed has reached.", ("feed",), reached
        )
        yield gauge("source_up", "1 while the folder or the broker can be read.", (), [((), feeds.source_up)])
        yield gauge("consumer_lag_messages", "Kafka messages that wait to be read.", (), [((), feeds.lag)])
        threshold = 1 / config.alerts.false_alerts_per_year
        yield gauge("evidence_threshold", "Evidence at which an alert comes on.", (), [((), threshold)])
        build = (__version__, str(config.simulated).lower())
        yield gauge(
            "build_info",
            "The release, and whether its data is simulated.",
            ("version", "simulated"),
            [(build, 1)],
        )


def exposition(collector: Collector) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(collector)
    return generate_latest(registry)
