import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from monitor.errors import PrecursorError
from monitor.store import Store, upkeep
from monitor.store.network_paths import network_system
from tests.pems import written
from tests.programs import precursor
from tests.store.test_store import DAYS, filled, reopened

FORMAT_1 = Path(__file__).parent / "format-1"


def test_a_backup_of_an_open_store_restores_and_its_files_are_listed(tmp_path):
    with closing(filled(tmp_path / "in", state=tmp_path / "state")) as monitor:
        (tmp_path / "restored").mkdir()
        precursor("backup", "--state", tmp_path / "state", "--out", tmp_path / "restored/store.sqlite")
        assert reopened(tmp_path / "restored") == monitor.links()
        listed = precursor("forget", "--list", "--state", tmp_path / "state").stdout
        with pytest.raises(PrecursorError, match="is locked"):
            upkeep.forget(tmp_path / "state", [str(tmp_path / "in")])
    assert f"{tmp_path / 'in' / DAYS[0]} " in listed and "The store knows 12 files." in listed


@pytest.mark.parametrize(
    "out", ["state/store.sqlite", "state/store.sqlite-wal", "notes.txt", "state", "no/x"]
)
def test_a_backup_overwrites_nothing_but_a_backup(tmp_path, out):
    Store(tmp_path / "state").close()
    written(tmp_path / "notes.txt", "mine")
    for _ in range(2):
        upkeep.backup(tmp_path / "state", tmp_path / "copy")
    with pytest.raises(PrecursorError, match=out):
        upkeep.backup(tmp_path / "state", tmp_path / out)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_forgetting_takes_out_just_the_named_files_or_none(tmp_path):
    filled(tmp_path / "in", state=(state := tmp_path / "state")).close()
    paths = [str(tmp_path / "in" / name) for name in (DAYS[0], f"chp {DAYS[1]}")]
    with pytest.raises(PrecursorError, match="the store holds nothing of it"):
        upkeep.forget(state, [*paths, str(tmp_path / "in" / DAYS[2][:-1])])
    assert reopened(state)[0]["days"] == 6
    assert "Forgot 2 files." in precursor("forget", *paths, "--state", state).stdout
    assert [(link["days"], link["uncovered_days"]) for link in reopened(state)] == [(4, 1)]
    assert len(upkeep.forget(state, [str(tmp_path / "in")])) == 10 and not upkeep.listing(state)


def test_a_folder_with_no_store_is_not_given_one(tmp_path):
    for act in (lambda: upkeep.forget(tmp_path, ["a"]), lambda: upkeep.backup(tmp_path, tmp_path / "copy")):
        with pytest.raises(PrecursorError, match="holds no store"):
            act()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("folder", [r"\\server\share\state", "//no-such-server/share", "smb://server/share"])
def test_a_network_path_is_called_that(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(PrecursorError, match="is a network path"):
        Store(Path(folder))
    Store(Path(f"/{tmp_path}/local")).close()


def test_a_network_mount_is_known_by_the_innermost_mount_point(tmp_path):
    mounts = written(
        tmp_path / "mounts", "a / ext4 rw\nb /my\\040data nfs4 rw\nc /my\\040data/local ext4 rw\n"
    )
    kinds = [
        network_system(Path(path), mounts) for path in ("/my data/state", "/my data/local/x", "/my database")
    ]
    assert kinds == ["nfs4", None, None]


KILLER = """
import os, pathlib, signal, sqlite3, sys
from monitor.store import Store

connect, count = sqlite3.connect, 0

def traced(*args, **options):
    def statement(text):
        global count
        count += text.split()[:1] != ["PRAGMA"] or "version =" in text
        if count == step:
            os.kill(os.getpid(), signal.SIGKILL)

    (db := connect(*args, **options)).set_trace_callback(statement)
    return db

sqlite3.connect = traced
for step in range(1, 1000):
    if not (child := os.fork()):
        Store(pathlib.Path(sys.argv[1])).close()
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    db = connect(sys.argv[1] + "/store.sqlite")
    columns = db.execute("PRAGMA table_info(origins)").fetchall()
    print(status, *db.execute("PRAGMA user_version").fetchone(), len(columns))
    db.close()
    if status == 0:
        break
"""


def dump(db):
    """Without the marks' values, which are drawn by chance."""
    return [
        line.rpartition(",")[0] if line.startswith('INSERT INTO "marks"') else line for line in db.iterdump()
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_the_upgrade_survives_a_kill_at_every_statement(tmp_path):
    killed, plain = (shutil.copytree(FORMAT_1, tmp_path / name) for name in ("killed", "plain"))
    done = subprocess.run([sys.executable, "-c", KILLER, killed], capture_output=True, text=True, check=True)
    *kills, last = done.stdout.splitlines()
    assert len(kills) > 20 and set(kills) == {f"{-signal.SIGKILL} 1 6"} and last == "0 3 16"
    config = (FORMAT_1 / "config.toml").read_text()
    assert reopened(killed, config) == reopened(plain, config)
    with (
        closing(sqlite3.connect(killed / "store.sqlite")) as one,
        closing(sqlite3.connect(plain / "store.sqlite")) as other,
    ):
        assert dump(one) == dump(other)
