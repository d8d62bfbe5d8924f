"""Links as the config that `precursor init` writes."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Sequence

from monitor.config import Config, Link
from stream_sources.clock import date_of

_PREAMBLE = """\
# Written by `precursor init`: {links} links of about {length}, with {stations} mainline stations.
# Every setting shows its value. Delete the links that you do not need.

timezone = {timezone}
{units:28} # "us" for miles and mph, or "metric" for km and km/h
{variables:28} # also "speed", "occupancy", or jointly "flow+speed"
{incidents:28} # "all", "collisions", or a list of kinds or CHP codes
{days:28} # "all", "weekdays" or "weekends"
{min_coverage:28} # the share of a link's stations that a state needs
{min_observed:28} # percent; 0 keeps the values that PeMS has imputed
{first:28} # these three select days, here or in a link
{last}
{excluded}
{simulated}
[window]                     # only a day's first incident inside it counts
start = "{window[0]}"
end = "{window[1]}"

[gap]
{gap_lag:28} # in slots of 5 minutes
{free:28} # "drop" or "keep"

[alerts]
method = {config.alerts.method:<19} # 1 gives the first release's evidence
{alerts_lag:28} # further back, since reports come late
false_alerts_per_year = {config.alerts.false_alerts_per_year}
matched_days = {config.alerts.matched_days}
"""


def config_text(config: Config, links: Sequence[Link], length: float) -> str:
    def date_line(key: str, day: int | None, example: str) -> str:
        return f"# {key} = {example}" if day is None else f"{key} = {date_of(day)}"

    excluded = ", ".join(str(date_of(day)) for day in sorted(config.exclude_dates))
    preamble = _PREAMBLE.format(
        config=config,
        links=len(links),
        length=f"{length:.3g} km" if config.units == "metric" else f"{length:g} miles",
        stations=sum(len(link.stations) for link in links),
        timezone=_quoted(config.timezone.key),
        units=f'units = "{config.units}"',
        variables=f"variables = [{', '.join(_quoted(variable.label) for variable in config.variables)}]",
        incidents='incidents = "all"'
        if config.incidents is None
        else f"incidents = [{', '.join(map(_quoted, sorted(config.incidents)))}]",
        days=f'days = "{config.days}"',
        min_coverage=f"min_coverage = {config.min_coverage:g}",
        min_observed=f"min_observed = {config.min_observed:g}",
        first=date_line("from", config.first_day, "2022-01-01"),
        last=date_line("to", config.last_day, "2022-08-31"),
        excluded=f"exclude_dates = [{excluded}]" if excluded else "# exclude_dates = [2022-07-04]",
        simulated="simulated = true\n" if config.simulated or any(link.simulated for link in links) else "",
        window=str(config.window).split("-"),
        gap_lag=f"lag = {config.gap.lag}",
        free=f'incident_free_days = "{config.gap.incident_free_days}"',
        alerts_lag=f"lag = {config.alerts.lag}",
    )
    return preamble + "".join(map(_entry, links))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(text: str) -> str:
    whole = text.isascii() and text.isdigit() and len(text) < 18 and str(int(text)) == text
    return text if whole else _quoted(text)


def _entry(link: Link) -> str:
    stations = ", ".join(map(_value, link.stations))
    if len(stations) > 80 and all(station.isdigit() for station in link.stations):
        stations = "\n" + textwrap.fill(stations, 96, initial_indent="    ", subsequent_indent="    ") + ",\n"
    return (
        f"\n[[link]]\nname = {_value(link.name)}\nfreeway = {_value(link.road)}\n"
        f"direction = {_value(link.direction)}\npostmiles = {list(link.postmiles or ())}\n"
        f"stations = [{stations}]\n"
    )
