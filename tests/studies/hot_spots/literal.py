"""The hot spots of one road, step by step as docs/hot-spots.md has them, with pandas and scipy."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import special, stats

WEIGHTS = [2 ** (j / 4) for j in range(32, -13, -1)]
SLOTS = {"06:00-10:00": 48, "10:00-15:00": 60, "15:00-20:00": 60, "20:00-06:00": 120}
PERIODS = [f"{days} {hours}" for days in ("weekday", "weekend") for hours in SLOTS]


def _period(times):
    part = np.select(
        [times.dt.hour.between(a, b - 1) for a, b in ((6, 10), (10, 15), (15, 20))], [0, 1, 2], 3
    )
    return np.array(PERIODS)[4 * (times.dt.weekday >= 5) + part]


def _weight(o, e):
    def fit(a):
        return (
            special.gammaln(a + o) - special.gammaln(a) + a * np.log(a / (a + e)) + o * np.log(e / (a + e))
        ).sum()

    return max(WEIGHTS, key=fit)


def _figures(observed, expected, like, spread):
    shape = 1 / (spread + 0.09)
    return [observed, expected, *stats.gamma.ppf([0.05, 0.95], shape, scale=expected / shape), like]


def hot_spots(readings, events, stations, km=1.0):
    """By type and place: observed, expected, the interval's ends and like places. `km` is one postmile."""
    at, names = (stations.postmile * km).tolist(), stations.station.tolist()
    halves = [min((b - a) / 2, 8) for a, b in itertools.pairwise(at)]
    low, high = np.array(at) - [halves[0], *halves], np.array(at) + np.array([*halves, halves[-1]])
    events = events.assign(
        km=events.postmile * km, period=_period(events.time), day=events.time.dt.normalize()
    )
    events["station"] = [
        next((n for n, a, b in zip(names, low, high, strict=True) if a - 1e-9 <= x <= b + 1e-9), None)
        for x in events.km
    ]
    events, days = events.dropna(subset="station"), pd.Series(sorted(set(readings.time.dt.normalize())))
    flow = readings.groupby(["station", _period(readings.time)]).flow.mean().unstack().loc[names, PERIODS]
    flow = flow.clip(lower=flow.median() / 4, axis=1).fillna(flow.median())
    like_days = {period: days[(days.dt.weekday >= 5) == period.startswith("weekend")] for period in PERIODS}
    travel = flow.mul(high - low, axis=0) * [len(like_days[period]) * SLOTS[period[8:]] for period in PERIODS]
    counts = events.groupby(["station", "period", "day"]).size().to_dict()
    daily = {
        (n, p): np.array([counts.get((n, p, day), 0) for day in like_days[p]]) for n in names for p in PERIODS
    }
    observed = np.array([[daily[n, p].sum() for p in PERIODS] for n in names])
    like = (travel * (observed.sum(axis=0) + 0.5) / travel.sum()).to_numpy()
    like = like * observed.sum() / like.sum()
    d = max(1, sum(len(one) * one.var(ddof=1) for one in daily.values()) / observed.sum())

    found, (o, e) = {}, (observed / d, like / d)
    n, whole, u = o.sum(axis=1), e.sum(axis=1), like / like.sum(axis=1, keepdims=True)
    a = _weight(n, whole)
    c = max(
        WEIGHTS,
        key=lambda c: (
            (special.gammaln(c) - special.gammaln(n + c)).sum()
            + (special.gammaln(o + c * u) - special.gammaln(c * u)).sum()
        ),
    )
    for i, name in enumerate(names):
        expected = like[i].sum() * (a + n[i]) / (a + whole[i])
        found["stretch", name] = _figures(observed[i].sum(), expected, like[i].sum(), 1 / (a + n[i]))
        for j, period in enumerate(PERIODS):
            p = (o[i, j] + c * u[i, j]) / (n[i] + c)
            spread = (1 + 1 / (a + n[i])) * (1 + (1 - p) / (p * (n[i] + c + 1))) - 1
            found["cell", name, period] = _figures(observed[i, j], p * expected, like[i, j], spread)

    starts = np.arange(math.floor(low[0] * 10 + 1e-9), math.floor(high[-1] * 10 + 1e-9) - 8)
    inside = np.array([events.km.between(s / 10 - 1e-9, s / 10 + 1 - 1e-9).sum() for s in starts])
    overlaps = np.array([(np.minimum(high, s / 10 + 1) - np.maximum(low, s / 10)).clip(0) for s in starts])
    shares = (overlaps / (high - low)) @ like.sum(axis=1)
    a = _weight(inside[starts % 10 == 0] / d, shares[starts % 10 == 0] / d)
    for start, count, share in zip(starts.tolist(), inside, shares, strict=True):
        found["window", start] = _figures(
            count, share * (a + count / d) / (a + share / d), share, 1 / (a + count / d)
        )
    return found
