"""False alerts from 10- and 15-minute rows: `python -m benchmarks.long_steps`.

Incidents are independent of the simulated traffic, and each is followed by a queue. The rows go through the
reader's own slotting. The peer gives each slot the row that it lies in, which lets a state see the queue.
"""

from __future__ import annotations

import argparse
import sys
import zlib
from contextlib import closing

import numpy as np

from benchmarks import alert_rules as rules
from benchmarks.road_days import LEAD, as_trajectories
from stream_sources.records import SLOT
from stream_sources.simulators import road
from stream_sources.tables.slots import Slotter, Slotting, Stamped

DAYS = 365
# From the incident's own slot on, flow is lower by this share for 40 minutes.
QUEUE_SLOTS, QUEUE_SIZE = 8, 0.4
# The gap's lag, and the alerts'.
LAGS = (1, 3)


def slotted(counts: np.ndarray, length: int) -> np.ndarray:
    """Counts of `length` slots each, by day, as the reader puts them into slots."""
    times = np.arange(counts.size) * length * SLOT
    flow = np.full(counts.size * length + length, np.nan)
    with closing(Slotter(Slotting(), counts.size)) as slotter:
        for rows in (*slotter.add(Stamped(times, times, {"flow": counts.ravel()})), *slotter.rest()):
            flow[rows.slot] = rows.values["flow"]
    return flow[:-length].reshape(len(counts), -1)


def one_year(minutes: int, run: int, peer: bool = False) -> list[bool]:
    """Whether the year raises an alert, at each lag."""
    drawn, length = road.simulate("null", DAYS, zlib.crc32(b"long steps") << 32 | run), minutes // 5
    queued = np.zeros(drawn.flow.shape, bool)
    for later in range(QUEUE_SLOTS):
        queued |= np.roll(drawn.incidents, later, axis=1)
    counts = np.rint(drawn.flow * (1 - QUEUE_SIZE * queued)).reshape(DAYS, -1, length).sum(axis=2)
    flow = np.repeat(counts / length, length, axis=1) if peer else slotted(counts, length)
    slots = slice(road.WINDOW.start - LEAD, road.WINDOW.stop)
    days = as_trajectories(flow[:, slots], drawn.incidents[:, slots], 0)
    return [rules.evidence_of(days, lag).first_alert is not None for lag in LAGS]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", choices=(10, 15), default=[15], help="the steps")
    parser.add_argument("--runs", type=int, default=1000, help="simulated years for each step")
    parser.add_argument("--peer-runs", type=int, default=50, help="how many also get the peer")
    options = parser.parse_args()
    if min(options.runs, options.peer_runs) < 1:
        parser.error("--runs and --peer-runs must be at least 1")
    print("| Rows | Simulated years | " + " | ".join(f"False alerts at lag {lag}" for lag in LAGS) + " |")
    print("|---|--:|" + "--:|" * len(LAGS))
    failed = False
    for minutes in options.minutes:
        for peer, runs in ((False, options.runs), (True, options.peer_runs)):
            shares = np.mean([one_year(minutes, run, peer) for run in range(runs)], axis=0)
            way = "in the slots that they cover" if peer else "as they are read"
            cells = " | ".join(f"{share:.1%}" for share in shares)
            print(f"| {minutes} minutes, {way} | {runs:,} | {cells} |", flush=True)
            failed |= not peer and bool(shares.max() > rules.LEVEL)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
