"""The area study's mathematics, against the method written out with loops."""

import itertools
import math
import statistics
from dataclasses import replace

import numpy as np
import pytest

from monitor.stats.area.block import Block
from monitor.stats.area.conditions import CONDITIONS
from monitor.stats.area.factors import BETS, log_factors
from monitor.stats.area.ratios import Ratio, Sample, Tally, rate_ratio
from monitor.stats.area.study import AreaStudy, tallies_of

SLOW, HEAVY = 0, 5


def block_with(x, own, first_day=0):
    """The same states for every condition. -1 is unknown."""
    x = np.array(x, np.int8)
    days = tuple(range(first_day, first_day + x.shape[1]))
    states = {3: np.repeat(x[None], len(CONDITIONS), axis=0)}
    return Block(days, np.array(own, np.int8), states, 3, np.ones(x.shape, np.float32), np.zeros(0))


def drawn(seed, cases, days=10, ratio=1.0, unknown=0.0, first_day=0):
    random = np.random.default_rng(seed)
    x = (random.random((cases, days)) < random.uniform(0.05, 0.5, (cases, 1))).astype(int)
    own = [random.choice(days, p=weights / weights.sum()) for weights in float(ratio) ** x]
    return block_with(np.where(random.random(x.shape) < unknown, -1, x), own, first_day)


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


def alerts(blocks, late=0.05):
    study = AreaStudy(late_share=late)
    for number, block in enumerate(blocks):
        study.update(replace(block, days=tuple(range(10 * number, 10 * number + 10))))
    return study.course(range(10 * len(blocks))).alert[:, :, SLOW].any(axis=0).tolist()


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
    study = AreaStudy()
    for number in range(12):
        study.update(drawn(number, 150, ratio=3 if number < 3 else 1, first_day=10 * number))
    course = study.course(range(120))
    levels, on = course.evidence[:, 0, SLOW], course.alert[:, 0, SLOW]
    assert levels[0] == pytest.approx((1 + 1 / 365.25) / 16) and levels.max() == 400
    assert on[29] and not on[8] and not on[-1] and (levels[on] >= 10).all() and (levels[~on] < 20).all()


def test_a_revised_block_gives_the_digits_of_one_that_was_right_from_the_start():
    blocks = [drawn(seed, 60, ratio=2, unknown=0.1, first_day=10 * seed) for seed in range(4)]
    right, revised, wrong = AreaStudy(), AreaStudy(), drawn(9, 60, first_day=10)
    for block in blocks:
        right.update(block)
    for block in (blocks[3], wrong, blocks[0], blocks[2]):
        revised.update(block)
    assert revised.estimates() != right.estimates()
    revised.revert(wrong.days[-1])
    revised.update(blocks[1])
    assert revised.estimates() == right.estimates()
    np.testing.assert_array_equal(revised.course(range(45)).evidence, right.course(range(45)).evidence)


def test_the_pay_in_alone_raises_no_alert():
    course = AreaStudy(false_alerts_per_year=0.9).course(range(8000))
    assert course.evidence[-1].min() > 1 / 0.9 and not course.alert.any()


def conditional_logit(sample, levels):
    """statsmodels' estimate of the log ratio, and its standard error."""
    from statsmodels.discrete.conditional_models import ConditionalLogit

    group = np.searchsorted(sample.starts, np.arange(len(sample.own)), "right") - 1
    present = {(one, day) for one, day in zip(group, sample.own, strict=True)}
    cells = [(c, d) for c, d in np.argwhere(sample.exposure > 0) if not levels or (group[c], d) in present]
    columns = [[sample.holds[c, d] for c, d in cells]]
    for one, day in sorted(present) if levels else ():
        if day != min(d for g, d in present if g == one):
            columns.append([(group[c], d) == (one, day) for c, d in cells])
    cases = np.array([sample.own[c] == d for c, d in cells], int)
    fit = ConditionalLogit(cases, np.array(columns, float).T, groups=np.array([c for c, _ in cells])).fit(
        method="newton", disp=0
    )
    return fit.params[0], fit.bse[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("levels", [False, True])
def test_the_rate_ratio_agrees_with_statsmodels(levels):
    sample = Sample.of(
        [drawn(seed, 35 if levels else 90, 4 if levels else 10, 3, 0.1) for seed in range(2)], SLOW
    )
    ratio, (log, error) = (
        rate_ratio([Tally(lambda: sample, levels)], clustered=False),
        conditional_logit(sample, levels),
    )
    assert np.log(ratio) == pytest.approx([log, log - 1.959964 * error, log + 1.959964 * error], abs=1e-3)


def test_the_interval_widens_where_a_days_cases_are_alike():
    block = drawn(0, 20, ratio=2)
    copies = block_with(np.repeat(block.states[3][0], 6, axis=0), np.repeat(block.own, 6))
    plain, clustered = (
        rate_ratio([Tally(lambda: Sample.of([copies], SLOW), False)], by_day) for by_day in (False, True)
    )
    assert clustered.value == plain.value and clustered.high / clustered.low > 2 * plain.high / plain.low


def test_where_no_case_or_every_case_meets_the_condition_the_interval_has_one_side():
    # Each case has a chance of r / (1 + r) to fall on the day that meets it.
    bound = 20 ** (1 / 12) - 1
    never, always = (rate_ratio(tallies_of([block_with([[1, 0]] * 12, [own] * 12)], SLOW)) for own in (1, 0))
    assert never == Ratio(None, 0, pytest.approx(bound)) and always == Ratio(
        None, pytest.approx(1 / bound), None
    )
    assert rate_ratio(tallies_of([block_with([[1, 1]] * 12, [0] * 12)], SLOW)) == Ratio()
