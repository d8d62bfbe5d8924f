"""An area's answers at the top of a page, in words that need no glossary."""

from __future__ import annotations

from collections.abc import Iterator

from monitor.config import Config
from monitor.reports.sentences import counted
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.area import words
from monitor.studies.area.results import AreaResult, AreaVerdict


def found(area: AreaResult, config: Config) -> str:
    if area.verdict is AreaVerdict.TOO_LITTLE and area.days and area.incidents and not area.confirmed:
        return (
            f"A verdict takes {ENOUGH_CASES} incidents that can be compared with the same place and time on "
            f"other days. So far there are {area.cases}, of {area.incidents:,}."
        )
    return words.lead(area, config)[0].replace("The cases rule", "The data rules")


def sure(area: AreaResult, config: Config) -> Iterator[str]:
    if area.verdict is AreaVerdict.TOO_LITTLE and not area.confirmed:
        return
    basis = (
        f"The study rests on {counted(area.cases, 'incident')} on {words.extent_of_cases(area, config)} over "
        f"{counted(len(area.days), 'day')}, each compared with the same place and time on other days."
    )
    if area.verdict is AreaVerdict.NO_EVIDENCE and not area.confirmed:
        yield f"That is no proof of safety: the true figure may lie anywhere in the range. {basis}"
        return
    yield "Chance can hardly explain it. " * (area.alert or area.confirmed) + basis
    yield words.lead(area, config)[1]
