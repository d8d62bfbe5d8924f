import io
import pickle

from monitor.days.incident_ids import IncidentIds
from monitor.store.shelf import Shelf, Stored

MINUTES = 1440


def uses_on(day, count):
    return {(f"{day}-{number}", (day * MINUTES + number, (0,))) for number in range(count)}


def bytes_in_memory(ids):
    class Counting(pickle.Pickler):
        def persistent_id(self, value):
            return 0 if isinstance(value, Shelf | Stored) else None

    Counting(held := io.BytesIO()).dump(ids)
    return held.tell()


def test_ids_that_wait_to_be_compared_take_four_bytes_of_memory_each():
    ids, sizes = IncidentIds(Shelf()), []
    for day in range(100, 140):
        ids.enter(day, uses_on(day, 500))
        sizes.append(bytes_in_memory(ids))
    assert (sizes[-1] - sizes[-21]) / (20 * 500) < 4.5


def test_a_conflict_is_found_once_however_many_days_came_after_it():
    ids = IncidentIds(Shelf())
    for day in range(100, 140):
        ids.enter(day, uses_on(day, 3))
    assert ids.conflicts() == {}
    ids.enter(105, again := uses_on(105, 3) | {("101-2", (105 * MINUTES, (0,)))})
    for day in range(140, 150):
        ids.enter(day, uses_on(day, 3))
    ids.enter(105, again | {("late", (105 * MINUTES + 9, (0,)))})
    assert ids.conflicts() == {"101-2": (101 * MINUTES + 2, 105 * MINUTES)}
    assert ids.conflicts() == {}
