"""The area study's mathematics, against the method written out with loops."""

import itertools
import math
import statistics
from dataclasses import replace

import numpy as np
import pytest

from monitor.studies.area.block import Block
from monitor.studies.area.conditions import CONDITIONS
from monitor.studies.area.evidence import course_of
from monitor.studies.area.factors import BETS, log_factors
from monitor.studies.area.ratios import Ratio, Sample, ratio_of
from tests.studies.area.logit import conditional_logit

SLOW, HEAVY = 0, 5


def block_with(x, own):
    """The same states for every condition. -1 is unknown."""
    x = np.array(x, np.int8)
    days = tuple(range(x.shape[1]))
    states = {3: np.repeat(x[None], len(CONDITIONS), axis=0)}
    return Block(days, np.array(own, np.int8), states, 3, np.ones(x.shape, np.float32), np.zeros(0))


def drawn(seed, cases, days=10, ratio=1.0, unknown=0.0):
    random = np.random.default_rng(seed)
    x = (random.random((cases, days)) < random.uniform(0.05, 0.5, (cases, 1))).astype(int)
    own = [random.choice(days, p=weights / weights.sum()) for weights in float(ratio) ** x]
    return block_with(np.where(random.random(x.shape) < unknown, -1, x), own)


def literal_factor(block, bet, late):
    days = range(len(block.days))
    rows = [(x, own) for x, own in zip(block.states[3][0].tolist(), block.own.tolist(), strict=True)]
    rows = [(x, own) for x, own in rows if x[own] >= 0 and sum(value >= 0 for value in x) > 1]
    y = [{d: x[d] - statistics.fmean(v for v in x if v >= 0) for d in days if x[d] >= 0} for x, _ in rows]
    for group in np.array_split(range(len(rows)), max(1, min(8, len(rows) // 20))):
        for d in days:
            known = [y[c] for c in group if d in y[c]]
            mean = statistics.fmean(row[d] for row in known) if known else 0
            for row in known:
                row[d] -= mean
    table = [[0.0 for _ in days] for _ in days]
    for (x, own), row in zip(rows, y, strict=True):
        for d in row:
            table[own][d] += math.log(bet ** row[d] / statistics.fmean(bet**value for value in row.values()))
        queued = row | {own: row[own] + 1 - x[own]}
        table[own][own] -= math.log(
            1 - late + late * bet ** queued[own] / statistics.fmean(bet**v for v in queued.values())
        )
    scores = [
        math.exp(sum(table[a][b] for a, b in enumerate(order))) for order in itertools.permutations(days)
    ]
    return scores[0] / statistics.fmean(scores)


@pytest.mark.parametrize(("seed", "cases", "unknown"), [(0, 4, 0), (1, 30, 0.2), (2, 67, 0.1), (3, 200, 0.3)])
def test_a_blocks_factor_is_that_of_a_literal_sum_over_all_orders_of_five_days(seed, cases, unknown):
    block = drawn(seed, cases, 5, 2, unknown)
    found = np.exp(log_factors(block, 0.05))
    for index, bet in enumerate(BETS):
        assert found[0, SLOW, index] == pytest.approx(literal_factor(block, bet, 0.05), rel=1e-9)
        # With no allowance, and for a condition that late reports cannot mimic.
        assert (
            found[1, SLOW, index]
            == found[0, HEAVY, index]
            == pytest.approx(literal_factor(block, bet, 0), rel=1e-9)
        )


@pytest.mark.parametrize("seed", range(3))
def test_the_factors_mean_over_all_orders_of_the_days_is_1(seed):
    block = drawn(seed, 45, 5, 3)
    moved = (
        replace(block, own=np.array(order, np.int8)[block.own]) for order in itertools.permutations(range(5))
    )
    assert np.mean([np.exp(log_factors(one, 0)[0, SLOW]) for one in moved], axis=0) == pytest.approx(
        1, abs=1e-9
    )


def course_over(blocks):
    """Ten days to a block, with the default allowance for late reports and the default threshold."""
    scored = {10 * number + 9: log_factors(block, 0.05) for number, block in enumerate(blocks)}
    return course_of(range(10 * len(blocks)), scored, 20)


def alerts(blocks):
    return course_over(blocks).alert[:, :, SLOW].any(axis=0).tolist()


def test_rain_that_slows_all_roads_and_brings_incidents_raises_no_alert():
    """Step 1."""
    random, blocks = np.random.default_rng(0), []
    for _ in range(12):
        rain = random.permutation(10) < 2
        own = random.choice(10, 150, p=(1 + 1.5 * rain) / 13)
        blocks.append(block_with(random.random((150, 10)) < np.where(rain, 0.9, 0.1), own))
    assert alerts(blocks) == [False, False]


def test_late_reports_within_the_allowance_raise_no_alert_but_would_without_it():
    """Step 3."""
    random, blocks = np.random.default_rng(0), []
    for _ in range(12):
        x, own = random.random((300, 10)) < 0.08, random.integers(10, size=300)
        x[np.arange(300), own] |= random.random(300) < 0.04
        blocks.append(block_with(x, own))
    assert alerts(blocks) == [False, True]


def test_one_days_incidents_cannot_win_more_than_a_bet_on_that_day():
    """Step 4. They all share one road's bad day, while those of the other days lie on other roads."""
    x = np.zeros((200, 10), int)
    x[::2, 0] = 1
    own = np.where(np.arange(200) % 2, -1, 0)
    x[1::2, 1:3], own[1::2] = -1, 0
    assert 1 < np.exp(log_factors(block_with(x, own), 0)[0, SLOW]).max() <= 10 + 1e-9


def test_a_tripled_risk_alerts_and_the_alert_ends_some_time_after_it_has():
    course = course_over([drawn(number, 150, ratio=3 if number < 3 else 1) for number in range(12)])
    levels, on = course.evidence[:, 0, SLOW], course.alert[:, 0, SLOW]
    assert levels[0] == pytest.approx((1 + 1 / 365.25) / 16) and levels.max() == 400
    assert on[29] and not on[8] and not on[-1] and (levels[on] >= 10).all() and (levels[~on] < 20).all()


def test_the_pay_in_alone_raises_no_alert():
    course = course_of(range(8000), {}, 1 / 0.9)
    assert course.evidence[-1].min() > 1 / 0.9 and not course.alert.any()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("levels", [False, True])
def test_the_rate_ratio_agrees_with_statsmodels(levels):
    sample = Sample.of(
        [drawn(seed, 35 if levels else 90, 4 if levels else 10, 3, 0.1) for seed in range(2)], SLOW
    )
    ratio, (log, error) = (
        ratio_of([sample], levels, clustered=False),
        conditional_logit(sample, levels),
    )
    assert np.log(ratio) == pytest.approx([log, log - 1.959964 * error, log + 1.959964 * error], abs=1e-3)


def test_the_interval_widens_where_a_days_cases_are_alike():
    block = drawn(0, 20, ratio=2)
    copies = block_with(np.repeat(block.states[3][0], 6, axis=0), np.repeat(block.own, 6))
    plain, clustered = (ratio_of([Sample.of([copies], SLOW)], False, by_day) for by_day in (False, True))
    assert clustered.value == plain.value and clustered.high / clustered.low > 2 * plain.high / plain.low


def test_where_no_case_or_every_case_meets_the_condition_the_interval_has_one_side():
    # Each case has a chance of r / (1 + r) to fall on the day that meets it.
    bound = 20 ** (1 / 12) - 1
    never, always = (ratio_of([Sample.of([block_with([[1, 0]] * 12, [own] * 12)], SLOW)]) for own in (1, 0))
    assert never == Ratio(None, 0, pytest.approx(bound)) and always == Ratio(
        None, pytest.approx(1 / bound), None
    )
    assert ratio_of([Sample.of([block_with([[1, 1]] * 12, [0] * 12)], SLOW)]) == Ratio()
