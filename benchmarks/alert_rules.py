"""Our alert and the rules that it is compared with. Each says whether it fired within the days given.

All read the state at the alerts' lag, which is where the simulated dependence lies.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from benchmarks.road_days import LEAD
from monitor.stats import Evidence, Gap, Trajectory

LAG = 3
LEVEL = 0.05


def evidence_of(days: Iterable[Trajectory], lag: int = LAG, method: int = 2, direction: int = -1) -> Evidence:
    """By default, as the monitor has it for flow."""
    evidence = Evidence(lag, false_alerts_per_year=LEVEL, method=method, direction=direction)
    for day in days:
        evidence.update(day)
    return evidence


def gap_over_threshold(days: Sequence[Trajectory]) -> bool:
    """A gap over 0.1 in any week, once there are 20 cases."""
    return _weekly(days, lambda gap: gap.cases >= 20 and gap.get() > 0.1)


def weekly_p_value(days: Sequence[Trajectory], seed: int) -> bool:
    return _weekly(days, lambda gap: significant(gap, seed))


def final_p_value(days: Sequence[Trajectory], seed: int, by_group: bool = True) -> bool:
    gap = Gap(LAG)
    for day in days:
        gap.update(day)
    return significant(gap, seed, by_group)


def monthly_cox(days: Sequence[Trajectory]) -> bool:
    """lifelines' time-varying Cox model of the lagged flow, stratified by type of day: Wald p <= 0.05."""
    import pandas as pd
    from lifelines import CoxTimeVaryingFitter
    from lifelines.exceptions import ConvergenceError

    flow = np.array([day.states[LEAD - LAG : -LAG] for day in days])
    firsts = np.array([(day.first_event or len(day.states)) - LEAD for day in days])
    groups = np.array([day.group for day in days])
    slots = np.arange(flow.shape[1])
    for count in np.linspace(0, len(days), 13)[1:].astype(int):
        # Only the slots with a case enter the partial likelihood, so the others are left out.
        wanted = np.zeros((2, len(slots) + 1), dtype=bool)
        wanted[groups[:count], firsts[:count]] = True
        used = wanted[groups[:count], :-1] & (slots <= firsts[:count, None]) & ~np.isnan(flow[:count])
        rows, columns = np.nonzero(used)
        frame = pd.DataFrame(
            {
                "start": columns,
                "stop": columns + 1,
                "event": columns == firsts[rows],
                "flow": flow[rows, columns],
                "group": groups[rows],
            }
        )
        if frame["event"].sum() < 5:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                fitted = CoxTimeVaryingFitter().fit(frame, "event", strata=["group"])
            except ConvergenceError:
                continue
        if abs(fitted.params_["flow"]) >= 1.959964 * fitted.standard_errors_["flow"]:
            return True
    return False


def significant(gap: Gap, seed: int, by_group: bool = True) -> bool:
    null = gap.null(seed, by_group=by_group)
    return null is not None and null.p_value <= LEVEL


def _weekly(days: Sequence[Trajectory], fires: Callable[[Gap], bool]) -> bool:
    gap = Gap(LAG)
    for first in range(0, len(days) - 6, 7):
        for day in days[first : first + 7]:
            gap.update(day)
        if fires(gap):
            return True
    return False
