"""One data set in random layouts always gives the same answer, or a message that names the cause."""

import os
from statistics import fmean

import pytest

from stream_sources.folder.reading import file_events
from tests.formats.layouts import DAYS, STATIONS, Drawn, flow
from tests.monitors import Monitor
from tests.pems import minute


def state(day, slot, step):
    """From the last period that had ended by the end of the slot."""
    length = max(1, step // 300)
    first = (slot + 1) // length * length - length
    return fmean(flow(station, day, first + later) for station in STATIONS for later in range(length))


# Each of the listed ones has found a fault.
SEEDS = sorted(
    {
        *range(int(os.environ.get("PRECURSOR_TEST_LAYOUTS", "100"))),
        127,
        252,
        488,
        605,
        610,
        611,
        641,
        700,
        911,
        1459,
        1525,
        1695,
        2137,
        2278,
        2414,
        2652,
    }
)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_layout_gives_the_answer_or_names_the_cause(tmp_path, caplog, seed):
    drawn = Drawn(tmp_path, seed)
    monitor = Monitor(tmp_path, drawn.config)
    for path in sorted(path for path in tmp_path.rglob("*") if path.is_file()):
        monitor.take(file_events(path, monitor.pipeline.options))
    if monitor.input_counts.skipped or drawn.step == 3600:
        assert any(cause in caplog.text for cause in drawn.causes), caplog.text
        return
    firsts = [minute(day.incident.time) for day in monitor.days().values()]
    assert firsts == ["2022-01-13 07:27", "2022-07-14 06:48"]
    for day, closed in zip(DAYS, monitor.days().values(), strict=True):
        expected = [state(day, slot, drawn.step) for slot in range(63, 96)]
        assert closed.trajectories[0].states[-len(expected) :].tolist() == pytest.approx(expected, abs=1e-5)
