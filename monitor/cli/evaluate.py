"""`precursor evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import ConfigFile, Dates, First, Json, Kinds, Last, Paths, Units, Zone
from stream_sources.folder import processes
from stream_sources.memory import keep_freed_memory


def evaluate(
    paths: Paths,
    changes: Annotated[Path, Option(metavar="FILE", help="The table of what was changed, where and when.")],
    config: ConfigFile = None,
    json: Json = False,
    strict: Annotated[bool, Option("--strict", help="Fail on a skip, or a change that is left out.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")] = None,
    date_order: Dates = None,
    incidents: Kinds = None,
    first: First = None,
    last: Last = None,
    units: Units = None,
    timezone: Zone = None,
) -> None:
    """Say whether changes to the roads lowered their incidents."""
    keep_freed_memory()
    with processes.started_for(paths):
        from monitor.config import load_config
        from monitor.engine.inputs import changes_in
        from monitor.reports.replay_outputs import Outputs, check_report_name, progress_bar, show, writers_for
        from monitor.studies.before_after import evaluation

        if report:
            check_report_name(report)
        flags = {"incidents": incidents, "from": first, "to": last, "units": units, "timezone": timezone}
        loaded = load_config(config, needs_links=False, flags=flags | {"date-order": date_order})
        listed, outputs = changes_in(changes, loaded), Outputs(json, files={"report": report})
        writers = writers_for(outputs, [*paths, changes, *filter(None, [config])], loaded.read_options())
        with progress_bar() as progress:
            evaluated = evaluation.evaluate(
                paths, listed, loaded, config, strict=strict, leave_out=[changes, *writers], progress=progress
            )
    show(evaluated, outputs, writers)
