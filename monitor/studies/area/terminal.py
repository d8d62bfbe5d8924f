"""An area's findings for a terminal."""

from __future__ import annotations

from collections import Counter

from rich.console import Console
from rich.text import Text

from monitor.config import Config
from monitor.reports.kind_words import commonest_kinds
from monitor.reports.sentences import amount, counted, share
from monitor.reports.terminal import print_table, say
from monitor.stats.scoring import CAP
from monitor.studies.area import words
from monitor.studies.area.results import AreaResult, AreaVerdict, ConditionResult
from stream_sources.clock import date_of

_HEADER = ("Condition", "Of cases", "Of controls", "Rate ratio", "95% interval", "Evidence", "")


def print_areas(out: Console, areas: tuple[AreaResult, ...], config: Config) -> None:
    for area in areas:
        span = f", {date_of(area.days[0])} to {date_of(area.days[-1])}" if area.days else ""
        say(
            out,
            f'Area "{area.name}": {counted(len(area.links), "link")}, {counted(len(area.days), "day")}{span}',
            "bold",
        )
        first = "" if area.first_alert is None else f" The first alert came on {date_of(area.first_alert)}."
        say(out, words.summary(area, config) + first, "bold red" if area.alert else "")
        say(out)
        if area.cases:
            print_table(
                out, _HEADER, [_row(one) for one in area.conditions if one.evidence is not None], range(1, 6)
            )
            say(out)
            # With too little data, the summary has said where the incidents went.
            account = "" if area.verdict is AreaVerdict.TOO_LITTLE else words.account(area, config)
            say(out, f"{account} {_kinds(area)}".strip())
    if any(area.cases for area in areas):
        starts = 1 / config.alerts.false_alerts_per_year
        ends = f"ends under {amount(starts / 2)}. Evidence stops at {amount(CAP * starts)}"
        say(out, f"An alert starts at evidence of {amount(starts)}, and {ends}.")
        say(out, f"{words.USUAL_CAUTION} {words.RATIO_CAUTION}")
        say(out)


def _row(one: ConditionResult) -> list[str | Text]:
    estimate = one.estimate
    return [
        one.condition.name,
        *map(share, (estimate.share_of_cases, estimate.share_of_controls)),
        words.times(estimate.ratio.value),
        words.interval(estimate.ratio),
        amount(one.evidence or 0),
        Text(words.standing(one), "bold red" if one.alert else ""),
    ]


def _kinds(area: AreaResult) -> str:
    kinds = commonest_kinds(
        Counter(one.incident.kind for _, cases in area.blocks_with_cases() for one in cases)
    )
    return f"By kind, the cases are: {kinds}." if kinds else ""
