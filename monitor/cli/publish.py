"""`precursor publish`."""

import threading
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
    date_order: Dates = None,
    log_format: Logs = None,
) -> None:
    """Send files to Kafka."""
    stop = stop_on_signals() if follow else threading.Event()
    from monitor.config import load_config
    from monitor.service.publish import publish

    loaded = load_config(config, needs_links=False, flags={"date-order": date_order})
    start_logging(log_format or ("text" if follow else "brief"))
    publish(paths, kafka, config, follow, loaded, stop)
