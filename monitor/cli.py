"""The `precursor` command: its arguments, and its exit status."""

import enum
import gc
import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from monitor import __version__
from monitor.errors import Failure
from monitor.logs import log_failure, start_logging

# Closed days are millions of objects that stay, and the garbage collector need not walk them so often.
COLLECTOR_THRESHOLDS = (50_000, 20, 100)

app = typer.Typer(
    help="Does the risk of an incident on a road depend on the traffic just before it?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class DateOrder(enum.StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class LogFormat(enum.StrEnum):
    TEXT = "text"
    JSON = "json"


Paths = Annotated[list[Path], Argument(metavar="PATH...", help="Files and folders, of any known kind.")]
ConfigFile = Annotated[Path | None, Option("--config", metavar="FILE", help="The TOML config.")]
Dates = Annotated[DateOrder | None, Option(help="How to read 03/04/2022 where a file does not show it.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the table.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int, Option(min=0, help="Seed of the random draws.")]
Listen = Annotated[
    str | None,
    Option(metavar="ADDR", envvar="PRECURSOR_LISTEN", help="Where to serve.  [default: 127.0.0.1:16596]"),
]
Logs = Annotated[LogFormat | None, Option(envvar="PRECURSOR_LOG_FORMAT", help="How to write the log.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"precursor {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    start_logging()


@app.command()
def demo(
    listen: Listen = None,
    every: Annotated[float, Option(min=0.05, max=86_400, metavar="SECONDS", help="Time between days.")] = 3,
    log_format: Logs = None,
) -> None:
    """Run the service on six simulated bridges."""
    from monitor.service.start import demo

    demo(listen, every, log_format)


@app.command()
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
    from monitor.commands.replay import Outputs, replay

    replay(paths, config, date_order, state, strict, Outputs(json, top, report, csv, cases, history))


@app.command()
def run(
    config: Annotated[Path, Option(metavar="FILE", envvar="PRECURSOR_CONFIG", help="The TOML config.")],
    follow: Annotated[
        Path | None, Option(metavar="DIR", envvar="PRECURSOR_FOLLOW", help="Follow a folder.")
    ] = None,
    kafka: Annotated[
        str | None, Option(metavar="HOSTS", envvar="PRECURSOR_KAFKA", help="Read from Kafka.")
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", envvar="PRECURSOR_STATE", help="Keep the store here.")
    ] = None,
    listen: Listen = None,
    shard: Annotated[
        str | None,
        Option(metavar="I/N", envvar="PRECURSOR_SHARD", help="Serve one of N shares of the links."),
    ] = None,
    log_format: Logs = None,
) -> None:
    """Run the service on a folder or on Kafka."""
    from monitor.service.start import RunOptions, run

    run(config, RunOptions(follow, kafka, state, listen, shard, log_format))


@app.command()
def inspect(paths: Paths, config: ConfigFile = None, json: Json = False, date_order: Dates = None) -> None:
    """Say what each file is and covers, and what would be skipped."""
    from monitor.commands.inspect import inspect

    inspect(paths, config, date_order, json)


@app.command()
def publish(
    paths: Paths,
    kafka: Annotated[
        str, Option(metavar="HOSTS", envvar="PRECURSOR_KAFKA", help="The brokers, as HOST:PORT,...")
    ],
    config: ConfigFile = None,
    follow: Annotated[bool, Option("--follow", help="Go on with new and changed files.")] = False,
    date_order: Dates = None,
    log_format: Logs = None,
) -> None:
    """Send files to Kafka."""
    from monitor.service.publish import publish

    publish(paths, kafka, config, follow, date_order, log_format)


@app.command()
def init(
    paths: Paths,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    freeway: Annotated[
        list[str] | None, Option(metavar="N", help="Only this freeway. May be repeated.")
    ] = None,
    direction: Annotated[
        list[str] | None, Option(metavar="D", help="Only this direction. May be repeated.")
    ] = None,
    postmiles: Annotated[str | None, Option(metavar="FROM-TO", help="Only these absolute postmiles.")] = None,
    length: Annotated[float, Option(min=0.1, max=1000, metavar="MILES", help="The length of a link.")] = 5,
    force: Annotated[bool, Option("--force", help="Overwrite the file.")] = False,
) -> None:
    """Write a config from station metadata."""
    from monitor.commands.init import Choice, init

    init(paths, out, force, Choice(freeway or [], direction or [], postmiles, length))


@app.command()
def simulate(
    model: Annotated[
        str,
        Argument(
            metavar="MODEL",
            help="bridges; a road scenario such as null, season, weekday, high3, slow4, linear or u; "
            "or one of the paper's models: single-h0, single-h1, two-h0, two-h1, three-h0, three-h1.",
        ),
    ],
    out: Out,
    days: Annotated[int, Option(min=1, max=20_000, help="How many days to write.")] = 365,
    seed: Seed = 0,
    start: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day.  [default: 2001-01-01]"),
    ] = None,
    every: Annotated[
        float | None,
        Option(min=0.05, max=86_400, metavar="SECONDS", help="Then go on adding a day this often."),
    ] = None,
) -> None:
    """Write simulated data in PeMS's layouts, with its config."""
    from monitor.commands.simulate import simulate

    simulate(model, out, days, seed, start.date() if start else None, every)


@app.command()
def experiments(out: Out, seed: Seed = 0) -> None:
    """Redraw the paper's simulation figures."""
    from monitor.commands.simulate import experiments

    experiments(out, seed)


def main() -> None:
    # The arrays are small, and idle BLAS threads would spin on the cores that the readers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(*COLLECTOR_THRESHOLDS)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        app(prog_name="precursor")
    except Failure as failure:
        log_failure(str(failure))
        sys.exit(failure.status)
    except OSError as error:
        log_failure(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
