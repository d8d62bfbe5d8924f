"""`precursor play`."""

from typing import Annotated

from typer import Option

from monitor.cli.arguments import ConfigFile, Dates, Kinds, Listen, Logs, Paths, Units, Variables, Zone
from monitor.cli.logs import start_logging
from monitor.cli.signals import stop_on_signals
from monitor.errors import UsageError

_SPEEDS = (0.1, 1_000_000)


def play(
    paths: Paths,
    start: Annotated[
        str,
        Option("--from", metavar="DATE", help='Where to start, such as 2024-02-01 or "2024-02-01 16:00".'),
    ],
    speed: Annotated[float, Option(metavar="N", help="How many times as fast as the clock.")] = 60,
    config: ConfigFile = None,
    listen: Listen = None,
    date_order: Dates = None,
    variables: Variables = None,
    incidents: Kinds = None,
    units: Units = None,
    timezone: Zone = None,
    log_format: Logs = None,
) -> None:
    """Serve history as if it were live, to try the wall.

    The days before --from are what the forecast learns from, and it needs 14.
    """
    stop = stop_on_signals()
    from monitor.config import load_config, values
    from monitor.service import play

    try:
        time = values.moment(start)
    except ValueError as error:
        raise UsageError(f'--from {error}; got "{start}"') from None
    if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        raise UsageError(f"--speed must be from {_SPEEDS[0]} to {_SPEEDS[1]:,}; got {speed:g}")
    flags = {"variables": variables, "incidents": incidents, "date-order": date_order}
    loaded = load_config(config, needs_links=False, flags=flags | {"units": units, "timezone": timezone})
    start_logging(log_format or "text")
    play.play(paths, loaded, config, play.PlayOptions(time, speed, listen), stop)
