"""`precursor forget`."""

from typing import Annotated

from typer import Argument, Option

from monitor.cli.arguments import State
from monitor.errors import UsageError


def forget(
    state: State,
    paths: Annotated[list[str] | None, Argument(metavar="PATH...", help="Files, or folders of them.")] = None,
    listed: Annotated[bool, Option("--list", help="Show the files that the store knows.")] = False,
) -> None:
    """Take a file's rows out of a store.

    Stop the service first. A file that is still in a followed folder is then read afresh.
    """
    from monitor.reports import terminal
    from monitor.reports.sentences import counted
    from monitor.store import upkeep
    from stream_sources.clock import date_of

    if bool(paths) == listed:
        raise UsageError("give the paths to forget, or --list")
    files = upkeep.forget(state, paths) if paths else upkeep.listing(state)
    rows = [
        (file.path, file.kind, *([str(date_of(day)) for day in file.days or ()] or ("", "")))
        for file in files
    ]
    out = terminal.console()
    terminal.print_table(out, ("File", "Kind", "From", "To"), rows, range(0))
    terminal.say(out, f"{'Forgot' if paths else 'The store knows'} {counted(len(files), 'file')}.")
