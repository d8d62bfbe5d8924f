"""The weeks that are said to be needed, against the weeks that it then takes."""

import re

import pytest

from tests.outputs import printed
from tests.studies.link.one_link import finding_of, row_of, studied


def after(folder, days, every, settings):
    states = [[60 + day % 7] for day in range(days)]
    slots = [None if day % every else 13 for day in range(days)]
    return studied(folder, states, slots, settings=settings)


def verdict_of(snapshot):
    """As the report's list of links has it."""
    return row_of(snapshot)[0][0]


@pytest.mark.parametrize(
    ("days", "every", "settings"),
    [(3, 1, ""), (22, 1, ""), (28, 2, ""), (45, 5, ""), (28, 2, 'days = "weekdays"')],
)
def test_at_a_steady_rate_the_verdict_comes_in_the_week_that_was_named_or_near_it(
    tmp_path, days, every, settings
):
    now = after(tmp_path, days, every, settings)
    weeks = int(
        re.fullmatch(r"Too little data on speed. It needs about (\d+) more weeks?\.", verdict_of(now))[1]
    )
    # A block fills only every other week, so an incident more or less can move the end by two.
    slack = 0 if every == 1 else 2
    before, then = (
        after(tmp_path, days + 7 * at, every, settings) for at in (max(weeks - 1 - slack, 0), weeks + slack)
    )
    assert [finding_of(one)["verdict"] for one in (before, then)] == ["too little data", "no evidence so far"]
    assert "It needs" not in verdict_of(then)


def test_no_weeks_are_named_with_no_incident_and_no_date_beyond_ten_years(tmp_path):
    calm = studied(tmp_path, 60, [None] * 12)
    assert "- A: 0 of 20 cases for speed; no rate to go by." in printed(calm)
    rare = after(tmp_path, 300, 300, "")
    assert verdict_of(rare).endswith("It needs over 10 more years.")
