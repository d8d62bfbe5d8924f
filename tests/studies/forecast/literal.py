"""The forecast and the watch list as docs/forecast.md words them, slowly and with no code of the product."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd

FADE = 0.5 ** (1 / 365)
KNOTS = ([0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1, 1.1], [-0.2, -0.1, 0, 0.1, 0.2], [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2])


def design(inputs, stations):
    hours = np.tile((np.arange(288) + 0.5) / 12, stations)
    columns = [np.ones(len(hours))]
    columns += [np.maximum(0, 1 - abs((hours - knot + 12) % 24 - 12) / 2) for knot in range(0, 24, 2)]
    for knots, values in zip(KNOTS, inputs, strict=False):
        columns += [np.nan_to_num(np.interp(values.ravel(), knots, one)) for one in np.eye(len(knots))]
        columns.append(np.isnan(values.ravel()))
    return np.column_stack(columns)


def _prior(size):
    prior, pairs, first = 0.1 * np.eye(36), [(1 + at, 1 + (at + 1) % 12) for at in range(12)], 13
    for knots in KNOTS:
        pairs += itertools.pairwise(range(first, first + len(knots)))
        first += len(knots) + 1
        prior[first - 1, first - 1] += 1
    for pair in pairs:
        prior[np.ix_(pair, pair)] += [[4, -4], [-4, 4]]
    return prior[:size, :size]


class _Model:
    def __init__(self, size, km):
        self.km, self.prior, self.forecasts = km, _prior(size), []
        self.b, self.curvature, self.pull = np.zeros(size), 0, 0
        self.seen, self.expected, self.place = 0, 0, np.ones(len(km))

    def means(self, design, place):
        return 1e-4 * (self.km * place)[:, None] * np.exp(design @ self.b).reshape(-1, 288)

    def learn(self, design, counts):
        self.forecasts.append(self.means(design, self.place))
        for _ in range(25):
            means = self.means(design, self.place).ravel()
            weight = np.einsum("ni,nj->ij", design, means[:, None] * design)
            curvature = FADE * self.curvature + weight
            pull = FADE * self.pull + design.T @ (counts.ravel() - means) + weight @ self.b
            step = np.linalg.inv(self.prior + curvature) @ pull - self.b
            self.b = self.b + step * min(1, 0.5 / abs(step).max())
            if abs(step).max() < 0.01:
                break
        self.curvature, self.pull = curvature, pull
        self.seen = FADE * self.seen + counts.sum(axis=1)
        self.expected = FADE * self.expected + self.means(design, 1).sum(axis=1)
        scaled = self.expected * self.seen.sum() / self.expected.sum()
        a = 1 / np.clip(((self.seen - scaled) ** 2 - self.seen).sum() / (scaled**2).sum(), 0.01, 2)
        self.place = (self.seen + a) / (scaled + a)


def run(days, km):
    """The two models after the days, and the totals of the days from the 15th."""
    count, size = len(days), len(km)
    speed, flow = (
        pd.DataFrame(np.hstack([day.readings[name] for day in days]).T).ffill(limit=4)
        for name in ("speed", "flow")
    )

    def of_day(table, number, back=0):
        return table.shift(back).to_numpy()[288 * number : 288 * (number + 1)].T

    def usual(table, number, percent):
        peaks = [
            [
                np.nanpercentile(row, percent) if np.isfinite(row).sum() >= 144 else np.nan
                for row in of_day(table, at)
            ]
            for at in range(number)
        ]
        peaks, weights = np.reshape(peaks, (-1, size)), FADE ** np.arange(number, 0, -1)
        with np.errstate(invalid="ignore"):
            return ((weights @ np.nan_to_num(peaks)) / (weights @ np.isfinite(peaks)))[:, None]

    found = SimpleNamespace(plain=_Model(13, km), full=_Model(36, km), lead=0, flags=[], counts=[], speeds=[])
    found.expected = found.congested = found.uncongested = 0
    for number in range(count):
        counts = np.zeros((size, 288))
        np.add.at(counts, days[number][1:], 1)
        free, full = usual(speed, number, 85), usual(flow, number, 95)
        now, before = of_day(speed, number, 3) / free, of_day(speed, number, 6) / free
        inputs = [now, now - before, of_day(flow, number, 3) / full]
        calm = [np.where(now < 0.8, 0.8, now), np.where(now < 0.8, 0 * inputs[1], inputs[1]), inputs[2]]
        without = found.full.means(design(calm, size), found.full.place)
        shown = found.full if found.lead > 15 else found.plain
        found.plain.learn(design([], size), counts)
        found.full.learn(design(inputs, size), counts)
        shares = [model.forecasts[-1] / model.forecasts[-1].sum() for model in (found.full, found.plain)]
        found.lead = FADE * found.lead + (counts * np.log(shares[0] / shares[1])).sum()
        if number >= 14:
            found.flags.append(shown.forecasts[-1] > np.percentile(shown.forecasts[-15:-1], 92))
            found.counts.append(counts)
            found.speeds.append(of_day(speed, number, 3))
            found.expected += shown.forecasts[-1].sum()
            found.congested += found.full.forecasts[-1].sum(axis=1)
            found.uncongested += without.sum(axis=1)
    return found


def lists(expected, touching, stays, starts, most):
    """After each slot, the listed spells as sets of stretches by their first slots."""
    calm, listed = [None] * len(expected[0]), []
    for slot, values in enumerate(expected):
        for at, value in enumerate(values):
            if value >= starts or (calm[at] is not None and value >= stays):
                calm[at] = 0
            elif calm[at] is not None:
                calm[at] = None if calm[at] == 2 else calm[at] + 1
        spells = []
        for at in (at for at, state in enumerate(calm) if state is not None):
            if spells and at - 1 in spells[-1] and touching[at - 1]:
                spells[-1].add(at)
            else:
                spells.append({at})
        ranked = []
        for spell in sorted(spells, key=lambda spell: -sum(values[at] for at in spell)):
            score = sum(values[at] for at in spell)
            if overlapped := [old for old in listed if old[1] & spell]:
                listed.remove(oldest := min(overlapped, key=lambda old: old[0]))
                ranked.append((2 * score, oldest[0], spell))
            else:
                ranked.append((score, (slot, max(spell, key=lambda at: values[at])), spell))
        listed = [one[1:] for one in sorted(ranked, key=lambda one: -one[0])[:most]]
        yield dict(listed)
