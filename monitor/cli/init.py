"""`precursor init`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import ConfigFile, First, Kinds, Last, Paths, Units, Variables, Window, Zone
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
    length: Annotated[
        float | None,
        Option(
            min=0.1,
            max=1000,
            metavar="MILES",
            help="The length of a link, in km where the units are metric.  [default: 5 miles]",
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Overwrite the file.")] = False,
    config: ConfigFile = None,
    variables: Variables = None,
    window: Window = None,
    incidents: Kinds = None,
    first: First = None,
    last: Last = None,
    units: Units = None,
    timezone: Zone = None,
) -> None:
    """Write a config from station metadata.

    It takes its settings from the flags, and from --config.
    """
    from monitor.config import load_config
    from monitor.days.links import STRETCH_MILES
    from monitor.engine.link_choice import Choice, chosen_links
    from monitor.reports import terminal
    from monitor.reports.config_file import config_text
    from stream_sources.whole_files import write_whole

    if out is not None and out.exists() and not force:
        raise UsageError(f"{out}: exists already; choose another name, or pass --force")
    flags = {"variables": variables, "window": window, "incidents": incidents, "from": first, "to": last}
    flags |= {"units": units, "timezone": timezone}
    loaded = load_config(config, needs_links=False, flags=flags)
    length = length or round(STRETCH_MILES * loaded.mile, 6)
    links = chosen_links(paths, loaded, Choice(freeway or [], direction or [], postmiles, length))
    text = config_text(loaded, links, length)
    if out is None:
        sys.stdout.write(text)
    else:
        write_whole(out, text)
        terminal.say(terminal.console(stderr=True), f"Wrote {len(links):,} links to {out}.")
