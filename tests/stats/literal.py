"""The formulas written out slowly, with exact fractions and no code in common with the estimators."""

import itertools
import math
from fractions import Fraction

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from monitor.stats import Trajectory

QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=100)


def state_at(day, slot, lag):
    if not 0 <= slot - lag < len(day.states):
        return None
    state = tuple(np.atleast_1d(day.states[slot - lag]).tolist())
    return state if all(map(math.isfinite, state)) else None


def at_risk(day, slot, lag):
    last = len(day.states) - 1 if day.first_event is None else day.first_event
    return day.start <= slot <= last and state_at(day, slot, lag) is not None


def cases_of(days, lag=1, incident_free_days="drop", history_days=None):
    """For each case: its state, and the states of its risk set."""
    if history_days is not None and days:
        newest = max(day.day for day in days)
        days = [day for day in days if day.day > newest - history_days]
    if incident_free_days == "drop":
        days = [day for day in days if day.first_event is not None]
    return [
        (state_at(case, slot, lag), [state_at(day, slot, lag) for day in days if at_risk(day, slot, lag)])
        for case in days
        if (slot := case.first_event) is not None and at_risk(case, slot, lag)
    ]


def under(state, x):
    return all(a <= b for a, b in zip(state, x, strict=True))


def curves_at(cases, x):
    b1 = Fraction(sum(under(state, x) for state, _ in cases))
    b2 = sum(Fraction(sum(under(state, x) for state in others), len(others)) for _, others in cases)
    return b1 / len(cases), b2 / len(cases)


def distance_at(cases, x):
    b1, b2 = curves_at(cases, x)
    return float(abs(b1 - b2))


def gap_of(cases):
    """The largest distance over every combination of the coordinates that occur at all."""
    if not cases:
        return None
    axes = [set(axis) for axis in zip(*(state for _, others in cases for state in others), strict=True)]
    return max(distance_at(cases, x) for x in itertools.product(*axes))


def algorithm_1(states, events):
    """The paper's box, for complete trajectories that all have an event, with X_(t-1) in beta."""
    count, distances = len(events), []
    for x in {value for row in states for value in row}:
        b1 = Fraction(sum(row[event - 1] <= x for row, event in zip(states, events, strict=True)), count)
        b2 = 0
        for t in range(1, max(events) + 1):
            alive = [row for row, event in zip(states, events, strict=True) if event >= t]
            beta = Fraction(sum(row[t - 1] <= x for row in alive), count)
            gamma = Fraction(events.count(t), len(alive))
            b2 += beta * gamma
        distances.append(abs(b1 - b2))
    return float(max(distances))


# Few values, so that there are ties; neighbouring floats, signed zeros and every kind of missing state.
VALUES = st.sampled_from(
    [0.0, -0.0, 1.0, math.nextafter(1, 2), 2.0, 3.5, -4.0, 7.0, None, math.inf, -math.inf]
)


@st.composite
def some_days(draw, values=VALUES, most=12):
    """Days of differing lengths and starts, with distinct numbers, in no order."""
    days = []
    for number in draw(st.lists(st.integers(-5, 40), unique=True, min_size=most // 3, max_size=most)):
        states = draw(st.lists(values, min_size=2, max_size=5))
        start = draw(st.integers(0, 2))
        event = draw(st.sampled_from([None, *range(start, len(states) + 1)]))
        days.append(Trajectory(states, event, start, number, draw(st.integers(0, 1))))
    return days


def fed(estimator, days):
    for day in days:
        estimator.update(day)
    return estimator
