"""The cache gives back what was put there, or says that it cannot."""

import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from monitor.days.day_set import DaySet
from monitor.engine.cache import Cache, CacheLost, Outdated
from monitor.engine.rows import PAGE_DAYS, Column
from monitor.engine.values import encode
from monitor.store.database import CACHE_NAME


def save(cache, index, *needed):
    cache.save(index, np.array(needed, np.int64))


@pytest.mark.parametrize("durable", [True, False])
def test_a_save_keeps_just_the_values_that_are_needed(tmp_path, durable):
    with closing(Cache(tmp_path if durable else None)) as cache:
        *replaced, last = (cache.put(b"%d" % number) for number in range(100))
        save(cache, b"index", last)
        assert cache.get(last) == b"99"
        for digest in replaced:
            with pytest.raises(Outdated):
                cache.get(digest)
        assert not cache.lost


def test_a_start_finds_what_was_saved_whatever_came_after_and_its_save_drops_the_rest(tmp_path):
    with closing(Cache(tmp_path)) as cache:
        save(cache, b"index", saved := cache.put(b"saved"))
        later = cache.put(b"later")
        cache.write()
    with closing(Cache(tmp_path)) as cache:
        assert (cache.index(), cache.get(saved), cache.get(later)) == (b"index", b"saved", b"later")
        save(cache, b"index", saved)
        with pytest.raises(Outdated):
            cache.get(later)


@pytest.mark.parametrize("changed", [b"the value", b"the index"])
def test_a_changed_byte_is_never_believed_and_the_file_goes(tmp_path, changed):
    with closing(Cache(tmp_path)) as cache:
        save(cache, b"the index", digest := cache.put(b"the value"))
    path = tmp_path / CACHE_NAME
    path.write_bytes(path.read_bytes().replace(changed, changed.capitalize()))
    with closing(Cache(tmp_path)) as cache, pytest.raises(CacheLost, match=r"cache\.sqlite: is damaged"):
        cache.index()
        cache.get(digest)
    assert not path.exists()


@pytest.mark.parametrize("kind", ["text", "another database"])
def test_a_file_of_another_kind_is_made_anew(tmp_path, kind):
    if kind == "text":
        (tmp_path / CACHE_NAME).write_text("not a database, " * 100)
    else:
        with closing(sqlite3.connect(tmp_path / CACHE_NAME)) as db:
            db.execute("CREATE TABLE saved (other)")
    with closing(Cache(tmp_path)) as cache:
        assert cache.index() is None
        save(cache, b"index")
    with closing(Cache(tmp_path)) as cache:
        assert cache.index() == b"index"


def test_a_column_holds_what_a_dict_of_its_rows_does():
    column, plain, draw = Column(), {}, random.Random(0)
    with closing(Cache()) as cache:
        for step in range(600):
            start = draw.choice([step // 3, draw.randrange(200)]) // PAGE_DAYS * PAGE_DAYS
            days = draw.sample(range(start, start + PAGE_DAYS), draw.choice([1, 1, 2, 9, PAGE_DAYS]))
            rows = {day: encode(draw.choice([True, 1, 2, step])) for day in days if draw.random() < 0.7}
            differ = {day: rows.get(day, b"") for day in days if rows.get(day) != plain.get(day)}
            assert column.put(DaySet.of(days), rows, cache) == differ
            plain = {day: row for day, row in (plain | differ).items() if row}
            asked = draw.sample(range(260), draw.choice([1, 3, 260]))
            assert column.of(asked, cache) == [plain.get(day, b"") for day in asked]
            assert list(column.days) == sorted(plain)
