"""`precursor simulate`."""

from datetime import date, datetime, timedelta
from typing import Annotated

from typer import Argument, Option

from monitor.cli.arguments import Out, Seed
from monitor.cli.signals import stop_on_signals
from monitor.errors import UsageError


def simulate(
    model: Annotated[
        str,
        Argument(
            metavar="MODEL",
            help="bridges; a road scenario such as null, season, weekday, high3, slow4, linear or u; "
            "or one of the paper's models: single-h0, single-h1, two-h0, two-h1, three-h0, three-h1.",
        ),
    ],
    out: Out,
    days: Annotated[int, Option(min=1, max=20_000, help="How many days to write.")] = 365,
    seed: Seed = 0,
    start: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day.  [default: 2001-01-01]"),
    ] = None,
    every: Annotated[
        float | None,
        Option(min=0.05, max=86_400, metavar="SECONDS", help="Then go on adding a day this often."),
    ] = None,
) -> None:
    """Write simulated data in PeMS's layouts, with its config."""
    from monitor.config.suggestions import did_you_mean
    from monitor.reports import terminal
    from stream_sources.simulators.layouts import write_day, write_metadata
    from stream_sources.simulators.worlds import FIRST_DATE, MODELS, world
    from stream_sources.whole_files import write_whole

    if model.lower() not in MODELS:
        near = did_you_mean(model, MODELS)
        fix = f"{near + ' There' if near else 'there'} are: {', '.join(MODELS)}"
        raise UsageError(f'there is no model "{model}"; {fix}')
    first = start.date() if start else FIRST_DATE
    if first.year < 1971 or first + timedelta(days) > date.today():
        raise UsageError(
            f"{days:,} days from {first} do not lie between 1971 and yesterday; change --start or --days"
        )
    made = world(model.lower(), seed)
    config = out / "config.toml"
    if config.exists() and "simulated = true" not in config.read_text(errors="replace"):
        raise UsageError(
            f"{config}: is not a simulation's config, and would be overwritten; choose another --out"
        )
    out.mkdir(parents=True, exist_ok=True)
    write_whole(config, made.config())
    write_metadata(made, out)
    for offset in range(days):
        write_day(made, first + timedelta(offset), out)
    terminal.say(
        terminal.console(), f"Wrote {days:,} simulated days. Try: precursor replay {out} --config {config}"
    )
    if every is not None:
        stop, day = stop_on_signals(), first + timedelta(days)
        while not stop.wait(every):
            if day < date.today():
                write_day(made, day, out)
                day += timedelta(1)
