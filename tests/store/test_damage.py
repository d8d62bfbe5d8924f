"""A store that is damaged, taken away or read-only says so, and no good backup is lost to it."""

import os
import random
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from monitor.engine.cache import Cache
from monitor.errors import PrecursorError, StoreError
from monitor.store import Store, database, upkeep
from tests.folder.test_following import COMPLETE, LINK, Followed, incidents, readings
from tests.histories import flip_a_bit
from tests.pems import METADATA_HEADER, metadata_line
from tests.programs import COMMAND, tool


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with closing(Followed(tmp_path_factory.mktemp("sound")).start()) as followed:
        followed.put("meta.txt", METADATA_HEADER + metadata_line(1, 2.5))
        followed.put("covered.csv", "from,to,link\n2022-01-01,2022-01-31,Aqueduct\n")
        for day in range(3, 6):
            followed.put("r.csv", readings(day, day + 1)).put("i.csv", incidents(day, day + 1))
    return followed.state


@pytest.fixture
def state(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "state")


def flip_in(path, query):
    with closing(sqlite3.connect(path)) as db:
        [value] = db.execute(query).fetchone()
    data = bytearray(path.read_bytes())
    # Also in the copies that earlier versions of the row have left in free space.
    for at in [at for at in range(len(data)) if data.startswith(value, at)]:
        data[at + len(value) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("SELECT data FROM readings", r"the readings of 2022-01-03 from .*r\.csv"),
        ("SELECT data FROM incidents", r"the incidents of 2022-01-03 from .*i\.csv"),
        ("SELECT data FROM metadata", "its metadata"),
        ("SELECT data FROM scopes", "its scopes"),
        ("SELECT CAST('\"appendable\"' AS BLOB)", "its position file:"),
        ("SELECT CAST('before_last INTEGER' AS BLOB)", ""),
    ],
)
def test_a_flipped_bit_stops_a_start_and_a_backup_and_the_good_backup_stays(state, tmp_path, query, place):
    upkeep.backup(state, out := tmp_path / "backup")
    good = out.read_bytes()
    flip_in(state / "store.sqlite", query)
    for act in (lambda: upkeep.backup(state, out), lambda: Store(state, quick=True)):
        with pytest.raises(StoreError, match=f"the store is damaged .*{place}"):
            act()
    assert out.read_bytes() == good and {path.name for path in tmp_path.iterdir()} == {"state", "backup"}


def facts(path):
    """All but the marks, which only say what the cache has to work out again."""
    with closing(sqlite3.connect(path)) as db:
        return sorted(line for line in db.iterdump() if not line.startswith('INSERT INTO "marks"'))


def test_any_flipped_bit_is_found_or_changes_nothing(sound, tmp_path):
    draw, found, path = random.Random(0), 0, tmp_path / "store.sqlite"
    true = facts(shutil.copy(sound / "store.sqlite", path))
    for _ in range(300):
        for old in tmp_path.iterdir():
            old.unlink()
        flip_a_bit(shutil.copy(sound / "store.sqlite", path), draw)
        try:
            Store(tmp_path).close()
        except StoreError:
            found += 1
        else:
            assert facts(path) == true
    assert found > 100


def test_a_large_store_has_its_positions_checked_at_once_and_its_rows_meanwhile(state, monkeypatch):
    monkeypatch.setattr(database, "QUICK_BYTES", 0)
    flip_in(path := state / "store.sqlite", "SELECT data FROM readings")
    with closing(Store(state, quick=True)) as store, pytest.raises(StoreError, match="is damaged"):
        store.check()
    path.write_bytes(path.read_bytes().replace(b'"retry":false', b'"retry":true ', 1))
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("INSERT INTO positions VALUES (CAST('offset:readings/0' AS BLOB), '{\"offset\":1z}')")
    with pytest.raises(StoreError, match="is damaged"):
        Store(state, quick=True)


def test_the_file_whose_rows_are_damaged_can_be_forgotten(state, sound):
    flip_in(state / "store.sqlite", "SELECT data FROM readings WHERE day = (SELECT min(day) FROM readings)")
    upkeep.forget(state, [str(sound.parent / "in/r.csv")])
    with closing(Store(state)) as store:
        assert len(store.days("incidents")) == 4


def test_a_copy_that_its_disk_has_damaged_replaces_nothing(state, tmp_path, monkeypatch):
    upkeep.backup(state, out := tmp_path / "backup")
    good, copy = out.read_bytes(), upkeep._copy
    monkeypatch.setattr(
        upkeep,
        "_copy",
        lambda db, draft, out: copy(db, draft, out) or flip_in(draft, "SELECT data FROM incidents"),
    )
    with pytest.raises(PrecursorError, match="the new copy came out damaged"):
        upkeep.backup(state, out)
    assert out.read_bytes() == good


def replace_with_a_backup(state):
    upkeep.backup(state, state.parent / "backup")
    (state.parent / "backup").replace(state / "store.sqlite")


@pytest.mark.parametrize(
    ("harm", "left", "days"),
    [
        (shutil.rmtree, None, 0),
        (lambda state: (state / "store.sqlite").unlink(), None, 0),
        (lambda state: state.rename(state.with_name("moved")), "moved", 1),
        (lambda state: (state / "store.sqlite-wal").unlink(), "state", 1),
        (replace_with_a_backup, "state", 1),
    ],
)
def test_a_store_that_is_taken_away_stops_its_service_and_what_is_left_is_sound(tmp_path, harm, left, days):
    with closing(Followed(tmp_path).start(COMPLETE + LINK)) as followed:
        followed.put("r.csv", readings(3))
        harm(followed.state)
        with pytest.raises(StoreError, match="was deleted, moved or replaced while the store was in use"):
            followed.look()
    if left:
        with closing(Store(tmp_path / left)) as store:
            assert len(store.days("readings")) == days


def test_the_cache_may_be_deleted_meanwhile_and_the_store_may_be_a_link(tmp_path, state):
    (root := tmp_path / "other/state").mkdir(parents=True)
    (root / "store.sqlite").symlink_to(state / "store.sqlite")
    with closing(Followed(root.parent).start()) as followed:
        (root / "cache.sqlite").unlink(missing_ok=True)
        assert followed.put("r.csv", readings(9, 10, 12)).days() == [3, 4, 5, 6, 9, 10, 12]


@pytest.mark.parametrize("files", [("",), ("", "-wal"), ("", "-wal", "-shm")])
def test_a_snapshot_that_cannot_be_written_to_is_backed_up_whole(tmp_path, files):
    (snapshot := tmp_path / "snapshot").mkdir()
    with closing(Followed(tmp_path).start()) as followed:
        followed.put("r.csv", readings(3, 4))
        if "-wal" not in files:
            followed.close()
        for suffix in files:
            Path(shutil.copy(followed.state / f"store.sqlite{suffix}", snapshot)).chmod(0o444)
    snapshot.chmod(0o555)
    # Root would ignore the permissions.
    plain = [tool("setpriv"), "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    (restored := tmp_path / "restored").mkdir()
    for args in (["backup", "--out", restored / "store.sqlite"], ["forget", "--list"]):
        done = subprocess.run([*plain, *COMMAND, *args, "--state", snapshot], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert "2022-01-04" in done.stdout and len(list(snapshot.iterdir())) == len(files)
    assert upkeep.listing(restored) == upkeep.listing(followed.state)


def test_a_cache_whose_schema_is_no_text_any_more_is_made_anew(tmp_path, caplog):
    with closing(Cache(tmp_path)) as cache:
        cache.save(b"index", np.zeros(0, np.int64))
    path = tmp_path / "cache.sqlite"
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE \x80ABLE"))
    with closing(Cache(tmp_path)) as cache:
        assert not cache.index() and "it is made anew" in caplog.text
