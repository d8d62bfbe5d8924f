"""An id that is given to two incidents."""

import pickle

import pytest

from monitor.studies.checks import STUDY, incident_ids
from tests.monitors import LINK, Monitor
from tests.pems import minute

T = "2022-01-13 07:07"


def table(day, count, *more):
    """Each incident has a minute of its own. `more` are ids with their minutes."""
    rows = [*((f"{day}-{number}", number) for number in range(count)), *more]
    times = ((name, minute((19_000 + day) * 86_400 + 60 * at)) for name, at in rows)
    return "id,time,link\n" + "".join(f"{name},{time},A\n" for name, time in times)


@pytest.mark.parametrize(
    ("name", "other", "conflicts"),
    [
        ("105", "2022-01-13 19:07,A", 1),
        ("105", "2022-02-13 07:07,A", 1),
        ("105", f"{T}:30,A", 0),
        ("105", "2023-01-13 07:07,A", 0),
        ("1", "2022-01-14 07:07,A", 0),
    ],
)
def test_an_id_with_two_times_is_one_conflict_unless_numbers_start_afresh(tmp_path, name, other, conflicts):
    monitor = Monitor(tmp_path, LINK).feed("one", f"id,time,link\n{name},{T},A\n")
    for copy in ("two", "three"):
        monitor.feed(copy, f"id,time,link\n{name},{other}\n")
    assert monitor.input_counts.skipped["conflict"] == conflicts


def test_ids_that_wait_to_be_compared_take_four_bytes_of_memory_each(tmp_path):
    monitor, sizes = Monitor(tmp_path), []
    for day in range(100, 140):
        [worked] = monitor.feed(str(day), table(day, 500)).pipeline.runner.worked(STUDY)
        state = worked.past.folded(incident_ids._seen(worked.past.rows(incident_ids.USES).days))
        sizes.append(len(pickle.dumps(state)))
    assert 4 <= (sizes[-1] - sizes[-21]) / (20 * 500) < 4.5


def test_a_conflict_is_found_once_however_many_days_came_after_it(tmp_path, caplog):
    monitor = Monitor(tmp_path)
    for day in range(100, 140):
        monitor.feed(str(day), table(day, 3))
    assert monitor.document()["skipped"] == {}
    monitor.feed("105", table(105, 3, ("101-2", 0)))
    for day in range(140, 150):
        monitor.feed(str(day), table(day, 3))
    monitor.feed("105", table(105, 3, ("101-2", 0), ("late", 9)))
    assert monitor.take([]).document()["skipped"] == {"conflict": 1}
    assert caplog.text.count("incident 101-2: has two times, 2022-04-19 00:02 and 2022-04-23 00:00;") == 1
