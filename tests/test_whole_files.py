import errno
import os
import resource
import stat
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest

import monitor
from monitor.errors import PrecursorError
from stream_sources.whole_files import drafted, write_whole


@contextmanager
def room_for(size):
    """As on a full disk, no file grows past this."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # Python would leave a module's compiled file cut short, and fail at each later import of it.
        with patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("before", [{}, {"out": b"old"}])
def test_a_full_disk_leaves_the_folder_as_it_was_and_names_the_file(tmp_path, before):
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(OSError, match="too large") as raised, room_for(100):
        write_whole(tmp_path / "out", "x" * 101)
    assert raised.value.filename == str(tmp_path / "out")
    assert contents(tmp_path) == before


def test_an_interrupted_writer_leaves_the_old_file(tmp_path):
    write_whole(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt), drafted(tmp_path / "out") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"out": b"old"}


def test_a_link_stays_a_link_and_a_file_keeps_its_permissions(tmp_path):
    (real := tmp_path / ("n" * 255)).write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "latest").symlink_to(real)
    write_whole(link, "né")
    assert link.is_symlink()
    assert (real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == ("né".encode(), 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    got = []
    (reader := threading.Thread(target=lambda: got.append(pipe.read_text()), daemon=True)).start()
    write_whole(pipe, "rows")
    reader.join()
    assert got == ["rows"]
    assert pipe.is_fifo()


def test_a_file_that_is_open_already_stays_the_open_one(tmp_path):
    with (tmp_path / "log").open("a") as log:
        write_whole(Path(f"/dev/fd/{log.fileno()}"), "rows\n")
        log.write("summary\n")
    assert contents(tmp_path) == {"log": b"rows\nsummary\n"}


def test_a_file_that_is_mounted_into_a_container_is_written_in_place_once_there_is_room(
    tmp_path, monkeypatch
):
    def busy(*_):
        raise OSError(errno.EBUSY, "busy")

    (out := tmp_path / "out").write_text("old")
    monkeypatch.setattr(Path, "replace", busy)
    with pytest.raises(OSError, match="too large"), room_for(resource.RLIM_INFINITY), drafted(out) as draft:
        draft.write_text("x" * 200)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
    assert contents(tmp_path) == {"out": b"old"}
    for text in ("a longer one", "short"):
        write_whole(out, text)
        assert contents(tmp_path) == {"out": text.encode()}


def test_no_source_file_writes_a_file_in_any_other_way():
    root = Path(__file__).parents[1]
    writes = (".write_text(", ".write_bytes(", '.open("w', ".savefig(")
    found = [
        f"{path.relative_to(root)}: {line.strip()}"
        for package in ("monitor", "stream_sources")
        for path in (root / package).rglob("*.py")
        for line in path.read_text().splitlines()
        if path.name != "whole_files.py"
        and any(call in line for call in writes)
        and "draft" not in line
        and "savefig(picture" not in line
    ]
    assert found == []


def test_a_report_that_does_not_fit_leaves_the_old_one(simulated, tmp_path):
    report = tmp_path / "report.html"
    result = monitor.replay(*simulated.files[:2], *simulated.files[21:24], config=simulated.config)
    result.report(report)
    old = report.read_bytes()
    with pytest.raises(PrecursorError, match=f"{report}: cannot be written"), room_for(20_000):
        result.report(report)
    assert contents(tmp_path) == {"report.html": old}
