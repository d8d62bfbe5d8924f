"""Each sentence against the estimate behind it, from tables to the words."""

import operator
import re

import numpy as np
import pytest

from monitor.stats import Evidence, Gap
from tests.reports.pages.browsing import words_in
from tests.stats.literal import fed
from tests.studies.link.one_link import (
    SEED,
    SLOTS,
    WINDOW,
    days_of,
    finding_of,
    plots_of,
    row_of,
    studied,
    with_effect,
)

UNEARNED = (
    "The evidence has reached the threshold with the help of what is paid in each day. "
    "An alert also needs an e-value of 2, which only cases can earn."
)


def two_states(risky, usual):
    """One day in six has the risky state, and with it most of the incidents.

    A few lie far on the safe side, so that the risky state is not unusual.
    """
    is_risky = np.arange(150) % 6 == 0
    slots = [12 + day % 4 if day % 12 == 0 or day % 11 == 0 or day % 18 == 0 else None for day in range(150)]
    states = np.where(is_risky, risky, usual + 20 * (usual - risky) * (np.arange(150) % 12 == 1))
    return states.round(6)[:, None], slots


@pytest.mark.parametrize(
    ("variable", "risky", "usual", "words"),
    [
        ("speed", 64, 65, "below 65 mph"),
        ("speed", 64, 64.96, "below 64.96 mph"),
        ("speed", 65, 64.96, "above 64.96 mph"),
        ("flow", 1200, 1200.25, "below 1,200.2 vehicles per 5 minutes"),
        ("occupancy", 0.0813, 0.08126, "above 0.08126"),
    ],
)
def test_the_stated_cut_names_the_risky_states_and_no_safe_one(tmp_path, variable, risky, usual, words):
    snapshot = studied(tmp_path, *two_states(risky, usual), variable, "alerts.method = 1")
    sentence = finding_of(snapshot)["summary"]
    assert sentence.endswith(f"when {variable} is {words}.")
    side, cut = re.search(r"(above|below) ([\d,.]*\d)", sentence).groups()
    holds = {"above": operator.gt, "below": operator.lt}[side]
    assert [holds(state, float(cut.replace(",", ""))) for state in (risky, usual)] == [True, False]


def test_the_gaps_caption_gives_the_share_of_cases_at_or_below_the_state_that_it_names(tmp_path):
    snapshot = studied(tmp_path, *two_states(64.96, 65), settings='gap.incident_free_days = "keep"')
    cut, share = re.search(
        r"at or below (\S+) mph before (\S+)%", plots_of(snapshot)["States before incidents"].caption
    ).groups()
    cases = np.array(
        [case.state for case in fed(Gap(incident_free_days="keep"), days_of(snapshot)).list_cases()]
    )
    assert 0 < float(share) == pytest.approx(100 * np.mean(cases <= float(cut)), abs=0.05)


def test_a_verdict_counts_the_cases_behind_it_where_the_gap_covers_fewer(tmp_path):
    snapshot = studied(tmp_path, *two_states(64, 65), settings="gap.history_days = 10")
    test = finding_of(snapshot)
    assert test["alert"] and test["cases"] < 5 < test["scored_cases"]
    assert f"({test['scored_cases']} cases)" in test["summary"]
    wide = with_effect(snapshot, pattern="unusual", cut=None, rate_ratio=1.5, low=0.032, high=31.0)
    assert finding_of(wide)["effect"]["text"].startswith("1.5 times the incident rate (0.03 to 31)")


def test_what_is_paid_in_raises_no_alert_and_the_page_says_why(tmp_path):
    slots = [13 if day % 9 == 0 else None for day in range(480)]
    snapshot = studied(tmp_path, 60, slots, settings="alerts.false_alerts_per_year = 0.9")
    assert finding_of(snapshot)["evidence"] > 1 / 0.9
    assert finding_of(snapshot)["summary"].startswith("No evidence so far")
    assert plots_of(snapshot)["The evidence"].caption.endswith(UNEARNED)
    assert UNEARNED in row_of(snapshot)[1]


def test_a_learned_shape_is_said_to_run_low_and_is_drawn_over_the_states(tmp_path):
    states = (np.arange(200) * 7 % 10 * 10 + 20)[:, None] + np.random.default_rng(0).normal(size=(200, SLOTS))
    snapshot = studied(tmp_path, states.round(1), [13 if 55 < row[0] < 75 else None for row in states])
    assert finding_of(snapshot)["effect"]["pattern"].startswith("learned")
    assert finding_of(snapshot)["summary"].endswith("tends to run low.")
    words = words_in(plots_of(with_effect(snapshot, pattern="learned_level"))["The learned shape"].image)
    assert {"Speed (mph), spaced by rank", "06:00", "06:15"} <= set(words)


@pytest.mark.parametrize("method", [1, 2])
@pytest.mark.parametrize(
    ("variable", "direction"), [("flow", -1), ("speed", -1), ("occupancy", 1), ("load", 0)]
)
def test_each_variable_is_guarded_its_own_way_and_drawn_again_by_type_of_day(
    tmp_path, variable, direction, method
):
    random = np.random.default_rng(0)
    states = 0.5 + random.standard_t(2, (70, SLOTS)).clip(-20, 20).round(2) / 100
    slots = random.choice([*WINDOW, None], 70)
    snapshot = studied(tmp_path, states, slots, variable, "" if method == 2 else "alerts.method = 1")
    test, days = finding_of(snapshot), days_of(snapshot)
    e_values = {way: fed(Evidence(3, method=method, direction=way), days).e_value for way in (-1, 0, 1)}
    assert snapshot.config.alerts.method == method
    assert test["e_value"] == e_values[direction]
    assert len(set(e_values.values())) == (3 if method == 2 else 1)
    by_type, pooled = (fed(Gap(), days).null(SEED, by_group=grouped) for grouped in (True, False))
    assert (test["p_value"], test["gap_null_limit"]) == (by_type.p_value, by_type.limit)
    assert by_type != pooled
