"""`precursor replay`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import (
    ConfigFile,
    Dates,
    First,
    Json,
    Kinds,
    Last,
    Paths,
    Units,
    Variables,
    Window,
    Zone,
)
from monitor.errors import UsageError
from stream_sources.folder import processes
from stream_sources.memory import keep_freed_memory


def replay(
    paths: Paths,
    config: ConfigFile = None,
    json: Json = False,
    strict: Annotated[bool, Option("--strict", help="Fail on a skip, or a station with no data.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the links' tests as CSV.")] = None,
    cases: Annotated[Path | None, Option(metavar="FILE", help="Write the links' cases as CSV.")] = None,
    conditions: Annotated[
        Path | None, Option(metavar="FILE", help="Write the areas' conditions as CSV.")
    ] = None,
    area_cases: Annotated[Path | None, Option(metavar="FILE", help="Write the areas' cases as CSV.")] = None,
    by: Annotated[
        str | None,
        Option(metavar="LIST", help="The areas' ratios by corridor, kind, hours, days, context or section."),
    ] = None,
    groups: Annotated[Path | None, Option(metavar="FILE", help="Write the groups of --by as CSV.")] = None,
    matched: Annotated[
        Path | None, Option(metavar="FILE", help="Write the areas' cases and controls as CSV.")
    ] = None,
    hot_spots: Annotated[
        Path | None, Option(metavar="FILE", help="Write the hot spots as CSV, or to a .geojson file.")
    ] = None,
    brief: Annotated[
        Path | None, Option(metavar="FILE", help="Write one page of HTML for a manager.")
    ] = None,
    history: Annotated[Path | None, Option(metavar="FILE", help="Write past metrics as OpenMetrics.")] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Add what is read to a store for `run`.")
    ] = None,
    top: Annotated[
        int | None, Option(min=1, metavar="N", help="Print in full, with a table of the top N links.")
    ] = None,
    date_order: Dates = None,
    variables: Variables = None,
    window: Window = None,
    hours: Annotated[
        str | None, Option(metavar="FROM-TO", help="The areas' hours, such as 22:00-05:00.")
    ] = None,
    incidents: Kinds = None,
    first: First = None,
    last: Last = None,
    units: Units = None,
    timezone: Zone = None,
) -> None:
    """Read files and print the result.

    Where no config lists links, the links come from the station metadata among the files.
    """
    keep_freed_memory()
    with processes.started_for(paths):
        from monitor.config import load_config
        from monitor.engine import replay
        from monitor.reports.replay_outputs import (
            NEEDS_AREAS,
            Outputs,
            check_report_name,
            progress_bar,
            show,
            writers_for,
        )
        from monitor.studies import STUDIES

        if report:
            check_report_name(report)
        if brief:
            check_report_name(brief, "brief")
        flags = {"variables": variables, "window": window, "incidents": incidents, "from": first, "to": last}
        flags |= {"units": units, "timezone": timezone, "date-order": date_order, "by": by, "hours": hours}
        loaded = load_config(config, needs_links=False, flags=flags)
        sheets = {"tests": csv, "cases": cases, "conditions": conditions, "area_cases": area_cases}
        sheets |= {"groups": groups, "matched": matched}
        if groups and not loaded.area_study.by:
            raise UsageError("--groups writes the groups that --by makes; add that, as in --by section,hours")
        if (hot_spots or brief) and not loaded.area_study.enabled:
            raise UsageError(f"--{'brief' if brief else 'hot-spots'} {NEEDS_AREAS}")
        files = {"brief": brief}
        if hot_spots and hot_spots.suffix.lower() in (".geojson", ".json"):
            files["hot_spots.geojson"] = hot_spots
        else:
            sheets["hot_spots"] = hot_spots
        outputs = Outputs(json, top, report, history, sheets, files)
        writers = writers_for(outputs, [*paths, *filter(None, [config])], loaded.read_options())
        with progress_bar() as progress:
            replayed = replay.replay(
                paths,
                loaded,
                STUDIES,
                config,
                state=state,
                strict=strict,
                details=bool(report or brief),
                leave_out=list(writers),
                progress=progress,
            )
    show(replayed, outputs, writers)
