"""The one printer of Prometheus metrics, and the metrics of the input."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from numpy import format_float_scientific

from monitor import __version__
from monitor.config import Config
from monitor.engine.input_counts import REASONS
from monitor.engine.snapshot import Feeds
from monitor.reports.view import Family
from stream_sources.clock import unix_time
from stream_sources.records import DAY, NOTE_KINDS, SLOT

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SPELLED = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}


def printed(families: Iterable[Family]) -> bytes:
    """As prometheus-client prints them. That checks each name again for each sample, which is slow."""
    lines = []
    for family in families:
        name, labels = family.name, family.labels
        lines.append(heading(family))
        lines += [
            f"precursor_{name}{braced(tuple(zip(labels, values, strict=True)))} {number(value)}\n"
            for values, value in family.series
            if value is not None
        ]
    return "".join(lines).encode()


def number(value: float) -> str:
    """As prometheus-client spells it, whose import would add a twentieth to a restart."""
    text = format_float_scientific(float(value), trim="-") if 1e6 <= value < 1e16 else repr(float(value))
    return _SPELLED.get(text, text)


def heading(family: Family) -> str:
    name, kind = f"precursor_{family.name}", "counter" if family.name.endswith("_total") else "gauge"
    return f"# HELP {name} {family.text}\n# TYPE {name} {kind}\n"


@lru_cache(1 << 14)
def braced(labels: tuple[tuple[str, str], ...]) -> str:
    pairs = ",".join([f'{name}="{_escaped(value)}"' for name, value in sorted(labels)])
    return f"{{{pairs}}}" if pairs else ""


def _escaped(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def window_end(config: Config, day: int) -> float:
    """In Unix time."""
    return unix_time(day * DAY + config.window.end * SLOT, config.timezone)


def of_the_input(config: Config, feeds: Feeds) -> Iterator[Family]:
    records = (((feed,), feeds.records.get(feed, 0)) for feed in ("readings", "incidents"))
    yield Family("records_total", "Readings of the links' stations, and incidents.", ("feed",), records)
    # Every reason starts at 0, so that increase() sees the first skip.
    skipped = (((reason,), feeds.skipped.get(reason, 0)) for reason in sorted({*REASONS, *feeds.skipped}))
    yield Family("skipped_total", "Rows, files and messages left out.", ("reason",), skipped)
    noted = Counter(note.kind for note in feeds.warnings)
    text = "Warnings about input that was read all the same."
    yield Family("warnings", text, ("kind",), (((kind,), noted[kind]) for kind in NOTE_KINDS))
    reached = (((feed,), unix_time(time, config.timezone)) for feed, time in feeds.reached.items())
    yield Family("feed_timestamp_seconds", "The data's time that the feed has reached.", ("feed",), reached)
    yield Family("source_up", "1 while the folder or the broker can be read.", (), [((), feeds.source_up)])
    yield Family("consumer_lag_messages", "Kafka messages that wait to be read.", (), [((), feeds.lag)])
    yield from constants(config)


def constants(config: Config) -> Iterator[Family]:
    threshold = 1 / config.alerts.false_alerts_per_year
    yield Family("evidence_threshold", "Evidence at which an alert comes on.", (), [((), threshold)])
    text, build = (
        "The release, and whether its data is simulated.",
        (__version__, str(config.simulated).lower()),
    )
    yield Family("build_info", text, ("version", "simulated"), [(build, 1)])
