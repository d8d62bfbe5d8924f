"""`precursor init`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import Paths
from monitor.errors import UsageError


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
    from monitor.engine.link_choice import Choice, chosen_links
    from monitor.reports import terminal
    from monitor.reports.config_file import config_text

    if out is not None and out.exists() and not force:
        raise UsageError(f"{out}: exists already; choose another name, or pass --force")
    links = chosen_links(paths, Choice(freeway or [], direction or [], postmiles, length))
    text = config_text(links, length)
    if out is None:
        sys.stdout.write(text)
    else:
        out.write_text(text, encoding="utf-8")
        terminal.say(terminal.console(stderr=True), f"Wrote {len(links):,} links to {out}.")
