"""A service for as many links and stations as California has, with simulated history."""

from __future__ import annotations

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks.history import closings, filled_store, mib_of, start
from benchmarks.measures import heading, row

_LINKS, _STATIONS = 2000, 9


def measure(days: int) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as name:
        filled_store(folder := Path(name), _LINKS, days, _STATIONS)
        first, again = start(folder, _LINKS), start(folder, _LINKS)
        store, cache = (mib_of(folder / "state" / name) for name in ("store", "cache"))
        seconds = list(closings(folder, _LINKS, days, _STATIONS))
    return {
        "Ready after a restart": f"{again.seconds:.1f} s",
        "Memory then": f"{again.mib:,.0f} MiB",
        "Ready with no cache": f"{first.seconds:,.0f} s",
        "Most memory until then": f"{first.peak_mib:,.0f} MiB",
        "Closing a day, mean": f"{statistics.fmean(seconds):.1f} s",
        "Closing a day, slowest": f"{max(seconds):.1f} s",
        "Store": f"{store:,.0f} MiB",
        "Cache": f"{cache:,.0f} MiB",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=int, nargs="*", default=[90], help="of history; a column for each")
    histories = parser.parse_args().days
    columns = [measure(days) for days in histories]
    heading("2,000 links of 9 stations, simulated", *(f"{days:,} days" for days in histories))
    for title in columns[0]:
        row(title, *(column[title] for column in columns))


if __name__ == "__main__":
    main()
