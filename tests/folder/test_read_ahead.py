"""Reading in other processes."""

import os
import signal
import sys
from contextlib import closing

import psutil
import pytest

from stream_sources.folder import processes, read_ahead
from stream_sources.folder.reading import file_events, in_time_order
from stream_sources.options import ReadOptions
from tests.pems import Contents, chp_day, station_day, written
from tests.programs import eventually, started


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_WORTHWHILE_BYTES", 0)
    monkeypatch.setattr(processes, "_MOST", 2)
    texts = [station_day(f"2022-01-{day}", {400001: day}, count=20) for day in range(13, 25)]
    texts += [chp_day("2022-01-15", "07:07"), "", texts[0][:-60]]
    return in_time_order([written(tmp_path / str(at), text) for at, text in enumerate(texts)], ReadOptions())


def readers(parent=None):
    return [child for child in psutil.Process(parent).children() if read_ahead.__name__ in child.cmdline()]


def contents(events):
    found = Contents()
    for event in events:
        found.add(event)
    return found


def test_they_give_each_file_in_its_turn_as_this_process_reads_it_and_then_end(plan, tmp_path, monkeypatch):
    # A script among the downloads must not pass for a library.
    monkeypatch.chdir(written(tmp_path / "numpy.py", "raise SystemExit").parent)
    read = [
        (file, contents(events), len(readers()))
        for file, events in read_ahead.read_ahead(plan, ReadOptions())
    ]
    assert read == [(file, contents(file_events(file.path, ReadOptions())), 2) for file in plan]
    assert not readers()


def test_those_started_early_are_the_ones_that_read_and_none_is_left_over(plan, tmp_path):
    with processes.started_for([tmp_path / "missing", tmp_path]):
        early = eventually(lambda: len(found := readers()) == 2 and found)
        assert all(
            list(events) and readers() == early for _, events in read_ahead.read_ahead(plan, ReadOptions())
        )
    with processes.started_for([tmp_path]):
        eventually(readers)
    assert not readers()
    with processes.started_for([plan[0].path]):
        assert not processes._waiting


def test_one_that_dies_is_an_error_with_the_files_name_and_never_a_short_file(plan, tmp_path):
    with (
        closing(read_ahead.read_ahead(plan, ReadOptions())) as files,
        pytest.raises(ChildProcessError) as error,
    ):
        for _, events in files:
            for reader in readers():
                os.kill(reader.pid, signal.SIGKILL)
            list(events)
    assert error.value.filename.startswith(str(tmp_path))


def test_they_do_not_outlive_a_parent_that_is_killed(plan, tmp_path):
    script = f"""if True:
        import pathlib, time
        from stream_sources.folder import processes, read_ahead, reading
        processes._WORTHWHILE_BYTES, processes._MOST, options = 0, 2, reading.ReadOptions()
        paths = list(pathlib.Path({str(tmp_path)!r}).iterdir())
        files = read_ahead.read_ahead(reading.in_time_order(paths, options), options)
        list(next(files)[1])
        print("reading", flush=True)
        time.sleep(200)
    """
    with started(command=(sys.executable, "-c", script)) as parent:
        eventually(lambda: "reading" in parent.log)
        children = readers(parent.process.pid)
        assert len(children) == 2
        parent.process.kill()
        eventually(lambda: all(not child.is_running() or child.status() == "zombie" for child in children))
