"""The forecast and its list on real crashes, beside a learner of river's, and the gate with no dependence.

The data is that of Taiwan's Freeway Bureau, for Freeway 1 southbound in January and February 2024.
"""

from __future__ import annotations

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from river import linear_model, optim

from benchmarks.placebos import FOLDER
from monitor.config import Config, load_config
from monitor.days.day_set import DaySet
from monitor.engine.replay import replay
from monitor.reports.view import View
from monitor.studies.forecast import STUDY
from monitor.studies.forecast.curves import CHANGE, FLOW, HOUR, SPEED
from monitor.studies.forecast.days import Layout, layout_on, observed_days
from monitor.studies.forecast.learning import (
    FLAGGED,
    GATE,
    HALF_LIFE_DAYS,
    Learned,
    Observed,
    contest,
    learn,
    sample_of,
)
from monitor.studies.forecast.model import WINDOW_DAYS
from monitor.studies.forecast.playing import issue_for, listings
from monitor.studies.forecast.spells import Listing
from monitor.studies.forecast.traffic import LAG

# Incidents a day on the whole road, and whether each place has its own hour at which its risk peaks.
NULLS = ((2, False), (17, False), (100, False), (17, True))
# river learns from every crash's slot, and from one in so many of the others.
_THINNED = 50


def config() -> Config:
    return load_config(FOLDER / "taiwan.toml", needs_links=False)


@cache
def taiwan() -> tuple[list[Observed], Layout]:
    """Its days as the product reads them."""

    def result(past, links):
        days = DaySet.union(closed := [one.whole.closed for one in links])
        return list(observed_days(past, days, closed)), layout_on(past.reader, days.last)

    study = replace(STUDY, result=result, view=View)
    return replay([FOLDER / "south"], config(), [study]).snapshot.views[study.name].results[0]


def states(days: Sequence[Observed]) -> list[Learned]:
    """Before the first day, and after each."""
    return list(itertools.accumulate(days, learn, initial=Learned.new(len(days[0].km))))


class ListScore(NamedTuple):
    spells_a_day: float
    median_minutes: float
    mean_listed: float
    # The share of the incidents on a stretch that was listed 15 minutes before.
    held: float


def list_score(
    days: Sequence[Observed], learned: Sequence[Learned], layout: Layout, most: int = 5
) -> ListScore:
    """From the first day with a forecast. The days follow one another."""
    listing, lists, lengths = Listing.empty(len(layout.rows)), [[]] * LAG, defaultdict(int)
    place_of, held = np.argsort(layout.rows), []
    for day, before in zip(days, learned, strict=False):
        if before.issues:
            today = list(
                listings(
                    listing, issue_for(before.issues, day.day), day.traffic, layout, day.day, range(288), most
                )
            )
            listing, lists = today[-1], [*lists[-LAG:], *(one.spells for one in today)]
            for spell in itertools.chain(*lists[LAG:]):
                lengths[spell.since, spell.origin] += 1
            for row, slot in zip(day.rows, day.slots, strict=True):
                held.append(any(one.first <= place_of[row] < one.end for one in lists[slot]))
    count = sum(bool(one.issues) for one in learned[: len(days)])
    minutes = 5 * statistics.median(lengths.values())
    return ListScore(
        len(lengths) / count, minutes, sum(lengths.values()) / count / 288, statistics.fmean(held)
    )


def by_river(days: Sequence[Observed], learned: Sequence[Learned], rate: float = 0.3) -> tuple[float, float]:
    """The shares flagged and captured by its logistic regression, with the same knots.

    It has a term for each station. Of the rates 0.03, 0.1 and 0.3, the last flags nearest to 8%.
    """
    model = linear_model.LogisticRegression(optim.AdaGrad(rate), intercept_lr=0.001, intercept_init=-3)
    draw, risks, flags, caught = np.random.default_rng(0), [], [], []
    rows, slots = np.divmod(np.arange(len(days[0].km) * 288), 288)
    for day, before in zip(days, learned, strict=False):
        features = dict(_features(day, before, rows, slots))
        risk = sum(model.weights.get(name, 0) * values for name, values in features.items()) + model.intercept
        risk += np.array([model.weights.get(row, 0) for row in range(len(day.km))])[rows]
        hit = day.rows * 288 + day.slots
        if len(risks) >= WINDOW_DAYS:
            flags.append(risk > np.quantile(risks[-WINDOW_DAYS:], FLAGGED))
            caught += flags[-1][hit].tolist()
        risks.append(risk)
        for cell in draw.permutation(np.union1d(hit, np.flatnonzero(draw.random(len(rows)) < 1 / _THINNED))):
            own = {name: values[cell] for name, values in features.items() if values[cell]}
            model.learn_one(own | {int(rows[cell]): 1}, bool(cell in hit))
    return float(np.mean(flags)), statistics.fmean(caught)


def _features(day: Observed, before: Learned, rows: np.ndarray, slots: np.ndarray) -> Iterator[tuple]:
    yield "length", np.log(day.km / day.km.mean())[rows]
    for knot, one in zip(HOUR.knots, np.eye(len(HOUR.knots)), strict=True):
        yield f"hour {knot}", np.interp((slots + 0.5) / 12, HOUR.knots, one, period=24)
    inputs = day.traffic.at(before.scales, rows, slots - LAG)
    for curve, name, values in zip((SPEED, CHANGE, FLOW), inputs._fields, inputs, strict=True):
        for knot, one in zip(curve.knots, np.eye(len(curve.knots)), strict=True):
            yield f"{name} {knot}", np.nan_to_num(np.interp(values, curve.knots, one))


def gate_opens(a_day: float, own_peaks: bool, series: int, run: int) -> bool:
    """In a year of the real traffic, over and over, with incidents that do not depend on it.

    Risk differs by place, by hour and by day. A third of the road is taken, with all of the incidents.
    """
    real, draw = taiwan()[0], np.random.default_rng([series, run, int(a_day), own_peaks])
    km = real[0].km * (np.arange(len(real[0].km)) % 3 == run % 3)
    peaks = draw.choice([8, 17], (len(km), 1)) if own_peaks else 14
    risk = (km * draw.lognormal(0, 0.5, len(km)))[:, None] * np.exp(
        np.cos((np.arange(288) / 12 - peaks) * np.pi / 12)
    )

    new, scales = Learned.new(len(km)), _scales()
    models, sample = {"plain": new.plain, "full": new.full}, sample_of(np.flatnonzero(km), 0)
    for number in range(365):
        count = draw.poisson(a_day * draw.lognormal(-0.125, 0.5))
        cells = draw.choice(risk.size, count, p=risk.ravel() / risk.sum())
        day = Observed(number, real[number % 56].traffic, km, *np.divmod(cells, 288))
        models = contest(models, day, scales[min(number, 56)], 0.5 ** (1 / HALF_LIFE_DAYS), sample)[1]
        if models["full"].lead > GATE and number + 1 >= WINDOW_DAYS:
            return True
    return False


@cache
def _scales() -> list[np.ndarray]:
    return [one.scales for one in states(taiwan()[0])]
