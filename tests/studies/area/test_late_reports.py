"""The swap ratio, the two checks against late reports, and `confirmed`."""

import functools
import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import monitor
from monitor.studies.area.ratios import Ratio
from monitor.studies.area.swaps import students_point, swap_ratio, swap_weights
from tests.studies.area.queue_road import CONFIG, POSTMILES, tables


def literal_swap(blocks):
    """Each block is a list of cases: the slot, the own day, and the state by day where it is known."""
    pairs = []
    for number, cases in enumerate(blocks):
        found = [
            (i, j, a, b, x[a] + y[b] - x[b] - y[a])
            for (i, (slot, a, x)), (j, (other, b, y)) in itertools.combinations(enumerate(cases), 2)
            if a != b and abs(slot - other) <= 12 and {a, b} <= x.keys() & y.keys()
        ]
        counts = Counter(case for pair in found for case in pair[:2])
        pairs += [
            ({(number, a), (number, b)}, z, 1 / (counts[i] + counts[j])) for i, j, a, b, z in found if z
        ]
    log = optimize.brentq(lambda log: sum(w * z / (1 + math.exp(log * z)) for _, z, w in pairs), -9, 9)
    information, by_day, by_two = 0, defaultdict(float), defaultdict(float)
    for days, z, w in pairs:
        m = 1 / (1 + math.exp(log * z))
        information += w * z * z * m * (1 - m)
        by_two[frozenset(days)] += w * z * m
        for day in days:
            by_day[day] += w * z * m
    one, two = (sum(value**2 for value in sums.values()) for sums in (by_day, by_two))
    reach = stats.t.ppf(0.975, len(by_day) - 1) * math.sqrt(max(one - two / 2, two / 2)) / information
    return [math.exp(log + offset) for offset in (0, -reach, reach)]


@pytest.mark.parametrize("seed", range(4))
def test_the_swap_ratio_is_that_of_a_literal_sum_over_pairs(seed):
    draw, weights, blocks = np.random.default_rng(seed), [], []
    for count in draw.integers(1, 120, 3):
        x, own = draw.choice([-1, 0, 1], (count, 10), p=[0.1, 0.6, 0.3]), draw.integers(10, size=count)
        slots = np.sort(draw.integers(288, size=count))
        weights.append(swap_weights(x[None].astype(np.int8), own.astype(np.int8), slots)[0])
        known = [{day: state for day, state in enumerate(row) if state >= 0} for row in x.tolist()]
        blocks.append(list(zip(slots, own, known, strict=True)))
    assert swap_ratio(weights) == pytest.approx(literal_swap(blocks), rel=1e-5)


def test_there_is_no_swap_ratio_until_the_pairs_point_both_ways():
    x, own = np.eye(10, dtype=np.int8), np.arange(10, dtype=np.int8)
    assert swap_ratio([*swap_weights(x[None], own, np.arange(10))]) == swap_ratio([]) == Ratio()


def test_students_points_are_those_of_scipy():
    degrees = [*range(1, 12), 49, 50, 3649]
    assert list(map(students_point, degrees)) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-6)


@functools.cache
def replayed(**world):
    result = monitor.replay(*tables(**world), config=CONFIG)
    return result, result.to_dict()["areas"][0]


def test_both_checks_are_the_swap_ratio_of_slow_read_with_plain_loops():
    (result, area), (readings, *_) = replayed(ratio=4), tables(ratio=4)
    levels = readings.pivot(index="time", columns="station", values="speed").rolling(3, 2).mean()
    weekdays, names = [day for day in levels.index[::288] if day.weekday() < 5], list(POSTMILES)

    def downstream(case):
        nearest = min(names, key=lambda name: abs(POSTMILES[name] - case.postmile - 1))
        return dict(itertools.pairwise(names)).get(nearest)

    for check, station_of, minutes in (("earlier", lambda case: case.site, 60), ("ahead", downstream, 15)):
        blocks = [[], []]
        for _, rows in result.matched.groupby("set"):
            case, usable = rows.iloc[0], set(rows.time.dt.normalize())
            day, clock = case.time.normalize(), case.time.floor("5min") - case.time.normalize()
            days = weekdays[(start := weekdays.index(day) // 10 * 10) : start + 10]
            if station := station_of(case):
                read = levels[station].reindex([one + clock - pd.Timedelta(minutes=minutes) for one in days])
                share = dict(zip(days, read / read.median(), strict=True))
                states = {one: int(share[one] < 0.9) for one in usable if not np.isnan(share[one])}
                blocks[start // 10].append((clock // pd.Timedelta(minutes=5), day, states))
        found = area["checks"][check]
        assert [found["rate_ratio"], *found["interval"]] == pytest.approx(literal_swap(blocks), rel=1e-5)


def test_late_reports_alone_fake_the_alert_and_neither_check():
    result, area = replayed(late=0.4)
    assert area["alert"] and area["checks"]["swap"]["interval"][0] > 2
    timely = replayed()[1]["checks"]
    assert timely["swap"]["interval"][0] < 1 and area["first_confirmed"] is None
    assert area["checks"]["earlier"]["rate_ratio"] == pytest.approx(timely["earlier"]["rate_ratio"], rel=0.1)
    assert area["late_reports"] == "not ruled out" and "Late reports are not ruled out" in str(result)


def test_a_true_dependence_is_confirmed_and_the_report_says_so_once_at_its_top(tmp_path):
    result, area = replayed(ratio=4)
    assert area["confirmed"] and area["first_confirmed"] in ("2022-01-14", "2022-01-28")
    assert area["late_reports"] == "ruled out" and not result.warnings
    result.report(tmp_path / "report.html")
    assert "Late reports do not explain it" in (tmp_path / "report.html").read_text("utf-8")


def test_postmiles_that_rise_the_other_way_give_the_same_checks_once_the_config_says_so():
    readings, *placed = tables(ratio=4)
    mirrored = [readings, *(table.assign(postmile=47 - table.postmile) for table in placed)]
    wrong = monitor.replay(*mirrored, config=CONFIG)
    [area], [warning] = wrong.to_dict()["areas"], wrong.warnings
    assert area["checks"]["ahead"] is None and area["late_reports"] == "not ruled out"
    assert 'set postmiles_rise = ["S", "E"]' in warning and wrong.matched.slow_ahead.isna().all()
    [area] = monitor.replay(*mirrored, config=CONFIG | {"postmiles_rise": ["S", "E"]}).to_dict()["areas"]
    assert area["checks"] == replayed(ratio=4)[1]["checks"]


def test_without_speed_there_are_no_checks():
    readings, *others = tables()
    [area] = monitor.replay(readings.drop(columns="speed"), *others, config=CONFIG).to_dict()["areas"]
    assert area["cases"] and not area["confirmed"] and set(area["checks"].values()) == {None}
    assert "that takes cases with speed readings" in area["checks_summary"]
