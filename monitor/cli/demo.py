"""`precursor demo`."""

from typing import Annotated

from typer import Option

from monitor.cli.arguments import Listen, Logs
from monitor.cli.logs import start_logging
from monitor.cli.signals import stop_on_signals


def demo(
    listen: Listen = None,
    every: Annotated[
        float, Option(min=0.05, max=86_400, metavar="SECONDS", help="How long a day takes.")
    ] = 3,
    log_format: Logs = None,
) -> None:
    """Run the service on six simulated bridges."""
    stop = stop_on_signals()
    from monitor.service import start

    start_logging(log_format or "text")
    start.demo(listen, every, stop)
