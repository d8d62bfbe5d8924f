"""A change's factor on one road, step by step as docs/evaluate.md has it, with pandas and scipy."""

import itertools

import numpy as np
from scipy import stats


def factor(readings, events, stations, pieces, changed, date, until=None):
    """`pieces` are their edges, and `changed` the places of those that the change covers."""
    at = stations.postmile.tolist()
    halves = [(b - a) / 2 for a, b in itertools.pairwise(at)]
    low, high = np.array(at) - [halves[0], *halves], np.array(at) + np.array([*halves, halves[-1]])
    flow = readings.flow.mask((readings.flow == 0) & readings.speed.isna())
    like = [readings.station, readings.time.dt.weekday >= 5, readings.time.dt.time]
    flow = flow.fillna(flow.groupby(like).transform("mean"))
    shared = np.array(
        [(np.minimum(high, b) - np.maximum(low, a)).clip(0) for a, b in itertools.pairwise(pieces)]
    )

    def sides(times):
        days = times.dt.normalize()
        return days < date, (days > until if until else days >= date)

    t, gt = (
        shared @ flow[side].groupby(readings.station).sum()[stations.station] for side in sides(readings.time)
    )
    k, after = (np.histogram(events.postmile[side], pieces)[0] for side in sides(events.time))
    others = [piece for piece in range(len(k)) if all(abs(piece - one) > 1 for one in changed)]
    mu = t * k.sum() / t.sum()
    w = 1 / (1 + max(0, ((k - mu) ** 2 - mu).sum() / (mu**2).sum()) * mu)
    e = gt / t * (w * mu + (1 - w) * k)
    v = gt / t * (1 - w) * e
    c = after[others].sum() / e[others].sum()
    e, v = c * e, c * c * v
    v += max(0, ((after - e) ** 2 - e - v)[others].sum() / (e**2 + v)[others].sum()) * (e**2 + v)
    u = sum(v[some].sum() / e[some].sum() ** 2 for some in (changed, others)) + 1 / after[others].sum()
    count, expected = after[changed].sum(), e[changed].sum()
    return {
        "before": k[changed].sum(),
        "after": count,
        "expected": expected,
        "cmf": count / expected,
        "interval": (count + 0.5) / expected * stats.f.ppf([0.025, 0.975], 2 * count + 1, 2 / u),
        "naive": count / gt[changed].sum() / (k[changed].sum() / t[changed].sum()),
    }
