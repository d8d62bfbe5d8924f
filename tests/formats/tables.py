"""Small made-up tables, and what is read of them."""

import csv
import random
from datetime import datetime, timedelta

from tests.pems import read_with

START = datetime(2022, 1, 13, 7)
LINK = '[[link]]\nname = "A"\nstations = [400001]\nfreeway = "I-5"\ndirection = "N"\npostmiles = [1, 5]\n'


def saved(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header.split(",") if isinstance(header, str) else header, *rows])
    return path


def table(tmp_path, header, rows, config="", name="table.csv"):
    return read_with(f"{config}\n{LINK}", saved(tmp_path / name, header, rows))


def at(seconds):
    return START + timedelta(seconds=seconds)


def series(found, variable="flow", station="a"):
    """The values in the order of their slots."""
    return [value for (own, _), value in sorted(found.of(variable).items()) if own == station]


def first_slot(found, variable="flow"):
    return min(time for _, time in found.of(variable))[11:]


def draws(count, low, high, seed=0):
    draw = random.Random(seed)
    return [draw.randint(low, high) for _ in range(count)]


def crash_times(count=60, seed=0):
    """At all hours of twenty days."""
    minutes = sorted(random.Random(seed).sample(range(20 * 1440), count))
    return [datetime(2022, 1, 13) + timedelta(minutes=minute) for minute in minutes]
