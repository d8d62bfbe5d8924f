"""Links as the config that `precursor init` writes."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Sequence

from monitor.config import Link

_PREAMBLE = """\
# Written by `precursor init`: {links} links of about {miles:g} miles, with {stations} mainline stations.
# Every setting shows its default. Delete the links that you do not need.

timezone = "America/Los_Angeles"
variables = ["flow"]         # also "speed", "occupancy", or jointly "flow+speed"
incidents = "all"            # or "collisions", or a list of CHP codes
min_coverage = 0.5           # the share of a link's stations that a state needs
min_observed = 0             # percent; 0 keeps the values that PeMS has imputed
# from = 2022-01-01          # these three select days, here or in a link
# to = 2022-08-31
# exclude_dates = [2022-07-04]

[window]                     # only a day's first incident inside it counts
start = "06:00"
end = "14:00"

[gap]
lag = 1                      # in slots of 5 minutes
incident_free_days = "drop"  # or "keep"

[alerts]
lag = 3                      # further back, since reports come late
false_alerts_per_year = 0.05
matched_days = 10
"""


def config_text(links: Sequence[Link], miles: float) -> str:
    stations = sum(len(link.stations) for link in links)
    return _PREAMBLE.format(links=len(links), miles=miles, stations=stations) + "".join(map(_entry, links))


def _value(text: str) -> str:
    whole = text.isascii() and text.isdigit() and len(text) < 18 and str(int(text)) == text
    return text if whole else json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entry(link: Link) -> str:
    stations = ", ".join(map(_value, link.stations))
    if len(stations) > 80 and all(station.isdigit() for station in link.stations):
        stations = "\n" + textwrap.fill(stations, 96, initial_indent="    ", subsequent_indent="    ") + ",\n"
    return (
        f"\n[[link]]\nname = {_value(link.name)}\nfreeway = {_value(link.freeway)}\n"
        f"direction = {_value(link.direction)}\npostmiles = {list(link.postmiles or ())}\n"
        f"stations = [{stations}]\n"
    )
