"""Made-up days on which incidents come only with the two highest of ten flows."""

import json
from datetime import date, timedelta

from tests.pems import chp_day, station_day

ODD_NAME = """<b>I-580</b> "east" & 'west' $5 ${x} [red] a\\b (é|ü)"""
FIRST_DAY = date(2022, 1, 3)
_INCIDENTS = {180: ["06:42"], 190: ["06:17"]}


def config(*names, settings=""):
    """The first link has the incidents. The others lie further down the road, on the same station."""
    links = (
        f"[[link]]\nname = {json.dumps(name)}\nstations = [400001]\n"
        f'freeway = 580\ndirection = "E"\npostmiles = [{10 * index}, {10 * index + 5}]\n'
        for index, name in enumerate(names)
    )
    return f'{settings}\n[window]\nstart = "06:00"\nend = "07:00"\n{"".join(links)}'


def files(number, first=FIRST_DAY):
    """One day's readings and incidents, each as a file's name and text."""
    day, flow = first + timedelta(number), 100 + 10 * (number * 7 % 10)
    readings = station_day(day, {400001: flow}, "05:00", 24, observed=100 if number % 2 else 50)
    return [
        (f"d04_text_station_5min_{day:%Y_%m_%d}.txt", readings),
        (f"all_text_chp_incident_day_{day:%Y_%m_%d}.txt", chp_day(day, *_INCIDENTS.get(flow, []))),
    ]
