"""How the cost of a followed folder grows with its files, its days and the history that is held."""

from __future__ import annotations

import resource
import statistics
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import psutil

from benchmarks.measures import row
from tests.pems import chp_day, station_day
from tests.programs import Running, eventually, precursor, serving

_START = datetime(2005, 1, 3)
_LINK = '[[link]]\nname = "A"\nstations = [400001]\nfreeway = 580\ndirection = "E"\npostmiles = [1, 5]\n'
_CONFIG = "simulated = true\n" + _LINK


def _day(number: int) -> str:
    return f"{_START + timedelta(number):%Y-%m-%d}"


def _folder(root: str, config: str = _CONFIG) -> tuple[Path, Path]:
    (folder := Path(root, "in")).mkdir()
    (path := Path(root, "config.toml")).write_text(config)
    return folder, path


def _replay_seconds(folder: Path, config: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    precursor("replay", folder, "--config", config, "--json")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def _cpu(service: Running) -> float:
    return sum(psutil.Process(service.process.pid).cpu_times()[:4])


def _write_days(folder: Path, numbers: range) -> None:
    for number in numbers:
        flows = {400001: lambda slot, step=number: 300 + slot * step % 50}
        (folder / f"{number} readings").write_text(station_day(_day(number), flows, "13:20", 8))
        (folder / f"{number} chp").write_text(chp_day(_day(number), *["13:50"] * (number % 3 == 0)))


def _ratio(work: str, many: float, few: float, beside: str) -> None:
    row(work, f"{many:.3g} CPU s", f"{few:.3g} CPU s: {beside}", f"{many / few:.2f} x")


def files() -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as root:
        folder, config = _folder(root)
        (folder / "readings").write_text(station_day(_day(0), {400001: 300}))
        for count in (40, 400):
            for link in range(count):
                times = (f"{_day(day)} 09:07,{link or 'A'}\n" for day in range(link % 3, 730, 3))
                (folder / f"{link}.csv").write_text("time,link\n" + "".join(times))
            seconds.append(_replay_seconds(folder, config))
    _ratio("Replay of 400 incident tables", *reversed(seconds), "40 tables")


def days() -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as root:
        folder, config = _folder(root)
        for numbers in (range(500), range(500, 5000)):
            _write_days(folder, numbers)
            seconds.append(_replay_seconds(folder, config))
        _ratio("Replay of 5,000 days, two files each", *reversed(seconds), "500 days")
        with serving("run", "--config", config, "--follow", folder) as service:
            service.wait(lambda status: status["links"][0]["tests"][0]["p_value"], 600)
            time.sleep(5)
            before = _cpu(service)
            time.sleep(30)
            share = (_cpu(service) - before) / 30
    row("An idle service on 10,000 files", f"{share:.1%} of a core", "one core", f"{share:.3f} x")


def appends() -> None:
    """Over a dozen rows, each of which closes a day, with all that the service does meanwhile."""
    loads, costs, waits = [], [], []
    for count in (365, 3650):
        with tempfile.TemporaryDirectory() as root:
            folder, config = _folder(root, "incidents_complete = [2005-01-01, 2025-01-01]\n" + _CONFIG)
            times = (_START + timedelta(minutes=5 * slot) for slot in range(288 * count))
            lines = (f"{at:%Y-%m-%d %H:%M},400001,{300 + at.minute}\n" for at in times)
            (table := folder / "readings.csv").write_text("time,station,flow\n" + "".join(lines))
            call = ("run", "--config", config, "--follow", folder, "--state", Path(root, "state"))
            with serving(*call):
                pass
            with serving(*call) as service:
                loads.append(before := _cpu(service))
                for day in range(count, count + 12):
                    began = time.monotonic()
                    with table.open("a") as stream:
                        stream.write(f"{_day(day)} 13:55,400001,300\n")
                    eventually(lambda day=day: service.status()["links"][0]["days"] > day)
                    waits.append(time.monotonic() - began)
                costs.append((_cpu(service) - before) / 12)
    _ratio("Starting on a store of 10 years", *reversed(loads), "1 year")
    seen = f"seen after {statistics.median(waits):.1f} s, at most {max(waits):.1f} s"
    _ratio(f"An appended row at 10 years, {seen}", *reversed(costs), "at 1 year")
