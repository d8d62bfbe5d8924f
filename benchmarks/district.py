"""Simulated district files, in PeMS's layout and at a real district's size."""

from __future__ import annotations

import gzip
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

FOLDER = Path(__file__).parents[1] / ".bench"
STATIONS, SLOTS, FILES = 3900, 288, 20
FIRST_STATION = 900_000
FIRST_DATE = date(2001, 1, 1)
_PER_ROAD = 130


def road(station: int) -> tuple[int, str, float]:
    """The freeway, direction and postmile of the station with this index."""
    number, place = divmod(station, _PER_ROAD)
    return 900 + number // 2, "NS"[number % 2], place / 2


def first_station(link: int, size: int) -> int:
    """Where a link's stations start along the roads, if no link may lie on two."""
    number, place = divmod(link, _PER_ROAD // size)
    return number * _PER_ROAD + place * size


def config(path: Path, links: int, size: int, spread: int = STATIONS) -> Path:
    """Links of `size` neighbouring stations, spread evenly over the first `spread`."""
    entries = ["simulated = true\n"]
    for link in range(links):
        first = link * (spread // size // links) * size
        freeway, direction, postmile = road(first_station(first // size, size))
        entries.append(
            f'[[link]]\nname = "simulated-{link}"\nfreeway = {freeway}\ndirection = "{direction}"\n'
            f"postmiles = [{postmile}, {postmile + size / 2 - 0.1}]\n"
            f"stations = {[FIRST_STATION + first + at for at in range(size)]}\n"
        )
    path.write_text("".join(entries))
    return path


def metadata(path: Path) -> Path:
    """A plain table of where the stations lie."""
    rows = ("{},{},{},{}\n".format(FIRST_STATION + at, *road(at)) for at in range(STATIONS))
    path.write_text("".join(["station,freeway,direction,postmile\n", *rows]))
    return path


def files(count: int = FILES) -> list[tuple[Path, Path]]:
    """Each day's station file and incident file. They are written once, and kept."""
    FOLDER.mkdir(exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(_day, range(count)))


def _day(number: int) -> tuple[Path, Path]:
    when = FIRST_DATE + timedelta(number)
    readings = FOLDER / f"simulated_station_5min_{when:%Y_%m_%d}.txt.gz"
    incidents = FOLDER / f"simulated_chp_incident_day_{when:%Y_%m_%d}.txt"
    if not incidents.exists():
        readings.write_bytes(gzip.compress(station_text(when, STATIONS), 6))
        incidents.write_text(incident_text(when, STATIONS))
    return readings, incidents


def station_text(when: date, stations: int) -> bytes:
    draw, rows = np.random.default_rng(when.toordinal()), SLOTS * stations
    station, slot = np.tile(np.arange(stations), SLOTS), np.repeat(np.arange(SLOTS), stations)
    lanes = 2 + station % 4
    usual = 15 + 90 * np.sin(np.pi * slot / SLOTS) ** 2
    flow = np.maximum(0, usual + draw.normal(0, 8, (5, rows))).round().astype(int)
    speed = (72 - flow / 12 + draw.normal(0, 1, flow.shape)).round(1)
    occupancy = (flow / 1500 + draw.uniform(0, 0.0002, flow.shape)).round(4)
    times = pl.Series([f"{when:%m/%d/%Y} {at // 12:02}:{at % 12 * 5:02}:00" for at in range(SLOTS)])
    roads = pl.DataFrame([road(at) for at in range(stations)], orient="row")[station]
    total = (flow * (np.arange(5)[:, None] < lanes)).sum(axis=0)
    columns = [times[slot], FIRST_STATION + station, np.full(rows, 99), *roads.get_columns()[:2]]
    columns += [np.full(rows, "ML"), (200 + station % 700) / 1000, 10 * lanes, np.full(rows, 100)]
    columns += [total, (total / lanes / 1500).round(4), speed[:2].mean(axis=0).round(1)]
    for lane in range(8):
        used = pl.Series(lane < lanes)
        for values in (np.full(rows, 10), flow[lane % 5], occupancy[lane % 5], speed[lane % 5]):
            columns.append(pl.select(pl.when(used).then(pl.Series(values))).to_series())
        columns.append(used.cast(pl.Int8))
    text = io.BytesIO()
    pl.DataFrame({str(at): column for at, column in enumerate(columns)}).write_csv(text, include_header=False)
    return text.getvalue().replace(b",0.", b",.")


def incident_text(when: date, stations: int, count: int = 1300) -> str:
    """As many as a statewide day has, but all in this district."""
    draw = np.random.default_rng(when.toordinal())
    places = zip(draw.integers(0, stations, count), draw.integers(0, 1440, count), strict=True)
    return "".join(
        f"{number},SIM,{when:%y%m%d},{when:%m/%d/%Y} {minute // 60:02}:{minute % 60:02}:00,"
        "1183-Trfc Collision,Simulated,Simulated,,,,,99,,,{},{},,{},,20\n".format(*road(station))
        for number, (station, minute) in enumerate(places)
    )
