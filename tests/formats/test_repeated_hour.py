"""The night on which the clocks go back. Each row's flow says how late it truly is."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from stream_sources.clock import comes_twice, day_of, repeats
from stream_sources.records import DAY, Note, Readings
from tests.formats.tables import LINK, series, table
from tests.kafka.test_messages import events
from tests.pems import read_with

CHANGES = {
    "America/Los_Angeles": datetime(2022, 11, 6, 9, tzinfo=UTC),
    "Europe/Berlin": datetime(2022, 10, 30, 1, tzinfo=UTC),
    "Australia/Sydney": datetime(2022, 4, 2, 16, tzinfo=UTC),
}
SPELLINGS = {
    "offsets": ("time", lambda time: [time.isoformat()]),
    "UTC": ("time", lambda time: [f"{time.astimezone(UTC):%Y-%m-%dT%H:%M}Z"]),
    "names": ("time", lambda time: [f"{time:%Y-%m-%d %H:%M %Z}"]),
    "Unix time": ("time", lambda time: [int(time.timestamp())]),
    "the heading": ("time_utc", lambda time: [f"{time.astimezone(UTC):%Y-%m-%d %H:%M}"]),
    "a column of zones": ("time,timezone", lambda time: [f"{time:%Y-%m-%d %H:%M}", f"{time:%Z}"]),
    "two columns": ("date,time", lambda time: [f"{time:%Y-%m-%d}", f"{time:%H:%M%z}"]),
}
# Of the two hours before the change and the two after it, the third is left out.
KEPT = [*range(100, 124), *range(136, 148)]


def night(zone, minutes=5):
    steps = range(-120 // minutes, 120 // minutes)
    return [(CHANGES[zone] + timedelta(minutes=minutes * at)).astimezone(ZoneInfo(zone)) for at in steps]


def told(found):
    return [note for note in found.notes if "the clocks repeat" in note]


@pytest.mark.parametrize("zone", CHANGES)
@pytest.mark.parametrize(("header", "spelled"), SPELLINGS.values(), ids=SPELLINGS)
def test_a_slot_has_the_first_pass_and_the_second_is_counted(tmp_path, zone, header, spelled):
    rows = [[*spelled(time), "a", 100 + at] for at, time in enumerate(night(zone))][::-1]
    config = f'timezone = "{zone}"\n' + 'tables.columns.timezone = "timezone"' * ("timezone" in header)
    found = table(tmp_path, f"{header},station,flow", rows, config)
    assert series(found) == KEPT and not found.skips
    assert [text[:30] for text in told(found)] == ["12 rows lie in the second pass"]


def test_minutes_of_the_two_passes_are_not_joined(tmp_path):
    rows = [[time.isoformat(), "a", at // 5] for at, time in enumerate(night("America/Los_Angeles", 1))]
    assert series(table(tmp_path, "time,station,flow", rows)) == [5 * (flow - 100) for flow in KEPT]


def test_so_it_is_in_parquet(tmp_path):
    times = pd.to_datetime(night("America/Los_Angeles"), utc=True).tz_convert("America/Los_Angeles")
    pd.DataFrame({"time": times, "station": "a", "flow": range(100, 148)}).to_parquet(tmp_path / "a.parquet")
    assert series(read_with(LINK, tmp_path / "a.parquet")) == KEPT


def test_and_in_messages():
    times = enumerate(night("America/Los_Angeles"), 100)
    found = events("readings", [{"time": time.isoformat(), "station": 1, "flow": at} for at, time in times])
    assert [one.values["flow"].tolist() for one in found if isinstance(one, Readings)] == [[KEPT]]
    assert any(isinstance(one, Note) and one.text.startswith("12 rows") for one in found)


def test_with_no_zone_the_two_passes_cannot_be_told_apart_and_a_warning_says_so(tmp_path):
    rows = [[f"{time:%Y-%m-%d %H:%M}", "a", 100 + at] for at, time in enumerate(night("America/Los_Angeles"))]
    [warning] = told(table(tmp_path, "time,station,flow", rows))
    assert "2022-11-06 twice, with no zone" in warning


@pytest.mark.parametrize("zone", [*CHANGES, "Australia/Lord_Howe", "America/Havana", "Asia/Taipei"])
def test_the_repeated_times_are_those_that_the_zone_database_gives(zone):
    start, zone = day_of(datetime(2021, 1, 1).date()) * DAY, ZoneInfo(zone)
    found = repeats(start, start + 365 * DAY, zone)
    assert [time for time in range(start, start + 365 * DAY, 1800) if comes_twice(time, zone)] == [
        time for one in found for time in range(one.start, one.end, 1800)
    ]
