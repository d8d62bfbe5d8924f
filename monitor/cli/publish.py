"""`precursor publish`."""

import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import ConfigFile, Dates, Logs, Paths
from monitor.cli.logs import start_logging
from monitor.cli.signals import stop_on_signals


def publish(
    paths: Paths,
    kafka: Annotated[
        str, Option(metavar="HOSTS", envvar="PRECURSOR_KAFKA", help="The brokers, as HOST:PORT,...")
    ],
    config: ConfigFile = None,
    follow: Annotated[bool, Option("--follow", help="Go on with new and changed files.")] = False,
    # These two take no variable, since PRECURSOR_STATE and PRECURSOR_LISTEN are a monitor's.
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Note here what was sent, and send it only once.")
    ] = None,
    listen: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Serve metrics here, with --follow.")
    ] = None,
    date_order: Dates = None,
    log_format: Logs = None,
) -> None:
    """Send files to Kafka."""
    stop = stop_on_signals() if follow else threading.Event()
    from monitor.config import load_config
    from monitor.service.publish import PublishOptions, publish

    loaded = load_config(config, needs_links=False, flags={"date-order": date_order})
    start_logging(log_format or ("text" if follow else "brief"))
    publish(loaded, config, PublishOptions(paths, kafka, follow, state, listen), stop)
