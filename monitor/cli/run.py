"""`precursor run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import Listen, Logs
from monitor.cli.logs import start_logging
from monitor.cli.signals import stop_on_signals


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
    stop = stop_on_signals()
    from monitor.config import load_config
    from monitor.service import start

    loaded = load_config(config)
    start_logging(log_format or loaded.run.log_format or "text")
    start.run(loaded, config, start.RunOptions(follow, kafka, state, listen, shard), stop)
