"""`precursor experiments`."""

from monitor.cli.arguments import Out, Seed


def experiments(out: Out, seed: Seed = 0) -> None:
    """Redraw the paper's simulation figures."""
    from monitor.reports import experiments, terminal

    out.mkdir(parents=True, exist_ok=True)
    header, rows = experiments.table(experiments.run(out, seed))
    screen = terminal.console()
    terminal.say(screen, "Simulated data: the paper's models.", "bold")
    terminal.print_table(screen, header, rows, range(2, len(header)))
    terminal.say(screen, f"The figures and this table are in {out}.")
