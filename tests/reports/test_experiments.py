import csv

import pytest
from matplotlib.image import imread
from scipy.stats import ks_2samp

from monitor.reports import experiments
from monitor.reports.experiments import runs
from stream_sources.simulators.paper import simulate


def test_the_single_link_gap_tells_the_hypotheses_apart_long_before_the_baseline():
    (few_h0, many_h0), (few_h1, many_h1) = (runs.measure(f"single-{h}", 0, (200, 2000)) for h in ("h0", "h1"))
    assert max(many_h0.gaps) < 0.06
    assert many_h1.gaps == pytest.approx([0.47] * runs.RUNS, abs=0.03)
    assert min(few_h1.gaps) > 3 * max(few_h0.gaps)
    assert min(few_h1.baseline_gaps) < max(few_h0.baseline_gaps)


def test_the_baseline_compares_the_first_states_of_the_earliest_incidents_with_all(monkeypatch):
    made = simulate("single-h1", 1000, seed=0)
    monkeypatch.setattr(runs, "simulate", lambda *_: made)
    ((_, baseline),) = runs.grow("single-h1", 0, 0, [1000])
    first_states = made.states[:, 0, 0]
    assert baseline.get() == pytest.approx(
        ks_2samp(first_states[made.first_event == 1], first_states).statistic
    )


def test_the_figures_and_the_numbers_are_written(tmp_path):
    out = tmp_path / "new" / "folder"
    rows = experiments.run(out, seed=1, sizes=(5, 500), runs=1)
    pictures = ["cdf_single_link.png", "gap_single_link.png", "gap_three_link.png", "gap_two_link.png"]
    assert sorted(path.name for path in out.iterdir()) == [*pictures, "numbers.csv"]
    assert all(imread(out / name).std() > 0.05 for name in pictures)
    header, lines = experiments.table(rows)
    with (out / "numbers.csv").open(newline="") as file:
        written = list(csv.reader(file))
    assert (written[0], written[2::2]) == (header, lines)
    assert [float(line[header.index("gap")]) > 0.3 for line in lines] == [False, True] * 3
