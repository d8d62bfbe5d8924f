"""The arguments that several commands take."""

import enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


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
State = Annotated[Path, Option(metavar="DIR", envvar="PRECURSOR_STATE", help="The folder of the store.")]
Seed = Annotated[int, Option(min=0, help="Seed of the random draws.")]
Listen = Annotated[
    str | None,
    Option(metavar="ADDR", envvar="PRECURSOR_LISTEN", help="Where to serve.  [default: 127.0.0.1:16596]"),
]
Logs = Annotated[LogFormat | None, Option(envvar="PRECURSOR_LOG_FORMAT", help="How to write the log.")]

# These win over the config's keys of the same names.
Variables = Annotated[str | None, Option(metavar="LIST", help="What each link tests, such as flow,speed.")]
Window = Annotated[str | None, Option(metavar="FROM-TO", help="The links' hours, such as 06:00-22:00.")]
Kinds = Annotated[str | None, Option(metavar="KINDS", help="all, collisions, or a list of kinds.")]
First = Annotated[str | None, Option("--from", metavar="DATE", help="The first day to count.")]
Last = Annotated[str | None, Option("--to", metavar="DATE", help="The last day to count.")]
Units = Annotated[str | None, Option(metavar="us|metric", help="Miles and mph, or km and km/h.")]
Zone = Annotated[str | None, Option(metavar="ZONE", help="The data's time zone, such as Asia/Taipei.")]
