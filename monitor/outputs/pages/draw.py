"""All of a link's plots. This resamples and runs matplotlib, so the service leaves it to its worker."""

from __future__ import annotations

from monitor.config import Config
from monitor.outputs.pages.canvas import house_style
from monitor.outputs.pages.day_plots import quality_plot, time_of_day_plot
from monitor.outputs.pages.drawing import MOST_TESTS, Drawing, Panel
from monitor.outputs.pages.evidence_plots import evidence_plot, rates_plot
from monitor.outputs.pages.gap_plots import gap_over_time_plot, lags_plot
from monitor.outputs.pages.looks import SHORT_LAG, Subject, only_at_short_lags
from monitor.outputs.pages.state_plots import curves_plot, scatter_plot
from monitor.results import LinkResult, new_evidence

SHORT_LAG_CAUTION = (
    f"The gap is above its null limit only within {5 * SHORT_LAG} minutes of the incident. An incident's "
    "time is when it was reported, so this may be its own queue and no warning of it."
)


def draw(config: Config, link: LinkResult) -> Drawing:
    if not link.days:
        return Drawing(None, (), ())
    with house_style():
        tests = range(min(len(link.findings), MOST_TESTS))
        panels = tuple(_panel(Subject(config, link, test)) for test in tests)
        times = [time_of_day_plot(config, link)] if link.incident_days else []
        return Drawing(link.last_day, panels, (*times, quality_plot(config, link)))


def _panel(subject: Subject) -> Panel:
    """A plot with nothing to show is left out."""
    plots = []
    if subject.now:
        plots.append((scatter_plot if subject.is_vector else curves_plot)(subject, subject.now))
    if looks := subject.over_time():
        plots.append(gap_over_time_plot(subject, looks))
    if subject.finding.scalar:
        evidence = new_evidence(subject.config, subject.days)
        plots.append(evidence_plot(subject, evidence))
        if evidence.scored_cases:
            plots.append(rates_plot(subject, evidence))
    by_lag = subject.by_lag()
    if any(by_lag.values()):
        plots.append(lags_plot(subject, by_lag))
    return Panel(tuple(plots), SHORT_LAG_CAUTION if only_at_short_lags(by_lag) else "")
