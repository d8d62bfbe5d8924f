"""A survey in words: the incidents' kinds and rates, and stations with few readings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from monitor.config import Config
from monitor.reports.kind_words import commonest_kinds, kind_name
from monitor.reports.sentences import amount, counted, some
from monitor.studies.overview.results import POOR_COVERAGE, Survey, Tally
from stream_sources.records import Note


class Rate(NamedTuple):
    """Per million vehicle-miles or vehicle-km."""

    value: float
    low: float
    high: float


def rate_of(tally: Tally) -> Rate | None:
    """With the exact 95% interval of a Poisson count."""
    from scipy.special import gammaincinv

    if not tally.travel:
        return None
    count, millions = tally.rated, tally.travel / 1e6
    low, high = float(gammaincinv(count, 0.025)) if count else 0.0, float(gammaincinv(count + 1, 0.975))
    return Rate(count / millions, low / millions, high / millions)


def rate_words(tally: Tally) -> tuple[str, str]:
    """The rate and its interval."""
    rate = rate_of(tally)
    return (
        ("-", "-") if rate is None else (_figure(rate.value), f"{_figure(rate.low)} to {_figure(rate.high)}")
    )


def _figure(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 10 else f"{value:.3f}" if value < 0.1 else amount(value)


def travel_unit(config: Config) -> str:
    return "million vehicle-km" if config.units == "metric" else "million vehicle-miles"


def kinds_sentence(survey: Survey) -> str:
    total = survey.total
    if not (kinds := commonest_kinds({kind: tally.incidents for kind, tally in survey.kinds.items()})):
        return ""
    which = f"the {counted(total.incidents, 'incident')} on the links"
    which += f" in the last {counted(len(survey.days), 'day')}" * survey.recent
    if len(survey.kinds) == 1:
        return f"There is one kind among {which}: {kind_name(*survey.kinds)}."
    if 0 < total.collisions < total.incidents:
        return f"Only {total.collisions:,} of {which} are collisions. By kind: {kinds}."
    return f"By kind, {which} are: {kinds}."


def rate_sentence(survey: Survey, config: Config) -> str:
    total = survey.total
    if not total.travel:
        return "There is no rate for the distance driven, which takes flow readings and the links' postmiles."
    value, interval = rate_words(total)
    text = f"There were {value} incidents per {travel_unit(config)} (95% interval {interval})"
    text += f", from {total.rated:,} in {amount(total.travel / 1e6)} {travel_unit(config)}."
    return text + " The others came where or while the traffic was not measured." * (
        total.rated < total.incidents
    )


def station_cautions(survey: Survey, config: Config, live: bool) -> Iterator[Note]:
    """A replay has warned already of the stations that have no readings at all."""
    stations = [(link, one) for link, of in survey.links.items() for one in of.stations if live or one.heard]
    for index, variable in enumerate(config.quantities):
        poor = sorted((one.shares[index], link, one.name) for link, one in stations)
        if none := [f'{name} (link "{link}")' for share, link, name in poor if not share]:
            yield Note("stations", f"there are no {variable} readings from {some(none)}")
        if few := [
            f'{name} ({share:.0%}, link "{link}")' for share, link, name in poor if 0 < share < POOR_COVERAGE
        ]:
            yield Note(
                "stations", f"under {POOR_COVERAGE:.0%} of the {variable} readings are there for {some(few)}"
            )
    if config.area_study.enabled and "speed" in survey.variables[len(config.quantities) :]:
        index = survey.variables.index("speed")
        if none := [one.name for _, one in stations if one.heard and not one.shares[index]]:
            so = "so an area can test only flow before the incidents near them"
            yield Note("stations", f"there are no speed readings from {some(none)}, {so}")
    if imputed := [
        f'{one.name} ({one.imputed:.0%}, link "{link}")' for link, one in stations if (one.imputed or 0) > 0.5
    ]:
        yield Note("stations", f"most readings were imputed, and not observed, at {some(imputed)}")
