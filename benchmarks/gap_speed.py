"""Closing a day and reading the gap, after ten years of simulated days, beside a batch recomputation.

The batch peer is given every advantage: its days lie ready in one array, it has no Python loop, and
where incident-free days are dropped it does nothing for them.
"""

from __future__ import annotations

import time
from typing import Literal

import numpy as np

from benchmarks.road_days import LEAD, road_days
from monitor.stats import Gap

HISTORY_DAYS = 3650
# The estimator builds its counts once, on the first of these days that changes the gap.
WARM_DAYS = 30
TIMED_DAYS = 365
# Both sides get as many. The short rounds of "drop" are the more easily disturbed, so there are more.
ROUNDS = {"drop": 9, "keep": 3}


def batch_gap(states: np.ndarray, firsts: np.ndarray) -> float:
    """`states` holds each day's lagged states. `firsts` is the slot count for a day with no incident."""
    slots = states.shape[1]
    at_risk = (np.arange(slots) <= firsts[:, None]) & ~np.isnan(states)
    is_case = (np.arange(slots) == firsts[:, None]) & at_risk
    cases = is_case.sum(axis=0)
    steps = (is_case - cases / np.maximum(at_risk.sum(axis=0), 1))[at_risk]
    values = states[at_risk]
    order = np.argsort(values)
    values = values[order]
    distances = steps[order].cumsum()[np.append(values[1:] != values[:-1], True)]
    return float(np.abs(distances).max() / cases.sum())


def measure(incident_free_days: Literal["drop", "keep"] = "drop") -> tuple[float, float]:
    """Our CPU seconds for a day and the peer's: the mean over a year, in each one's best round."""
    days = road_days("null", HISTORY_DAYS + WARM_DAYS + TIMED_DAYS, seed=0)
    counted = [day for day in days if incident_free_days == "keep" or day.first_event is not None]
    states = np.array([day.states[LEAD - 1 : -1] for day in counted])
    firsts = np.array([(day.first_event or len(day.states)) - LEAD for day in counted])
    held = sum((day.day or 0) < HISTORY_DAYS + WARM_DAYS for day in counted)

    ours, peers = [], []
    for _ in range(ROUNDS[incident_free_days]):
        gap = Gap(incident_free_days=incident_free_days)
        for number, day in enumerate(days[:-TIMED_DAYS]):
            gap.update(day)
            if number >= HISTORY_DAYS:
                gap.get()
        began = time.process_time()
        for day in days[-TIMED_DAYS:]:
            gap.update(day)
            answer = gap.get()
        ours.append(time.process_time() - began)

        began = time.process_time()
        for count in range(held + 1, len(counted) + 1):
            expected = batch_gap(states[:count], firsts[:count])
        peers.append(time.process_time() - began)
        if answer is None or abs(answer - expected) > 1e-9:
            raise AssertionError(f"the gap is {answer}, but the batch recomputation gives {expected}")
    return min(ours) / TIMED_DAYS, min(peers) / TIMED_DAYS


if __name__ == "__main__":
    for mode in ("drop", "keep"):
        own, peer = measure(mode)
        print(f"{mode}: {own * 1e6:.0f} µs a day, batch {peer * 1e6:.0f} µs, {peer / own:.0f} times faster")
