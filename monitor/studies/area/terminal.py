"""An area's findings for a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from monitor.config import Config
from monitor.reports.kind_words import commonest_kinds
from monitor.reports.sentences import amount, counted, share
from monitor.reports.terminal import Styled, print_table, say
from monitor.stats.scoring import CAP
from monitor.studies.area import words
from monitor.studies.area.results import AreaResult, AreaVerdict, ConditionResult
from stream_sources.clock import date_of

if TYPE_CHECKING:
    from rich.console import Console

_HEADER = ("Condition", "Of cases", "Of controls", "Rate ratio", "95% interval", "Evidence", "")


def print_areas(out: Console, areas: tuple[AreaResult, ...], config: Config, in_full: bool) -> None:
    for area in areas:
        span = f", {date_of(area.days[0])} to {date_of(area.days[-1])}" if area.days else ""
        span += f", incidents {words.hours(config)}" * ("hours" in config.area_study.model_fields_set)
        say(
            out,
            f'Area "{area.name}": {words.extent(area, config)}, {counted(len(area.days), "day")}{span}',
            "bold",
        )
        first = "" if area.first_alert is None else f"The first alert came on {date_of(area.first_alert)}."
        parts = (f"{words.headline(area)} ({counted(area.cases, 'case')}).", *words.lead(area, config))
        more = (words.missing_variables(area), first) if in_full or not area.alert else ()
        say(out, " ".join(filter(None, (*parts, *more))), "bold red" if area.alert or area.confirmed else "")
        if area.cases:
            print_table(out, _HEADER, [_row(one) for one in area.conditions if one.is_shown], range(1, 6))
        if area.cases and in_full:
            say(out)
            # With too little data, the summary has said where the incidents went.
            account = "" if area.verdict is AreaVerdict.TOO_LITTLE else words.account(area, config)
            kinds = f"By kind, the cases are: {named}." if (named := commonest_kinds(area.kinds)) else ""
            say(out, " ".join(filter(None, (account, kinds, words.lateness(area, config)))))
        for sentence, groups in words.group_tables(area):
            say(out)
            say(out, sentence, "bold")
            rows = [
                (one.name, f"{one.cases:,}", words.times(one.ratio.value), words.interval(one.ratio))
                for one in groups
            ]
            print_table(out, ("Group", "Cases", "Rate ratio", "95% interval"), rows, range(1, 4))
        if area.groups:
            say(out)
            say(out, f"{words.GROUPS_CAUTION} --groups writes every condition's.")
        say(out)
    notes = [words.scope(config, in_full)] if areas else []
    if in_full and any(area.cases for area in areas):
        starts = 1 / config.alerts.false_alerts_per_year
        ends = f"ends under {amount(starts / 2)}. Evidence stops at {amount(CAP * starts)}"
        notes.append(f"An alert starts at evidence of {amount(starts)}, and {ends}.")
        notes.append(f"{words.USUAL_CAUTION} {words.RATIO_CAUTION}")
    if any(notes):
        for note in (*filter(None, notes), ""):
            say(out, note)


def _row(one: ConditionResult) -> list[str | Styled]:
    estimate = one.estimate
    return [
        one.condition.name,
        *map(share, (estimate.share_of_cases, estimate.share_of_controls)),
        words.times(estimate.ratio.value),
        words.interval(estimate.ratio),
        "-" if one.evidence is None else amount(one.evidence),
        Styled(words.standing(one), "bold red" if one.alert else ""),
    ]
