"""Precursor's speed and memory, each beside a peer in the same run, as docs/performance.md shows them."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import polars as pl
from isal import igzip

from benchmarks import (
    district,
    following,
    gap_speed,
    hot_spot_speed,
    kafka_speed,
    service_speed,
    signal_speed,
    sizing,
)
from benchmarks.measures import MIB, heading, in_turns, peak_memory, row
from tests.programs import precursor

_DATA = Path(os.environ.get("PRECURSOR_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def _replay_call(links: int, count: int) -> list[object]:
    config = district.config(district.FOLDER / f"{links}.toml", links, 10)
    return ["replay", *(path for day in district.files(count) for path in day), "--config", config, "--json"]


def replay() -> None:
    days = district.files()

    def polars() -> None:
        for path, _ in days:
            pl.read_csv(path, has_header=False, columns=[0, 1, 8, 9, 10, 11])

    def inflate() -> None:
        for path, _ in days:
            with igzip.open(path) as stream:
                while stream.read(MIB):
                    pass

    calls = {links: partial(precursor, *_replay_call(links, len(days))) for links in (6, 390)}
    peer, floor, *ours = (seconds / len(days) for seconds in in_turns(polars, inflate, *calls.values()))
    for links, own in zip(calls, ours, strict=True):
        work = f"Replay, {links} links of 10 stations, a district file"
        row(work, f"{own:.3f} s", f"{peer:.3f} s: polars reads 6 columns", f"{own / peer:.2f} x")
    alone = f"{floor:.3f} s: one core only inflates the file"
    row("Replay, 6 links, again", f"{ours[0]:.3f} s", alone, f"{ours[0] / floor:.2f} x")


def forecast() -> None:
    """It needs the stations' postmiles, which the other replays do without."""
    *call, config, flag = _replay_call(390, district.FILES)
    call.insert(1, district.metadata(district.FOLDER / "stations.csv"))
    off = config.with_name("no-forecast.toml")
    off.write_text(f"{config.read_text()}[forecast]\nenabled = false\n")
    if json.loads(precursor(*call, config, flag).stdout)["areas"][0]["forecast"]["scored"] == 0:
        raise AssertionError("the forecast has scored no incident")
    on, without = in_turns(*(partial(precursor, *call, one, flag) for one in (config, off)))
    work = f"Replay with the forecast, 390 links, {district.FILES} district files"
    row(work, f"{on:.1f} s", f"{without:.1f} s: with it off", f"{on / without:.2f} x")


def memory() -> None:
    """Two files fill no block of the area study, so twice the files show better whether it stays flat."""
    for links in (6, 390):
        for counts in ((district.FILES, 2), (2 * district.FILES, district.FILES)):
            many, few = (peak_memory(*_replay_call(links, count)) / MIB for count in counts)
            work, beside = f"Peak memory, {links} links, {counts[0]} files", f"the same at {counts[1]} files"
            row(work, f"{many:.0f} MiB", f"{few:.0f} MiB: {beside}", f"{many / few:.2f} x")


def orange() -> None:
    folder = _DATA / "orange"
    if not folder.is_dir():
        row("The Orange replay", "not measured: PRECURSOR_TEST_DATA names the real data's folder", "", "")
        return
    books = [path for path in (folder / "downloads").rglob("*.xlsx") if path.stat().st_size]
    own, peer = in_turns(
        partial(precursor, "replay", folder / "downloads", "--config", folder / "default.toml"),
        lambda: [pd.read_excel(path, sheet_name=None, engine="calamine") for path in books],
        rounds=5,
    )
    read = f"{peer:.2f} s: pandas and calamine read its {len(books)} workbooks"
    row("The Orange replay", f"{own:.2f} s", read, f"{own / peer:.2f} x")


def replays() -> None:
    """Beside the last release's."""
    calls = {
        f"{links} links, {district.FILES} district files": _replay_call(links, district.FILES)
        for links in (6, 390)
    }
    if _DATA.is_dir():
        calls["Orange"] = ["replay", _DATA / "orange/downloads", "--config", _DATA / "orange/default.toml"]
        calls["Taiwan"] = ["replay", _DATA / "taiwan/south", "--config", _DATA / "taiwan/taiwan.toml"]
    codes = (None, sizing.release())
    for name, call in calls.items():
        sizing.compare(
            f"Replay, {name}", *in_turns(*(partial(precursor, *call, cwd=at) for at in codes), rounds=5), "s"
        )
        sizing.compare("Its peak memory", *(peak_memory(*call, cwd=at) / MIB for at in codes), "MiB")


def gap() -> None:
    for mode in ("drop", "keep"):
        own, peer = gap_speed.measure(mode)
        work = f'Closing a day and reading the gap at 10 years, "{mode}"'
        row(
            work,
            f"{own * 1e6:.0f} µs",
            f"{peer * 1e6:,.0f} µs: numpy recomputes it",
            f"{peer / own:.0f} x faster",
        )


def start() -> None:
    imports = partial(subprocess.run, [sys.executable, "-c", "import pandas, river.stats"], check=True)
    own, peer = in_turns(partial(precursor, "--help"), imports, rounds=9)
    row(
        "`precursor --help`",
        f"{own:.2f} s",
        f"{peer:.2f} s: importing pandas and river.stats",
        f"{own / peer:.2f} x",
    )


PARTS = {
    part.__name__: part
    for part in (
        replay,
        forecast,
        memory,
        orange,
        replays,
        gap,
        kafka_speed.kafka,
        service_speed.scrape,
        signal_speed.signal,
        hot_spot_speed.spots,
        start,
        following.files,
        following.days,
        following.appends,
        sizing.restart,
        sizing.years,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}")
    # An installed package is compiled, and so are the peers.
    subprocess.run([sys.executable, "-m", "compileall", "-q", "monitor", "stream_sources"], check=True)
    district.FOLDER.mkdir(exist_ok=True)
    heading("Work", "Precursor", "Beside", "Ratio")
    for name in chosen:
        PARTS[name]()


if __name__ == "__main__":
    main()
