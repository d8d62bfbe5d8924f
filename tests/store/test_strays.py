"""No single row decides what a file's new version deletes."""

import random
import zipfile
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from monitor.store import packing
from stream_sources.clock import datetime_of
from stream_sources.records import DAY, SLOT
from tests.folder.test_following import COMPLETE, Followed
from tests.pems import chp_line

LINK = COMPLETE + '[[link]]\nname = "A"\nstations = [1, 2, 3]\n'
RESET = datetime(1970, 1, 1)


def at(day, slot=0):
    return datetime(2022, 1, 3, 8) + timedelta(day, minutes=5 * slot)


def cells(days, stations="123", slots=range(24)):
    return [(at(day, slot), station) for day in days for slot in slots for station in stations]


def crashes(days, slots=(3, 9)):
    return [(at(day, slot), "a") for day in days for slot in slots]


def text(rows):
    if rows and rows[0][1] != "a":
        return "time,station,flow\n" + "".join(f"{time},{station},300\n" for time, station in rows)
    return "time,link\n" + "".join(f"{time},A\n" for time, _ in rows)


@pytest.fixture
def export(tmp_path):
    with closing(Followed(tmp_path).start(LINK)) as followed:
        yield followed


def saved(export, *versions):
    for rows in versions:
        export.put("latest.csv", text(rows))
    return held(export)


def held(export):
    store = export.monitor.store
    found = {(row.time, row.link) for day in store.days("incidents") for row in store.incidents(day)}
    for day in store.days("readings"):
        for _, part in store.readings(day, ["flow"]):
            places = zip(*part.present().nonzero(), strict=True)
            found |= {
                (day * DAY + (part.first_slot + int(slot)) * SLOT, part.stations[row]) for row, slot in places
            }
    return {(datetime_of(time), place) for time, place in found}


STRAYS = {
    "a clock that was reset": (cells, [(RESET, "1")]),
    "a reset clock that runs on": (cells, [(RESET + timedelta(minutes=5 * slot), "1") for slot in range(99)]),
    "a clock that is one day behind": (cells, cells([3], "2")),
    "the first row of the version before": (cells, [(at(3), "1")]),
    "the slot before the last one held": (cells, [(at(3, 22), "1")]),
    "a station on no link": (cells, [(at(0), "9")]),
    "an amended incident": (crashes, crashes([1], [9])),
    "the first incident of the version before": (crashes, crashes([3], [3])),
    "several old incidents": (crashes, crashes([0, 2], [3])),
    "a mistyped year": (crashes, [(at(-365), "a")]),
}


@pytest.mark.parametrize(("rows", "strays"), STRAYS.values(), ids=STRAYS)
@pytest.mark.parametrize("lasting", [1, 3])
def test_stray_rows_cost_a_rolling_export_no_history(export, rows, strays, lasting):
    versions = [rows([day]) + strays * (4 <= day < 4 + lasting) for day in range(8)]
    assert saved(export, *versions) >= set(rows(range(8)))


@pytest.mark.parametrize("stray", [(RESET, "a"), *crashes([0], [3])])
def test_nor_does_one_that_is_in_every_version_from_the_first(export, stray):
    assert saved(export, *([stray, *crashes([day])] for day in range(5))) >= set(crashes(range(5)))


def test_nor_one_that_is_all_that_a_quiet_day_has(export):
    versions = (crashes([0]), crashes([1], [1, 2, 3]), crashes([1], [1]), crashes([3]), crashes([4]))
    assert saved(export, *versions) == set().union(*versions)


def test_nor_one_that_came_back_beside_a_lone_row_and_is_then_left_alone(export):
    versions = (crashes(days, [3]) for days in ([0], [2], [0, 2], [0], [5, 0], [6]))
    assert saved(export, *versions) == set(crashes([0, 2, 5, 6], [3]))


@pytest.mark.parametrize("again", [[0, 1, 2], [1, 2, 0]], ids=["rewritten", "appended"])
@pytest.mark.parametrize("then", [[[0, 2, 3], [4]], [[0, 2], [3, 4]], [[0, 2], [0, 3], [0, 4]]])
def test_nor_one_that_stays_after_a_version_has_had_all_the_history_again(export, again, then):
    versions = (crashes(days, [3]) for days in ([0], [1], again, *then))
    assert saved(export, *versions) == set(crashes(range(5), [3]))


def test_nor_such_a_one_in_a_version_that_a_new_config_has_read_again(export):
    saved(export, *(crashes(days, [3]) for days in ([0], [1], [1, 2, 0])))
    export.start(LINK + '[tables]\ndate_order = "day-first"\n')
    assert saved(export, crashes([0, 2], [3]), crashes([3], [3])) == set(crashes(range(4), [3]))


def test_nor_the_first_row_of_several_days_that_is_left_alone_and_then_added_to(export):
    saved(export, crashes([0, 1]), crashes([0], [3]))
    export.put("latest.csv", f"{at(3, 3)},A\n", "a")
    assert saved(export, crashes([4]), crashes([5])) == {*crashes([0, 1, 4, 5]), *crashes([3], [3])}


@pytest.mark.parametrize("rows", [cells, crashes])
def test_nor_a_late_row_in_the_download_of_an_earlier_month(export, rows):
    late, january = rows([9])[-1:], rows([0, 1])
    versions = (rows([4, 5]), rows([6, 7]), january + late, january, rows([8]))
    assert saved(export, *versions) == set().union(*versions)


def test_nor_one_that_is_appended_and_the_log_says_which(export, caplog):
    saved(export, *(cells([day]) for day in range(4)))
    export.put("latest.csv", "1970-01-01 00:00,1,12\n", "a")
    assert "latest.csv: was overwritten, and its row of 1970-01-01 00:00 lies apart" in caplog.text
    assert saved(export, cells([4]), cells([5])) >= set(cells(range(6)))


def test_nor_one_in_a_chp_file_whose_coverage_stays_too(export):
    for day in range(5):
        times = [at(day).replace(hour=hour, minute=30) for hour in (0, 9, 23)] + [at(0)] * (day == 3)
        export.put("latest.txt", "".join(chp_line(time, f"{time:%d%H}") for time in times))
    assert len(held(export)) == 16
    assert sum(claim.end - claim.start for claim in export.monitor.store.claims("incidents")) == 5 * DAY


def zipped(export, members):
    with zipfile.ZipFile(export.folder / "latest.zip", "w") as archive:
        for name, rows in members.items():
            archive.writestr(f"{name}.csv", text(rows))
    return held(export.look())


@pytest.mark.parametrize("rows", [cells, crashes])
def test_nor_one_in_an_archive_whose_member_is_named_by_its_day(export, rows):
    for day in range(4):
        found = zipped(export, {day: rows([day]) + rows([0])[:1] * (day == 2)})
    assert found == set(rows(range(4)))


def test_a_member_that_is_taken_out_from_among_the_others_is_withdrawn(export):
    zipped(export, {day: cells([day]) for day in range(5)})
    assert zipped(export, {day: cells([day]) for day in (0, 1, 3, 4)}) == set(cells([0, 1, 3, 4]))


CORRECTIONS = {
    "most of a file": (crashes(range(9)), crashes([0], [3]) + crashes([8], [9])),
    "all but its first row": (crashes([0], range(5)), crashes([0], [0])),
    "an amended time": (crashes([0]), crashes([0], [3, 11])),
    "a bad week": (cells(range(9)), cells([0, 8])),
    "two stations' morning": (cells([0]), cells([0], "1") + cells([0], "23", [23])),
    "a station, as the file grows": (cells([0, 1]), cells([0, 1, 2], "1")),
    "an incident, as the file grows": (crashes([0, 1]), crashes([0]) + crashes([1], [9]) + crashes([2])),
}


@pytest.mark.parametrize(("old", "new"), CORRECTIONS.values(), ids=CORRECTIONS)
def test_a_correction_still_withdraws(export, old, new, caplog):
    caplog.set_level("INFO")
    assert saved(export, old, new) == set(new)
    assert "that it lacks are withdrawn" in caplog.text


def test_a_rolling_export_still_withdraws_also_beside_a_stray_row(export):
    [wrong], stray = crashes([4], [9]), crashes([0], [3])
    versions = [crashes(range(day, day + 3)) for day in range(3)]
    newest = [row for row in crashes([3, 4, 5]) if row != wrong]
    assert saved(export, *versions, newest + stray) == set(crashes(range(6))) - {wrong}


def test_a_sparse_log_that_is_written_anew_with_more_rows_is_not_warned_of(export, caplog):
    saved(export, crashes([0, 20], [3]), crashes([0, 20, 21], [3])[::-1], crashes([0, 20, 21, 22], [3]))
    assert "overwritten" not in caplog.text


def test_rows_that_are_appended_to_a_correction_do_not_undo_it(export):
    saved(export, crashes([0], range(5)), crashes([0], [0]))
    export.put("latest.csv", f"{at(1)},A\n", "a")
    assert held(export) == set(crashes([0, 1], [0]))


@pytest.mark.parametrize("seed", range(6))
def test_any_one_dropped_row_may_come_back_in_any_version(export, seed):
    draw, width = random.Random(seed), seed % 3
    days = [crashes([day], draw.sample(range(99), draw.randint(1, 4))) for day in range(12)]
    for day in range(12):
        dropped = [row for rows in days[: max(day - width - 1, 0)] for row in rows]
        window = [row for rows in days[max(day - width, 0) : day + 1] for row in rows]
        found = saved(export, window + draw.sample(dropped, min(len(dropped), draw.randrange(2))))
        assert found == set().union(*days[: day + 1])


def test_a_stray_row_does_not_have_the_whole_history_read(export, monkeypatch):
    saved(export, cells(range(60)), cells([60]))
    unpacked, unpack = [], packing.unpack_readings
    monkeypatch.setattr(
        packing, "unpack_readings", lambda day, *rest: unpacked.append(day) or unpack(day, *rest)
    )
    export.put("latest.csv", text([(RESET, "1"), *cells([61])]))
    assert 0 < len(set(unpacked)) < 10
