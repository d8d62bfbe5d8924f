"""A publisher's health as Prometheus metrics."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor import __version__
from monitor.engine.input_counts import REASONS, InputCounts
from monitor.service.sending import REFUSED, Sender


@dataclass(frozen=True, eq=False)
class PublisherHealth:
    sender: Sender
    counts: InputCounts
    simulated: bool

    def collect(self) -> Iterator[Metric]:
        sender, own = self.sender, "precursor_publisher"
        yield GaugeMetricFamily(f"{own}_up", "1 while the brokers answer.", bool(sender.up))
        yield CounterMetricFamily(f"{own}_files", "Files that the brokers have taken.", sender.files)
        yield CounterMetricFamily(f"{own}_messages", "Messages that the brokers have taken.", sender.messages)
        text = "Files that the brokers refuse, and that wait."
        yield GaugeMetricFamily(f"{own}_refused_files", text, len(sender.refused))
        # These two are a monitor's as well, so the same rules and panels serve.
        skipped = CounterMetricFamily("precursor_skipped", "Rows and files left out.", labels=["reason"])
        counted = dict(self.counts.skipped)
        for reason in sorted({*REASONS, REFUSED, *counted}):
            skipped.add_metric([reason], counted.get(reason, 0))
        yield skipped
        text = "The release, and whether its data is simulated."
        build = GaugeMetricFamily("precursor_build_info", text, labels=["version", "simulated"])
        build.add_metric([__version__, str(self.simulated).lower()], 1)
        yield build

    def metrics(self) -> bytes:
        registry = CollectorRegistry(auto_describe=False)
        registry.register(self)
        return generate_latest(registry)
