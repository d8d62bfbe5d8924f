"""What a store holds under a config that changes."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from monitor.errors import PrecursorError
from monitor.store import Store
from tests.monitors import LINK, OTHER_LINK, Monitor, config_of, replay
from tests.pems import METADATA_HEADER, chp_day, metadata_line, slots, station_day, written

DAY = "2022-01-13"
TIMES = slots(f"{DAY} 07:00", 40)


def speeds(heading):
    rows = (f"{time},400001,200,{50 + at / 10}\n" for at, time in enumerate(TIMES))
    return f"time,station,flow,{heading}\n" + "".join(rows)


INPUTS = {
    "PeMS's": [
        station_day(DAY, {400001: 200}, speed=61.7),
        chp_day(DAY, "08:00"),
        METADATA_HEADER + metadata_line(400001, 2.345),
    ],
    "named units": [speeds("Speed (km/h)"), f"time,freeway,direction,Postmile (mi)\n{TIMES[9]},580,E,2.3\n"],
    "no units": [speeds("speed"), f"time,freeway,direction,postmile\n{TIMES[9]},580,E,2.3\n"],
}


def seeded(root, texts, settings, state="state", **options):
    """The warnings about the store. The files then leave the folder."""
    (root / "in").mkdir()
    for number, text in enumerate(texts):
        written(root / f"in/{number}.txt", text)
    try:
        found = replay([root / "in"], config_of(f"{settings}\n{LINK}"), state=root / state, **options)
    finally:
        shutil.rmtree(root / "in")
    return [note.text for note in found.snapshot.feeds.warnings if note.place == "the store"]


def measures(state):
    with closing(Store(state)) as store:
        [day] = store.days("readings")
        planes = [part.values["speed"] for _, part in store.readings(day, ["speed"]) if part.values]
        places = [*store.incidents(day), *(one for version in store.metadata() for one in version.stations)]
        return np.concatenate(planes, axis=None).tolist(), sorted(one.postmile for one in places)


@pytest.mark.parametrize("inputs", INPUTS)
@pytest.mark.parametrize(("old", "new"), [("us", "metric"), ("metric", "us")])
def test_after_a_change_of_units_a_store_holds_what_its_files_would_give(tmp_path, inputs, old, new):
    seeded(tmp_path, INPUTS[inputs], f'units = "{new}"', "fresh")
    assert not seeded(tmp_path, INPUTS[inputs], f'units = "{old}"')
    before, warnings = measures(tmp_path / "state"), seeded(tmp_path, [], f'units = "{new}"')
    assert measures(tmp_path / "state") == measures(tmp_path / "fresh")
    if inputs == "no units":
        [warning] = warnings
        assert all(words in warning for words in (f'`units` has changed from "{old}"', "0.txt", "1.txt"))
    else:
        assert not warnings and measures(tmp_path / "state") != before
    seeded(tmp_path, [], f'units = "{old}"')
    assert measures(tmp_path / "state") == before


def test_numbers_of_an_unknown_unit_fail_strict(tmp_path):
    seeded(tmp_path, INPUTS["no units"], "")
    with pytest.raises(PrecursorError, match="`units` has changed"):
        seeded(tmp_path, [], 'units = "metric"', strict=True)


def test_a_store_that_never_noted_its_units_shows_them_in_its_positions(tmp_path):
    seeded(tmp_path, INPUTS["PeMS's"], "")
    with closing(sqlite3.connect(tmp_path / "state/store.sqlite")) as db, db:
        db.execute("DELETE FROM kept WHERE kind = 'units'")
    seeded(tmp_path, [], 'units = "metric"')
    assert set(measures(tmp_path / "state")[0]) == {99.296525}


def test_a_change_of_timezone_is_told_once(tmp_path):
    seeded(tmp_path, INPUTS["no units"], "")
    [warning] = seeded(tmp_path, [], 'timezone = "Europe/Paris"')
    assert "`timezone` has changed from America/Los_Angeles to Europe/Paris" in warning
    assert not seeded(tmp_path, [], 'timezone = "Europe/Paris"')


@pytest.mark.parametrize(
    ("whole", "less", "told"),
    [
        (LINK + OTHER_LINK, LINK, 'link "B": the store has no history for station 400003 of the time'),
        (
            LINK,
            LINK.replace("400001, ", ""),
            'link "A": the store has no history for station 400001 of the time',
        ),
        ('variables = ["flow", "rain"]' + LINK, LINK, 'no history for the variable "rain" of the time'),
    ],
)
def test_what_is_put_back_into_the_config_has_its_hole_named_once(tmp_path, caplog, whole, less, told):
    for day, config in enumerate((whole, less, whole, whole), 13):
        caplog.clear()
        with closing(Monitor(tmp_path, config, tmp_path / "state")) as monitor:
            monitor.feed(str(day), station_day(f"2022-01-{day}", {400001: 1, 400002: 2, 400003: 3}, count=9))
        assert (told in caplog.text) == (day == 15)
