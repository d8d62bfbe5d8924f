"""`precursor backup`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.arguments import State


def backup(state: State, out: Annotated[Path, Option(metavar="FILE", help="The copy to write.")]) -> None:
    """Copy a store safely, also while the service runs.

    To restore it, put the copy in a new state folder as store.sqlite.
    """
    from monitor.reports import terminal
    from monitor.store import upkeep

    upkeep.backup(state, out)
    terminal.say(terminal.console(), f"Wrote {out} ({out.stat().st_size:,} bytes).")
