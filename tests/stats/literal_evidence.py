"""Method 2, one risk set and one day at a time, with no code in common with `Evidence`."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tests.stats.literal import at_risk

MONEY = {
    "above": 0.2,
    "below": 0.2,
    "rising": 0.12,
    "falling": 0.12,
    "unusually_high": 0.04,
    "unusually_low": 0.04,
    "unusual": 0.1,
    "learned_level": 0.06,
    "learned_deviation": 0.06,
    "learned_change": 0.06,
}
_UNGUARDED = {-1: ("above", "rising", "unusually_high"), 1: ("below", "falling", "unusually_low"), 0: MONEY}


@dataclass
class Bet:
    """One expert's weights for the days of one risk set, and which of them are cases."""

    weights: list[float]
    cases: list[bool]

    def factor(self):
        subsets = itertools.combinations(self.weights, sum(self.cases))
        return math.prod(itertools.compress(self.weights, self.cases)) / np.mean(
            list(map(math.prod, subsets))
        )


def _state(day, index):
    known = 0 <= index < len(day.states) and math.isfinite(day.states[index])
    return float(day.states[index]) if known else math.nan


def _lagged(day, slot, lag):
    inside = day.start <= slot <= max(len(day.states) - 1, day.first_event or 0)
    return _state(day, slot - lag) if inside else math.nan


def _standardised(values, count):
    """The first `count` of them."""
    known = [value for value in values if not math.isnan(value)]
    if len(set(known)) < 2:
        return np.zeros(count)
    return np.nan_to_num((np.array(values[:count]) - np.mean(known)) / np.std(known, ddof=1))


def _sketch(block, lag):
    states = [_lagged(day, slot, lag) for day in block for slot in range(len(day.states) + 1)]
    known, points = sorted(state for state in states if not math.isnan(state)), 4 * len(block)
    return [known[int(len(known) * ((point + 0.5) / points))] for point in range(points)] if known else []


def _features(v, p):
    bumps = [math.exp(-((v / 0.6 - k) ** 2) / 2) for k in range(-4, 5)]
    return bumps + [0.7 * v * max(0, 1 - abs(4 * p - k)) for k in range(5)]


def _ramp(z):
    return 3 ** np.clip((z - 0.9) / 0.8, 0, 1)


def score(days, lag, size, direction):
    """Yields each day, and None or else the bets of the block that it fills: a list for each expert."""
    filling, blocks, sketches, shares, year = {}, [], [], [], math.ceil(365 / size)
    for newest in days:
        filling.setdefault(newest.group, []).append(newest)
        if len(filling[newest.group]) < size:
            yield newest, None
            continue
        block = filling.pop(newest.group)
        like = [old for old in blocks if old[0].group == newest.group][-math.ceil(60 / size) :]
        pool = np.sort([state for sketch in sketches[-year:] for state in sketch])
        g, c = np.zeros((3, 14)), np.zeros((3, 14, 14))
        old_g, old_c = (
            sum((share[part] for share in shares[-year:]), zero) for part, zero in enumerate((g, c))
        )
        thetas = [np.linalg.inv(old_c[at] + 5 * np.eye(14)) @ old_g[at] for at in range(3)]
        bets = {name: [] for name in MONEY}
        for slot in {
            day.first_event
            for day in block
            if day.first_event is not None and at_risk(day, day.first_event, lag)
        }:
            members = [day for day in block if at_risk(day, slot, lag)]
            compared, count = members + [day for old in like for day in old], len(members)
            x = np.array([_lagged(day, slot, lag) for day in members])
            z = _standardised([_lagged(day, slot, lag) for day in compared], count).clip(-3, 3)
            moves = (
                [_lagged(d, slot, lag) - _state(d, slot - lag - j) for d in compared] for j in range(1, 10)
            )
            changes = np.array([_standardised(move, count) for move in moves])
            kept = (direction * changes <= 2.5).all(axis=0)
            cases = np.array([day.first_event == slot for day in members])
            low, high = (pool[int(len(pool) * level)] if len(pool) else math.nan for level in (0.25, 0.75))
            weights = {
                "above": 3.0 ** (x > high),
                "below": 3.0 ** (x < low),
                "rising": 1.4**z,
                "falling": 1.4**-z,
            }
            weights |= {"unusually_high": _ramp(z), "unusually_low": _ramp(-z), "unusual": _ramp(abs(z))}

            ranks = [((pool < s).mean() + (pool <= s).mean()) / 2 if len(pool) else 0.5 for s in x]
            first, end = min(day.start for day in block), max(len(day.states) for day in block)
            p = min((slot - first) / max(end - first - 1, 1), 1)
            for at, signal in enumerate((4.8 * (np.array(ranks) - 0.5), z, changes[0].clip(-3, 3))):
                features = np.array([_features(v, p) for v in signal])
                if kept.any():
                    features -= features[kept].mean(axis=0)
                    g[at] += features[kept & cases].sum(axis=0)
                    c[at] += (kept & cases).sum() * features[kept].T @ features[kept] / kept.sum()
                weights[list(MONEY)[7 + at]] = np.exp((features @ thetas[at]).clip(-2, 2))
            for name in MONEY:
                counted = np.ones(count, bool) if name in _UNGUARDED[direction] else kept
                bets[name].append(Bet(weights[name][counted].tolist(), cases[counted].tolist()))
        blocks.append(block)
        sketches.append(_sketch(block, lag))
        shares.append((g, c))
        yield newest, bets


def path(scored, cap=400):
    """The evidence after each day."""
    prior = np.array(list(MONEY.values()))
    wealth, levels = prior / 2, []
    for _, bets in scored:
        wealth = wealth + prior / 730.5
        if bets:
            wealth = wealth * [math.prod(bet.factor() for bet in bets[name]) for name in MONEY]
            wealth *= min(1, cap / wealth.sum())
        levels.append(min(wealth.sum(), cap))
    return levels
