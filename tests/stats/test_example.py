import runpy
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from monitor.stats import Trajectory

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "curves_from_dataframes.py")


def test_the_example_draws_both_curves_and_finds_its_simulated_dependence(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, str(tmp_path / "curves.png")])
    names = runpy.run_path(EXAMPLE, run_name="__main__")
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")
    assert capsys.readouterr().out.startswith("Simulated data: gap")
    assert names["evidence"].first_alert.year == 2023
    b1, b2 = (line.get_ydata() for line in names["plot"](names["gap"], "").axes[0].lines)
    assert (b2 - b1).max() == pytest.approx(names["gap"].get())


def test_on_the_dodgers_tables_the_example_gives_the_commands_ratio_by_leaving_out_empty_days(shared_data):
    estimate = runpy.run_path(EXAMPLE)["estimate"]
    tables = [
        pd.read_csv(shared_data / "dodgers" / name, parse_dates=["time"], dtype_backend="numpy_nullable")
        for name in ("readings.csv", "game_ends.csv")
    ]
    gap, evidence = estimate(*tables, start=144, end=288, method=1)
    assert (gap.cases, gap.get()) == (78, pytest.approx(0.207618761, abs=1e-9))
    assert (evidence.effect().rate_ratio, evidence.first_alert) == (8.649, date(2005, 5, 20))

    assert estimate(*tables, start=144, end=288)[1].effect().rate_ratio == 15.49

    empty = set(tables[0]["time"].dt.date) - {point.day for point in evidence.path()}
    for day in empty:
        evidence.update(Trajectory([None] * 288, start=144, day=day, group=day.weekday() >= 5))
    assert (len(empty), evidence.effect().rate_ratio) == (6, 9.682)
