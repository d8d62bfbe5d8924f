"""The `precursor` command: a file for each subcommand, and the exit status.

A subcommand imports the engine only when it is called, which keeps `--help` quick.
"""

import gc
import os
import sys
from typing import Annotated

import typer
from typer import Option

from monitor import __version__
from monitor.cli import (
    backup,
    collect,
    demo,
    evaluate,
    experiments,
    forget,
    init,
    inspect,
    play,
    publish,
    replay,
    run,
    simulate,
)
from monitor.cli.logs import log_failure, start_logging
from monitor.errors import PrecursorError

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


app.command()(demo.demo)
app.command()(replay.replay)
app.command()(evaluate.evaluate)
app.command()(run.run)
app.command()(play.play)
app.command()(inspect.inspect)
app.command()(publish.publish)
app.add_typer(collect.app, name="collect")
app.command()(init.init)
app.command()(backup.backup)
app.command()(forget.forget)
app.command()(simulate.simulate)
app.command()(experiments.experiments)


def main() -> None:
    # The arrays are small, and idle BLAS threads would spin on the cores that the readers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(*COLLECTOR_THRESHOLDS)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        app(prog_name="precursor")
    except PrecursorError as failure:
        log_failure(str(failure))
        sys.exit(failure.status)
    except OSError as error:
        log_failure(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
    finally:
        # Python would walk all objects once more on its way out.
        gc.freeze()
