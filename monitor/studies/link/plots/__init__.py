"""A link's plots. This resamples and runs matplotlib, so the service leaves it to its plot process."""

from __future__ import annotations

from monitor.config import Config
from monitor.reports.sketch import Plot
from monitor.studies.link.page import MOST_TESTS, Drawing, Panel
from monitor.studies.link.plots.days import quality_plot, time_of_day_plot
from monitor.studies.link.plots.evidence import evidence_plot, learned_plot, rates_plot
from monitor.studies.link.plots.gaps import gap_over_time_plot, lags_plot
from monitor.studies.link.plots.looks import SHORT_LAG, Subject, only_at_short_lags
from monitor.studies.link.plots.states import curves_plot, scatter_plot
from monitor.studies.link.results import LinkResult, new_evidence

_SHORT_LAGS = (
    f"The gap stands out within {5 * SHORT_LAG} minutes of the incident, and fades at longer lags. An "
    "incident's time is that of its report, so the gap may come from its own queue."
)
_STUCK = (
    "Every case has the same state as the other days at risk, so there is nothing to compare. "
    "A detector may be stuck."
)
# Fewer cases may be alone in their risk sets, or tie by chance.
_STUCK_CASES = 5


def draw(config: Config, link: LinkResult) -> Drawing:
    """It needs a closed day."""
    panels = tuple(_panel(Subject(config, link, test)) for test in range(min(len(link.findings), MOST_TESTS)))
    times = [time_of_day_plot(config, link)] if link.incident_days else []
    return Drawing(link.last_day, panels, (*times, quality_plot(config, link)))


def _panel(subject: Subject) -> Panel:
    """A plot with nothing to show is left out."""
    plots: list[Plot | None] = []
    now = None if subject.now is None or subject.now.is_flat else subject.now
    if now:
        plots.append((scatter_plot if subject.is_vector else curves_plot)(subject, now))
    looks = subject.over_time()
    if not all(look.is_flat for look in looks):
        plots.append(gap_over_time_plot(subject, looks))
    if subject.finding.scored_cases:
        evidence = new_evidence(subject.config, subject.finding.variable, subject.days)
        plots += [
            evidence_plot(subject, evidence),
            learned_plot(subject, evidence),
            rates_plot(subject, evidence),
        ]
    by_lag = subject.by_lag()
    if any(look and not look.is_flat for look in by_lag.values()):
        plots.append(lags_plot(subject, by_lag))
    caution = _SHORT_LAGS if only_at_short_lags(by_lag) else ""
    if not now and subject.finding.cases >= _STUCK_CASES:
        caution = _STUCK
    return Panel(tuple(filter(None, plots)), caution)
