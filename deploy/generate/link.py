"""The dashboard of one link and variable."""

from __future__ import annotations

from grafana_foundation_sdk.builders.dashboard import Row
from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.generate import queries
from deploy.generate.frame import finished, frame, picker
from deploy.generate.panels import BLUE, GREY, ORANGE, figure, logarithmic, painted, plot
from deploy.generate.queries import BY_LINK, BY_TEST, THIS_LINK, THIS_TEST, latest, over_time

UID = "precursor-link"
VERDICTS = {0: ("no alert", GREY), 1: ("depends on the state", ORANGE)}
EVIDENCE = "An alert comes on at the threshold, and ends under half of it. This may be read every day."
P_VALUE = "For one look. Watched every day, it dips under 0.05 by chance; the evidence allows for that."
RATE_RATIO = "The incident rate in the risky states over that in the others. Known only during an alert."
THRESHOLD = over_time("evidence_threshold", "")


def _of_test(metric: str, *, sparse: bool = False) -> str:
    return over_time(metric, BY_TEST, THIS_TEST, sparse=sparse)


def _of_link(metric: str, *, sparse: bool = False) -> str:
    return over_time(metric, BY_LINK, THIS_LINK, sparse=sparse)


def _quartiles(curve: str) -> str:
    return over_time("state_quantile", f"{BY_TEST}, level", f'{THIS_TEST}, curve="{curve}"')


def link_dashboard() -> Dashboard:
    board = frame(UID, "Precursor: link")
    board.with_variable(picker(queries.LINK_VARIABLE, "link", "precursor_trajectories"))
    board.with_variable(picker(queries.TEST_VARIABLE, "variable", "precursor_cases"))
    last_day = latest("last_closed_day_timestamp_seconds", BY_LINK, THIS_LINK)
    verdict = (
        "No alert does not show that there is no dependence. Joint variables and networks have no verdict."
    )
    for stat in (
        figure("Verdict", verdict, latest("alert", BY_TEST, THIS_TEST), VERDICTS),
        figure("Evidence", EVIDENCE, latest("evidence", BY_TEST, THIS_TEST)),
        figure("Rate ratio", RATE_RATIO, queries.rate_ratio(THIS_TEST)).decimals(1),
        figure("Cases", "First incidents whose lagged state is known.", latest("cases", BY_TEST, THIS_TEST)),
        figure("Newest closed day", "The end of its window.", f"1000 * ({last_day})").unit("dateTimeAsIso"),
    ):
        board.with_panel(stat)

    evidence = plot(
        "Evidence over time", EVIDENCE, "evidence", {"evidence": _of_test("evidence"), "threshold": THRESHOLD}
    )
    gap = plot(
        "Gap",
        "The largest distance between b1 and b2. Chance keeps it under the null limit 19 times in 20.",
        "share of cases",
        {"gap": _of_test("gap", sparse=True), "null limit": _of_test("gap_null_limit", sparse=True)},
    )
    states = plot(
        "State before incidents, and usually",
        "Quartiles. Flow is in vehicles per 5 minutes, speed in mph, and occupancy is a fraction.",
        "state, in the variable's unit",
        {"before incidents (b1), {{level}}": _quartiles("b1"), "usual (b2), {{level}}": _quartiles("b2")},
    )
    p_value = plot("P-value of the gap", P_VALUE, "p", {"p": _of_test("gap_p_value", sparse=True)})
    ratio = plot(
        "Rate ratio over time", RATE_RATIO, "times the rate", {"ratio": _of_test("rate_ratio", sparse=True)}
    )
    board.with_row(Row("Dependence"))
    board.with_panel(logarithmic(painted(evidence, A=BLUE, B=GREY)))
    board.with_panel(painted(gap, A=BLUE, B=GREY).min(0).span_nulls(True))
    board.with_panel(painted(states, A=ORANGE, B=BLUE))
    board.with_panel(logarithmic(painted(p_value, A=BLUE)).max(1).span_nulls(True).span(6))
    board.with_panel(painted(ratio, A=ORANGE).min(0).span(6))

    days = plot(
        "Closed days",
        "Days whose window both feeds have covered.",
        "days",
        {"all": _of_link("trajectories"), "with an incident": _of_link("incident_trajectories")},
    )
    left_out = plot(
        "Days left out",
        "Pending days lie after the newest incident coverage, uncovered ones in a hole of it, "
        "and missing ones have no readings.",
        "days",
        {kind: _of_link(f"{kind}_trajectories", sparse=True) for kind in ("pending", "uncovered", "missing")},
    )
    shares = plot(
        "Coverage",
        "Over the last 7 closed days. Readings that were not observed were imputed.",
        "share",
        {"states known": _of_link("coverage_ratio"), "readings observed": _of_link("observed_ratio")},
    )
    board.with_row(Row("Data quality"))
    board.with_panel(painted(days, A=BLUE, B=ORANGE).min(0).decimals(0).span(8))
    board.with_panel(painted(left_out, A=BLUE, B=ORANGE, C=GREY).min(0).decimals(0).span(8))
    board.with_panel(painted(shares, A=BLUE, B=ORANGE).unit("percentunit").min(0).max(1).span(8))
    return finished(board)
