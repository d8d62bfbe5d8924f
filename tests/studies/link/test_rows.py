"""No row of the links' list contradicts itself."""

import re

from tests.outputs import drawing_of, printed, report_of, results, with_results
from tests.reports.pages.roads import ODD_VARIABLE, snapshot_of
from tests.studies.link.one_link import finding_of, row_of, studied


def test_a_small_p_value_without_an_alert_is_not_called_no_evidence(snapshot):
    link = results(snapshot)[1]
    test = finding_of(shown := with_results(snapshot, link=[link], area=[]))
    assert test["p_value"] < 0.01 and test["verdict"] == "no evidence so far"
    (verdict, *figures), section = row_of(shown)
    assert verdict.startswith("Not enough for an alert yet")
    assert figures[:2] == [str(len(link.days)), str(test["scored_cases"])] and len(figures) == 3
    assert all(name in section for name in ("Gap at lag 1", "p-value", "q-value"))
    assert "no evidence" not in f"{section} {printed(shown)}".lower()


def test_too_little_data_stands_beside_the_cases_that_count_and_the_weeks_to_come(tmp_path):
    snapshot = studied(tmp_path, [[60 + day % 7] for day in range(22)], [13] * 22)
    test = finding_of(snapshot)
    assert (test["cases"], test["scored_cases"]) == (22, 10)
    (verdict, _, cases, evidence), section = row_of(snapshot)
    assert (verdict, cases) == ("Too little data on speed. It needs about 1 more week.", "10 of 20")
    assert evidence == "\N{EN DASH}" and "cases that do not count yet" in section
    assert "10 of 20 cases for speed; about 1 more week" in printed(snapshot)
    assert "only 10 count so far: too little data" in printed(snapshot)
    assert test["verdict"] == "too little data" and "22 cases, of which 10 count" in test["summary"]


def test_only_links_with_a_verdict_have_a_rank(snapshot):
    page = report_of(snapshot, drawing_of())
    rows = re.findall(r'<th scope="row">(?:<i>(\d+)</i>)?(?:<a [^>]*>)?<bdi>(.*?)</bdi>', page)
    assert [rank for rank, _ in rows] == ["1", "2", "3", "4", "", "", ""]
    assert [name for _, name in rows[4:]] == ["no incidents", "one day", "no readings"]


def test_variables_that_lack_the_same_cases_share_a_row(tmp_path):
    snapshot = snapshot_of(tmp_path, variables=("flow", ODD_VARIABLE), links=("one day",), network=())
    cells, _ = row_of(snapshot)
    assert len(cells) == 4 and cells[0].startswith("Too little data on flow, $load$ &lt;i&gt;")
