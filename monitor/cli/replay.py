"""`precursor replay`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import ConfigFile, Dates, Json, Paths


def replay(
    paths: Paths,
    config: ConfigFile = None,
    json: Json = False,
    strict: Annotated[bool, Option("--strict", help="Fail on the first skipped row or file.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML report.")] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write every test's result as CSV.")] = None,
    cases: Annotated[Path | None, Option(metavar="FILE", help="Write every case as CSV.")] = None,
    history: Annotated[Path | None, Option(metavar="FILE", help="Write past metrics as OpenMetrics.")] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Add what is read to a store for `run`.")
    ] = None,
    top: Annotated[int, Option(min=1, metavar="N", help="The most links that the table shows.")] = 30,
    date_order: Dates = None,
) -> None:
    """Read files and print the result.

    Without --config, the links come from the station metadata among the files.
    """
    from monitor.engine import inputs, replay
    from monitor.reports.replay_outputs import Outputs, progress_bar, show, writers_for

    loaded = inputs.settings(config, date_order)
    outputs = Outputs(json, top, report, csv, cases, history)
    writers = writers_for(outputs, [*paths, *filter(None, [config])], loaded.read_options())
    with progress_bar() as progress:
        replayed = replay.replay(
            paths, loaded, config, state=state, strict=strict, leave_out=list(writers), progress=progress
        )
    show(replayed, outputs, writers)
