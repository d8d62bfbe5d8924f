"""The rows of a survey's tables."""

from __future__ import annotations

from monitor.config import Config
from monitor.engine.survey import StationCoverage, Survey, Tally
from monitor.engine.surveying import OTHER_KINDS
from monitor.reports.cautions import least_share
from monitor.reports.incident_sentences import kind_name, rate_of

_KINDS = 8


def by_kind(survey: Survey) -> list[tuple[str, Tally]]:
    """The commonest, and the rest as one."""
    rows = [(kind, tally) for kind, tally in survey.kinds.items() if kind != OTHER_KINDS]
    rows = rows if len(rows) <= _KINDS + 1 else rows[:_KINDS]
    rest = [survey.total[column] - sum(tally[column] for _, tally in rows) for column in range(3)]
    if rest[0]:
        rows.append((OTHER_KINDS, Tally(int(rest[0]), int(rest[1]), int(rest[2]), survey.total.travel)))
    return [(kind_name(kind), tally) for kind, tally in rows]


def by_place(survey: Survey) -> list[tuple[str, Tally]]:
    """By the low end of the rate's interval, so that a short link does not lead by one incident."""

    def claim(row: tuple[str, Tally]) -> tuple[float, int]:
        rate = rate_of(row[1])
        return rate.low if rate else -1, row[1].incidents

    return sorted(((name, link.tally) for name, link in survey.links.items()), key=claim, reverse=True)


def by_coverage(survey: Survey, config: Config) -> list[tuple[str, StationCoverage]]:
    """Each station with its link, those with fewest readings first, and then the most imputed."""
    rows = [(name, station) for name, link in survey.links.items() for station in link.stations]
    return sorted(rows, key=lambda row: (round(least_share(row[1], config), 3), -(row[1].imputed or 0)))
