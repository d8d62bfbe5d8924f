"""The weeks that are said to be needed, against the weeks that it then takes."""

import re

import pytest

from monitor.engine.link_results import Verdict
from monitor.reports.link_sentences import still_needed
from monitor.reports.outlook import link_weeks, weeks_words
from tests.reports.test_sentences import studied


def after(folder, days, every, settings):
    states = [[60 + day % 7] for day in range(days)]
    slots = [None if day % every else 13 for day in range(days)]
    return studied(folder, states, slots, settings=settings)[1]


@pytest.mark.parametrize(
    ("days", "every", "settings"),
    [(3, 1, ""), (22, 1, ""), (28, 2, ""), (45, 5, ""), (28, 2, 'days = "weekdays"')],
)
def test_at_a_steady_rate_the_verdict_comes_in_the_week_that_was_named_or_near_it(
    tmp_path, days, every, settings
):
    now = after(tmp_path, days, every, settings)
    weeks = link_weeks(now.link, now.finding, now.config)
    assert re.fullmatch(f"about {weeks} more weeks?", still_needed(now.link, now.finding, now.config))
    # A block fills only every other week, so an incident more or less can move the end by two.
    slack = 0 if every == 1 else 2
    before, then = (
        after(tmp_path, days + 7 * at, every, settings) for at in (max(weeks - 1 - slack, 0), weeks + slack)
    )
    assert (before.finding.verdict, then.finding.verdict) == (Verdict.TOO_LITTLE, Verdict.NO_EVIDENCE)
    assert still_needed(then.link, then.finding, then.config) == ""


def test_no_weeks_are_named_with_no_incident_and_no_date_beyond_ten_years(tmp_path):
    calm = studied(tmp_path, 60, [None] * 12)[1]
    assert link_weeks(calm.link, calm.finding, calm.config) is None
    rare = after(tmp_path, 300, 300, "")
    assert weeks_words(link_weeks(rare.link, rare.finding, rare.config)) == "over 10 more years"
