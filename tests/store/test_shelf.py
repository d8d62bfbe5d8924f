import os
import pickle
import random
import sqlite3
from contextlib import closing

import pytest

from monitor.store.by_day import Rows, Shelved
from monitor.store.shelf import FILE_NAME, CacheLost, Shelf


def items(shelf):
    return shelf._db.execute("SELECT count(*) FROM items").fetchone()[0]


def opened(folder, key="key"):
    shelf = Shelf(folder)
    return shelf, shelf.restore(key, {})


def test_a_value_leaves_when_nothing_refers_to_it_and_travels_with_a_pickle():
    shelf = Shelf()
    for number in range(100):
        stored = shelf.put([number])
    assert items(shelf) <= 2 and pickle.loads(pickle.dumps(stored)).get() == [99]


def test_a_start_finds_what_was_saved_whatever_came_after_and_nothing_piles_up(tmp_path):
    shelf, _ = opened(tmp_path)
    root, unsaved = [shelf.put("saved")], shelf.put("in no root")
    shelf.save("key", root, {})
    root[0] = shelf.put("later")
    shelf.put("later still")
    shelf.close()
    shelf, root = opened(tmp_path)
    assert root[0].get() == "saved" and unsaved.place
    shelf.save("key", root, {})
    assert items(shelf) == 1
    shelf.close()
    shelf, root = opened(tmp_path, "another key")
    assert root is None and items(shelf) == 0


def test_a_changed_value_is_never_believed(tmp_path):
    shelf, _ = opened(tmp_path)
    shelf.save("key", shelf.put("the truth"), {})
    shelf.close()
    path = tmp_path / FILE_NAME
    path.write_bytes(path.read_bytes().replace(b"the truth", b"a fiction"))
    shelf, root = opened(tmp_path)
    with pytest.raises(CacheLost, match=r"cache\.sqlite: is damaged"):
        root.get()
    assert shelf.lost


def test_a_root_may_name_only_the_projects_classes(tmp_path):
    shelf, _ = opened(tmp_path)
    shelf.save("key", os.getcwd, {})
    shelf.close()
    with pytest.raises(CacheLost, match="getcwd"):
        opened(tmp_path)


def test_with_a_full_disk_values_stay_in_memory(tmp_path, caplog):
    shelf, _ = opened(tmp_path)
    shelf._db.execute("PRAGMA max_page_count = 8")
    values = [shelf.put(bytes([number]) * 9000) for number in range(9)]
    shelf.save("key", values, {})
    assert [value.get()[0] for value in values] == list(range(9))
    assert caplog.text.count("cannot be written") == 1


def test_a_file_of_another_kind_is_made_anew(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database, " * 100)
    shelf, root = opened(tmp_path)
    shelf.save("key", 7, {})
    shelf.close()
    assert root is None
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        assert db.execute("SELECT key FROM root").fetchall() == [("key",)]


def test_rows_and_values_by_day_are_mappings_and_a_copy_never_changes():
    shelf, draw = Shelf(), random.Random(0)
    rows, values, plain, copies = Rows(), Shelved(shelf), {}, []
    for step in range(1500):
        day, row = draw.choice([step // 3, draw.randrange(500)]), draw.randbytes(draw.randrange(3))
        rows.set(day, row, shelf)
        values[day] = plain[day] = row
        if step % 100 == 0:
            copies.append((rows.copy(), dict(plain)))
    assert {day: values.get(day) for day in values} == plain
    for copy, then in [*copies, (rows, plain)]:
        assert copy.of(range(600)) == [then.get(day, b"") for day in range(600)]
