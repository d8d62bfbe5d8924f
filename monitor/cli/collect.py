"""`precursor collect chp` and `precursor collect pems`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from monitor.cli.arguments import Logs, Out
from monitor.cli.logs import start_logging
from monitor.cli.signals import stop_on_signals

CHP_URL = "https://media.chp.ca.gov/sa_xml/sa.xml"
PEMS_HOST = "pems.dot.ca.gov"

app = typer.Typer(help="Fetch a live feed into a folder.", no_args_is_help=True, rich_markup_mode=None)

Every = Annotated[float, Option(metavar="SECONDS", help="The time between polls.")]
Health = Annotated[
    str | None, Option(metavar="ADDR", envvar="PRECURSOR_LISTEN", help="Serve the collector's health here.")
]


@app.command()
def chp(
    metadata: Annotated[
        list[Path],
        Option(
            metavar="PATH",
            envvar="PRECURSOR_CHP_METADATA",
            help="Station metadata, or a folder with all its versions.",
        ),
    ],
    out: Out,
    url: Annotated[str, Option("--url", metavar="URL", help="Where the log is.")] = CHP_URL,
    dispatch: Annotated[
        str | None,
        Option(
            metavar="ID,...",
            envvar="PRECURSOR_CHP_DISPATCH",
            help="The dispatch centres to take.  [default: all]",
        ),
    ] = None,
    every: Every = 60,
    units: Annotated[str, Option(metavar="us|metric", help="Postmiles in miles, or in km.")] = "us",
    listen: Health = None,
    log_format: Logs = None,
) -> None:
    """Poll CHP's live log into incident and coverage tables."""
    stop = stop_on_signals()
    from monitor.service import collect

    start_logging(log_format or "text")
    collect.chp(metadata, url, dispatch, units, collect.CollectOptions(out, every, listen), stop)


@app.command()
def pems(
    district: Annotated[
        str,
        Option(metavar="N,...", envvar="PRECURSOR_PEMS_DISTRICT", help="Caltrans's districts, from 1 to 12."),
    ],
    out: Out,
    host: Annotated[str, Option(metavar="HOST:PORT", help="The FTP server.")] = PEMS_HOST,
    tls: Annotated[
        str,
        Option(
            metavar="auto|require|off",
            envvar="PRECURSOR_PEMS_TLS",
            help="auto uses TLS if the server offers it.",
        ),
    ] = "auto",
    every: Every = 60,
    listen: Health = None,
    log_format: Logs = None,
) -> None:
    """Fetch PeMS's live 5-minute files over FTP.

    The account comes from PRECURSOR_PEMS_USER and PRECURSOR_PEMS_PASSWORD.
    """
    stop = stop_on_signals()
    from monitor.service import collect

    start_logging(log_format or "text")
    collect.pems(district, host, tls, collect.CollectOptions(out, every, listen), stop)
