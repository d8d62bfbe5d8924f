"""`precursor simulate` and `precursor experiments`."""

from __future__ import annotations

from datetime import date, timedelta
from pathlib import Path

from monitor.config.model import nearest
from monitor.engine.inputs import stop_on_signals
from monitor.errors import UsageError
from monitor.reports import terminal
from stream_sources.simulators.layouts import write_day, write_metadata
from stream_sources.simulators.worlds import FIRST_DATE, MODELS, world

CONFIG_NAME = "config.toml"


def simulate(model: str, out: Path, days: int, seed: int, start: date | None, every: float | None) -> None:
    if model.lower() not in MODELS:
        fix = f'did you mean "{nearest(model, MODELS)}"? There are: {", ".join(MODELS)}'
        raise UsageError(f'there is no model "{model}"; {fix}')
    start = start or FIRST_DATE
    if start.year < 1971 or start + timedelta(days) > date.today():
        raise UsageError(
            f"{days:,} days from {start} do not lie between 1971 and yesterday; change --start or --days"
        )
    made = world(model.lower(), seed)
    config = out / CONFIG_NAME
    if config.exists() and "simulated = true" not in config.read_text(errors="replace"):
        raise UsageError(
            f"{config}: is not a simulation's config, and would be overwritten; choose another --out"
        )
    out.mkdir(parents=True, exist_ok=True)
    config.write_text(made.config())
    write_metadata(made, out)
    for offset in range(days):
        write_day(made, start + timedelta(offset), out)
    terminal.say(
        terminal.console(), f"Wrote {days:,} simulated days. Try: precursor replay {out} --config {config}"
    )
    if every is not None:
        stop, day = stop_on_signals(), start + timedelta(days)
        while not stop.wait(every):
            if day < date.today():
                write_day(made, day, out)
                day += timedelta(1)


def experiments(out: Path, seed: int) -> None:
    from monitor.reports import experiments

    out.mkdir(parents=True, exist_ok=True)
    header, rows = experiments.table(experiments.run(out, seed))
    screen = terminal.console()
    terminal.say(screen, "Simulated data: the paper's models.", "bold")
    terminal.print_table(screen, header, rows, range(2, len(header)))
    terminal.say(screen, f"The figures and this table are in {out}.")
