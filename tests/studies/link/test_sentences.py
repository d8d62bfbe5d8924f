"""Each sentence against the estimate behind it, from tables to the words."""

import operator
import re
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from monitor.engine.link_results import seed_of, with_p_values
from monitor.reports.pages.canvas import house_style
from monitor.reports.pages.evidence_plots import evidence_plot, learned_plot
from monitor.reports.pages.gap_series import Subject
from monitor.reports.pages.render import render
from monitor.reports.pages.state_plots import curves_plot
from monitor.reports.sentences import UNEARNED, effect_sentence, verdict_sentence
from monitor.stats import Effect, Evidence, Gap
from tests.monitors import Monitor
from tests.reports.pages.browsing import words_in
from tests.stats.literal import fed

_FIRST = datetime(2022, 1, 3, 5)
# Readings run from 05:00, and the window is their last four slots.
_SLOTS, _WINDOW = 16, range(12, 16)


def studied(folder, states, slots, variable="speed", settings=""):
    """`states` has a row for each day, and `slots` gives each day's incident or None."""
    config = f'variables = ["{variable}"]\nwindow = {{start = "06:00", end = "06:20"}}\n{settings}\n'
    config += 'incidents_complete = [2022-01-01, 2029-12-31]\n[[link]]\nname = "A"\nstations = [1]\n'
    readings, incidents = [f"time,station,{variable}"], ["time,link"]
    for day, (row, slot) in enumerate(zip(np.broadcast_to(states, (len(slots), _SLOTS)), slots, strict=True)):
        times = [_FIRST + timedelta(day, minutes=5 * at) for at in range(_SLOTS)]
        readings += [f"{time},1,{state}" for time, state in zip(times, row, strict=True)]
        incidents += [] if slot is None else [f"{times[slot]},A"]
    with closing(Monitor(folder, config)) as monitor:
        monitor.feed("readings.csv", "\n".join(readings) + "\n")
        monitor.feed("incidents.csv", "\n".join(incidents) + "\n")
        snapshot = monitor.pipeline.snapshot()
    return snapshot, Subject(snapshot.config, with_p_values(snapshot.config, snapshot.links[0]), 0)


def evidence_of(subject, direction):
    alerts = subject.config.alerts
    return fed(
        Evidence(3, alerts.false_alerts_per_year, method=alerts.method, direction=direction), subject.days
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
    _, subject = studied(tmp_path, *two_states(risky, usual), variable, "alerts.method = 1")
    sentence = verdict_sentence(subject.finding, subject.config)
    assert sentence.endswith(f"when {variable} is {words}.")
    side, cut = re.search(r"(above|below) ([\d,.]*\d)", sentence).groups()
    holds = {"above": operator.gt, "below": operator.lt}[side]
    assert [holds(state, float(cut.replace(",", ""))) for state in (risky, usual)] == [True, False]


def test_the_gaps_caption_gives_the_share_of_cases_at_or_below_the_state_that_it_names(tmp_path):
    _, subject = studied(tmp_path, *two_states(64.96, 65), settings='gap.incident_free_days = "keep"')
    cut, share = re.search(
        r"at or below (\S+) mph before (\S+)%", curves_plot(subject, subject.now).caption
    ).groups()
    cases = np.array([case.state for case in subject.gap.list_cases()])
    assert 0 < float(share) == pytest.approx(100 * np.mean(cases <= float(cut)), abs=0.05)


def test_a_verdict_counts_the_cases_behind_it_where_the_gap_covers_fewer(tmp_path):
    _, subject = studied(tmp_path, *two_states(64, 65), settings="gap.history_days = 10")
    finding = subject.finding
    assert finding.alert and finding.cases < 5 < finding.scored_cases
    assert f"({finding.scored_cases} cases)" in verdict_sentence(finding, subject.config)
    wide = replace(finding, effect=Effect("unusual", None, 1.5, 0.032, 31.0))
    assert effect_sentence(wide).startswith("1.5 times the incident rate (0.03 to 31)")


def test_what_is_paid_in_raises_no_alert_and_the_page_says_why(tmp_path):
    slots = [13 if day % 9 == 0 else None for day in range(480)]
    snapshot, subject = studied(tmp_path, 60, slots, settings="alerts.false_alerts_per_year = 0.9")
    assert subject.finding.evidence > 1 / 0.9
    assert verdict_sentence(subject.finding, subject.config).startswith("No evidence so far")
    assert evidence_plot(subject, evidence_of(subject, -1)).caption.endswith(UNEARNED)
    assert (
        UNEARNED
        in render("link.html", snapshot, live=False, rank=1, link=subject.link, drawing=None).decode()
    )


def test_a_learned_shape_is_said_to_run_low_and_is_drawn_over_the_states(tmp_path):
    states = (np.arange(200) * 7 % 10 * 10 + 20)[:, None] + np.random.default_rng(0).normal(
        size=(200, _SLOTS)
    )
    _, subject = studied(tmp_path, states.round(1), [13 if 55 < row[0] < 75 else None for row in states])
    assert subject.finding.effect.pattern.startswith("learned")
    assert verdict_sentence(subject.finding, subject.config).endswith("tends to run low.")
    by_level = replace(subject.finding, effect=replace(subject.finding.effect, pattern="learned_level"))
    subject = replace(subject, link=replace(subject.link, findings=(by_level,)))
    with house_style():
        words = words_in(learned_plot(subject, evidence_of(subject, -1)).image)
    assert {"Speed (mph), spaced by rank", "06:00", "06:15"} <= set(words)


@pytest.mark.parametrize("method", [1, 2])
@pytest.mark.parametrize(
    ("variable", "direction"), [("flow", -1), ("speed", -1), ("occupancy", 1), ("load", 0)]
)
def test_each_variable_is_guarded_its_own_way_and_drawn_again_by_type_of_day(
    tmp_path, variable, direction, method
):
    random = np.random.default_rng(0)
    states = 0.5 + random.standard_t(2, (70, _SLOTS)).clip(-20, 20).round(2) / 100
    slots = random.choice([*_WINDOW, None], 70)
    _, subject = studied(tmp_path, states, slots, variable, "" if method == 2 else "alerts.method = 1")
    e_values = {way: evidence_of(subject, way).e_value for way in (-1, 0, 1)}
    assert subject.config.alerts.method == method
    assert subject.finding.e_value == e_values[direction]
    assert len(set(e_values.values())) == (3 if method == 2 else 1)
    gap = fed(Gap(), subject.days)
    assert subject.finding.null == gap.null(seed_of("A"), by_group=True) != gap.null(seed_of("A"))
