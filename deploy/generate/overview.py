"""The dashboard of all links, and of the monitor's health."""

from __future__ import annotations

from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.builders.dashboard import Row
from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.generate import areas, hot_spots, limits, link, queries, watch
from deploy.generate.frame import finished, frame
from deploy.generate.panels import (
    BLUE,
    GREY,
    ORANGE,
    Column,
    figure,
    linked,
    logarithmic,
    marked,
    painted,
    plot,
    sheet,
    worded,
)
from deploy.generate.queries import BY_LINK, BY_TEST, latest, of_strongest, over_time

_PLOTTED = 10
_TO_LINK = (
    f"/d/{link.UID}?${{__url_time_range}}&${{{queries.SOURCE_VARIABLE}:queryparam}}"
    f"&var-{queries.LINK_VARIABLE}=${{__data.fields.Link:percentencode}}"
)
_TO_TEST = f"{_TO_LINK}&var-{queries.TEST_VARIABLE}=${{__data.fields.Variable:percentencode}}"
_FIRING = 'ALERTS{alertname=~"Precursor.*", alertstate="firing"}'


def _results() -> table.Panel:
    verdict = {"mappings": worded(link.VERDICTS), "custom.cellOptions": {"type": "color-text"}}
    columns = [
        Column("Cases", latest("cases", BY_TEST)),
        Column("Verdict", latest("alert", BY_TEST), verdict),
        Column("Evidence", latest("evidence", BY_TEST), {"decimals": 1}),
        Column("Rate ratio", queries.rate_ratio(), {"decimals": 1}),
        Column("Gap", latest("gap", BY_TEST), {"decimals": 3}),
        Column("Null limit", latest("gap_null_limit", BY_TEST), {"decimals": 3}),
        Column("P-value", latest("gap_p_value", BY_TEST), {"decimals": 3}),
    ]
    text = "Does incident risk depend on the state just before? A link's name leads to its own dashboard."
    return linked(sheet("Links, by evidence", text, ("link", "variable"), columns), _TO_TEST, "Evidence")


def _quality() -> table.Panel:
    def share(least: float) -> dict[str, object]:
        return {"unit": "percentunit", "decimals": 0, **marked(least, ORANGE, "text")}

    last_day = f"1000 * ({latest('last_closed_day_timestamp_seconds', BY_LINK)})"
    too_many = marked(limits.MOST_PENDING_DAYS + 1, "text", ORANGE)
    columns = [
        Column("Closed days", latest("trajectories", BY_LINK)),
        Column("Newest closed day", last_day, {"unit": "dateTimeAsIso"}),
        Column("Pending days", latest("pending_trajectories", BY_LINK), too_many),
        Column("Uncovered days", latest("uncovered_trajectories", BY_LINK), marked(1, "text", ORANGE)),
        Column("Missing days", latest("missing_trajectories", BY_LINK)),
        Column("States known", latest("coverage_ratio", BY_LINK), share(limits.LEAST_COVERAGE)),
        Column("Observed", latest("observed_ratio", BY_LINK), share(limits.LEAST_OBSERVED)),
    ]
    text = "Shares are over the last 7 closed days. A value is coloured where it passes its rule's limit."
    return linked(sheet("Data quality", text, ("link",), columns), _TO_LINK, "Pending days")


def overview_dashboard() -> Dashboard:
    board = frame("precursor-overview", "Precursor: overview")
    depending = f"sum(max by (link) ({latest('alert', BY_TEST)}))"
    up = {0: ("down", ORANGE), 1: ("up", BLUE)}
    for stat in (
        figure("Links", "Links and networks.", f"count({latest('trajectories', BY_LINK)})"),
        figure("Links with a dependence", "On at least one variable.", depending),
        figure("Monitor", "Down if any process cannot be scraped.", 'min(up{job=~"precursor.*"})', up),
        figure("Source", "Down if any process cannot read its input.", "min(precursor_source_up)", up),
        figure(
            "Data up to",
            "The time that the slowest feed has reached. Simulated dates lie in the past.",
            "1000 * min(precursor_feed_timestamp_seconds)",
        ).unit("dateTimeAsIso"),
    ):
        board.with_panel(stat)

    for title, panels in (("Watch list", watch.panels()), ("Areas", areas.panels())):
        board.with_row(Row(title))
        for panel in panels:
            board.with_panel(panel)
    board.with_row(Row("Hot spots")).with_panel(hot_spots.panel())

    name = "{{link}} {{variable}}"
    strongest = {name: of_strongest(over_time("evidence", BY_TEST), _PLOTTED), "threshold": link.THRESHOLD}
    evidence = plot(f"Evidence: the top {_PLOTTED}", link.EVIDENCE, "evidence", strongest)
    gaps = {name: of_strongest(over_time("gap", BY_TEST), _PLOTTED)}
    board.with_row(Row("Links")).with_panel(_results())
    board.with_panel(logarithmic(painted(evidence, B=GREY)))
    board.with_panel(
        plot("Their gaps", "The largest distance between b1 and b2.", "share of cases", gaps).min(0)
    )

    firing = [Column("Firing", f"count by (alertname, severity) ({_FIRING})")]
    alerts = sheet("Alerts", "The runbook has a section for each.", ("alertname", "severity"), firing)
    board.with_row(Row("Health")).with_panel(_quality())
    board.with_panel(alerts.no_value("None is firing").span(12).height(8))
    skipped = f'increase(precursor_skipped_total{{reason!~"{limits.HARMLESS_SKIPS}"}}[1d])'
    for title, text, axis, legend, query, empty in (
        (
            "Records read",
            "By each process, in the 24 hours before each point.",
            "records a day",
            "{{feed}}, {{instance}}",
            "increase(precursor_records_total[1d])",
            "No monitor was scraped",
        ),
        (
            "Skipped",
            "Rows, files and messages in the 24 hours before each point, by the process that skipped most.",
            "skips a day",
            "{{reason}}",
            f"max by (reason) ({skipped}) > 0",
            "Nothing was skipped",
        ),
        (
            "Kafka lag",
            "Messages that wait to be read.",
            "messages",
            "{{instance}}",
            "precursor_consumer_lag_messages",
            "Kafka is not being read",
        ),
    ):
        board.with_panel(plot(title, text, axis, {legend: query}).min(0).unit("short").no_value(empty))
    return finished(board)
