import tracemalloc

from monitor.engine.tables import Changes


def test_waiting_days_with_the_same_stations_share_one_list_of_them():
    changes = Changes()

    def held_after(days):
        for day in days:
            changes.add_readings(day, tuple(str(400_000 + at) for at in range(1000)))
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        few, many = held_after(range(2)), held_after(range(2, 52))
    finally:
        tracemalloc.stop()
    # Less than a byte for each station and day.
    assert many - few < 50 * 1000
    assert {len(stations) for lists in changes.readings.values() for stations in lists} == {1000}
