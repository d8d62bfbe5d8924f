"""Ordinary ways of feeding a folder, none of which may lose a row or keep a corrected one."""

import os
import time
import zipfile
from contextlib import closing

import pytest

from monitor.store import upkeep
from stream_sources.folder import resuming, source, walk
from stream_sources.folder.source import FolderSource, Waits
from stream_sources.records import Unreadable
from tests.monitors import Monitor, replay
from tests.pems import METADATA_HEADER, chp_line, metadata_line, slots, written

COMPLETE = "incidents_complete = [2022-01-01, 2022-12-31]\n"
LINK = '[[link]]\nname = "A"\nstations = [1]\n'


def readings(*days, stations=(1,), head="time,station,flow\n", date="2022-01-{:02}", flow=300):
    times = [date.format(day) + time[10:] for day in days for time in slots("2022-01-01 13:00", 12)]
    return head + "".join(f"{time},{station},{flow}\n" for time in times for station in stations)


def incidents(*days):
    return "time,link\n" + "".join(f"2022-01-{day:02} 13:30,A\n" for day in days)


class Followed:
    def __init__(self, root):
        self.folder, self.state, self.monitor = root / "in", root / "state", None
        self.folder.mkdir()

    def start(self, config=COMPLETE + LINK, **waits):
        self.close()
        self.monitor = Monitor(None, config, self.state)
        waits = Waits(**dict.fromkeys(("scan", "retry", "partial_retry", "last_line"), 0) | waits)
        options, positions = self.monitor.pipeline.options, self.monitor.store.positions()
        self.source, self.config = FolderSource([self.folder], options, positions, (), waits), config
        return self.look()

    def look(self, polls=4):
        for _ in range(polls):
            if not self.monitor.pipeline.take(self.source.poll(0)):
                return self.start(self.config)
            self.monitor.pipeline.settle()
        return self

    def put(self, name, text, mode="w", polls=4):
        # The file system's clock is coarser than these tests are quick.
        time.sleep(0.01)
        with (self.folder / name).open(mode) as stream:
            stream.write(text)
        return self.look(polls) if self.monitor else self

    def days(self, link=0):
        return [int(day[8:]) for day in self.monitor.days(link)]

    def incident_days(self):
        return [int(name[8:]) for name, day in self.monitor.days().items() if day.incident]

    @property
    def counts(self):
        return self.monitor.input_counts

    def close(self):
        if self.monitor:
            self.source.close()
            self.monitor.close()
        self.monitor = None


@pytest.fixture
def followed(tmp_path):
    with closing(Followed(tmp_path)) as made:
        yield made


@pytest.fixture
def week(followed):
    return followed.put("readings", readings(*range(1, 9))).start()


def test_a_rolling_export_keeps_every_incident_and_says_so_once(week, caplog):
    for days in ([1], [1, 2], [2], [], [2, 4], [4, 5], [7]):
        week.put("recent", incidents(*days)).start()
    assert week.incident_days() == [1, 2, 4, 5, 7]
    [warning] = [message for message in caplog.messages if "was overwritten" in message]
    assert 'files.overwritten = "correction"' in warning and "precursor forget" in warning


def test_a_correction_withdraws_rows_in_the_middle_and_at_the_end(week, caplog):
    assert week.put("list", incidents(1, 3, 5, 7)).put("list", incidents(1, 5)).incident_days() == [1, 5]
    assert not caplog.text


@pytest.mark.parametrize("new", [[5], []])
@pytest.mark.parametrize("remedy", ["setting", "forget"])
def test_either_remedy_takes_out_a_first_row_that_was_withdrawn(week, new, remedy):
    assert week.put("day", incidents(4)).put("day", incidents(*new)).incident_days() == [4, *new]
    if remedy == "forget":
        week.close()
        upkeep.forget(week.state, [str(week.folder / "day")])
    week.start(COMPLETE + 'files = {overwritten = "correction"}\n' * (remedy == "setting") + LINK)
    assert week.incident_days() == new


@pytest.mark.parametrize("done", [30, 47, 400, 731])
def test_an_overwrite_that_stalls_loses_nothing(followed, done):
    followed.put("week", readings(1, 2, 3, 4)).start()
    text = readings(3, 4, 5, 6, flow=312)
    followed.put("week", text[:done]).put("week", text[done:], "a")
    states = [followed.monitor.state(f"{day} 13:00") for day in followed.monitor.days()]
    assert states == [300, 300, 312, 312, 312, 312]


def test_a_member_that_is_renamed_in_a_zip_replaces_the_old_one(week):
    for name, days in (("v1.csv", (3, 5)), ("v2.csv", (3,))):
        with zipfile.ZipFile(week.folder / "i.zip", "w") as archive:
            archive.writestr(name, incidents(*days))
        assert week.look().incident_days() == list(days)


def test_rows_follow_a_corrected_date_order(followed):
    followed.put("day", readings(3, date="{:02}/01/2022"))
    for order, day in (("month-first", "2022-03-01"), ("day-first", "2022-01-03")):
        followed.start(f'{COMPLETE}tables = {{date_order = "{order}"}}\n{LINK}')
        assert list(followed.monitor.days()) == [day]


def test_corrected_metadata_replaces_the_old_list(followed):
    followed.start('[[link]]\nname = "A"\nfreeway = 580\ndirection = "E"\npostmiles = [1, 5]')
    for postmile, stations in ((30, ("1",)), (3, ("1", "2")), (30, ("1",))):
        followed.put("meta", METADATA_HEADER + metadata_line(1, 2) + metadata_line(2, postmile))
        assert followed.monitor.pipeline.links[0].stations == stations


def test_seeding_one_link_keeps_the_history_of_another(followed, tmp_path):
    archive = written(tmp_path / "archive/readings", readings(1, 2, stations=(1, 2)))
    other = LINK.replace('"A"', '"B"').replace("[1]", "[2]")
    for links in (LINK, other):
        replay([archive], Monitor(None, COMPLETE + links).pipeline.config, state=followed.state)
    followed.start(COMPLETE + LINK + other)
    assert followed.days(0) == followed.days(1) == [1, 2]


def test_a_locked_file_is_tried_again_and_counted_once(followed, monkeypatch):
    def locked(path):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(resuming, "is_text", locked)
        assert followed.put("day", readings(1)).start().look().days() == []
    assert followed.look().days() == [1] and followed.counts.skipped == {"unreadable_file": 1}


def test_a_failing_file_is_not_tried_again_before_its_time(followed, monkeypatch):
    tries = []

    def locked(path):
        tries.append(path)
        raise Unreadable("unreadable_file", "is locked")

    monkeypatch.setattr(resuming, "is_text", locked)
    followed.put("day", readings(1)).start(retry=3600).look()
    assert len(tries) == 1


def test_rows_from_the_future_are_read_after_a_restart_once_their_time_has_come(followed, monkeypatch):
    followed.put("days", readings(1, 2, 9))
    with monkeypatch.context() as patch:
        patch.setattr("stream_sources.options.wall_time", lambda *_: 1641340800)
        assert followed.start(partial_retry=3600).days() == [1, 2]
    assert followed.start().days() == [1, 2, 9]


def test_files_that_waited_while_the_folder_was_away_are_read_when_it_is_back(followed, tmp_path):
    for day in range(1, 9):
        followed.put(str(day), readings(day))
    assert 0 < len(followed.start().days()) < 8
    followed.folder.rename(tmp_path / "away")
    assert not followed.look(12).source.up and not followed.source.caught_up
    (tmp_path / "away").rename(followed.folder)
    assert followed.look(12).days() == list(range(1, 9)) and followed.source.up and followed.source.caught_up


def test_a_folder_that_errs_is_down_and_no_failure(week, monkeypatch):
    def stale(path):
        raise OSError(116, "Stale file handle")

    with monkeypatch.context() as patch:
        patch.setattr(walk, "os", type("Broken", (), {"stat": stale}))
        assert not week.look().source.up
    assert week.look().source.up and week.counts.records["readings"] == 8 * 12


def test_a_reading_process_that_dies_leaves_no_half_file_and_is_replaced(followed, monkeypatch):
    real = source.read_ahead

    def dying(plan, options):
        def events(of_file):
            yield from list(of_file)[:2]
            raise ChildProcessError(0, "the process that read it has died;")

        yield from ((file, events(of_file)) for file, of_file in real(plan, options))

    with monkeypatch.context() as patch:
        patch.setattr(source, "read_ahead", dying)
        assert followed.put("days", readings(1, 2)).start().days() == [] and not followed.source.up
    assert followed.look().days() == [1, 2] and followed.source.up


@pytest.mark.parametrize("name", ["Thumbs.db", "desktop.ini", "readings.csv~", "a.csv:Zone.Identifier"])
def test_the_systems_own_files_are_harmless(week, name):
    assert not week.put(name, "\0\1junk").counts.skipped
    replay([week.folder], week.monitor.pipeline.config, strict=True)


def test_only_appended_lines_are_read_also_while_the_file_keeps_growing(week):
    week.start(last_line=3600)
    line = readings(9, head="").splitlines(True)[-1]
    assert week.put("readings", line[:-2], "a").days()[-1] == 8
    assert week.put("readings", line[-2:], "a", polls=1).monitor.state("2022-01-09 13:55") == 300
    assert week.put("readings", readings(10, head=""), "a", polls=2).days()[-1] == 10
    assert week.counts.records["readings"] == 13 and not week.counts.skipped


def test_a_bad_appended_row_is_named_by_its_line_in_the_file(week, caplog):
    week.put("readings", "never,1,5\n", "a")
    assert "readings: line 98: " in caplog.text


def test_appended_dates_are_read_in_the_order_that_the_whole_file_shows(followed):
    followed.put("days", readings(31, date="{:02}/01/2022")).start()
    followed.put("days", readings(1, date="{:02}/02/2022", head=""), "a")
    assert (
        list(followed.monitor.days()) == ["2022-01-31", "2022-02-01"]
        and followed.counts.records["readings"] == 24
    )


def test_an_appended_chp_file_covers_the_time_between_its_pieces(week):
    week.start(LINK)
    for at, clock in enumerate(("00:10", "09:00", "23:50")):
        week.put("chp", chp_line(f"2022-01-03 {clock}", at + 1), "a")
    assert week.days() == [3] and week.counts.records["incidents"] == 3


@pytest.mark.parametrize("large", [False, True])
def test_a_correction_that_comes_with_an_append_is_found(followed, monkeypatch, large):
    if large:
        monkeypatch.setattr(resuming, "CHECKED_BYTES", 0)
        monkeypatch.setattr(source, "CHECKED_BYTES", 0)
    text = readings(*range(1, 29), stations=range(1, 30))
    followed.put("days", text).start(check=3600 if large else 0)
    followed.put("days", text.replace("14 13:00,1,300", "14 13:00,1,299") + readings(29, head=""))
    assert followed.days()[-1] == 29 and followed.monitor.state("2022-01-14 13:00") == (300 if large else 299)
    assert followed.start().monitor.state("2022-01-14 13:00") == 299


def test_a_change_to_an_old_file_among_many_is_found_in_its_turn(tmp_path):
    for number in range(500):
        os.utime(written(tmp_path / f"{number // 100}/{number}", "a"), (number, number))
    scanner = walk.Scanner([tmp_path])
    assert len(scanner.scan()) == 500
    written(tmp_path / "2/250", "ab")
    assert [path for _ in range(4) for path in scanner.scan()] == [str(tmp_path / "2/250")]


def test_a_growing_table_that_turns_out_to_be_in_percent_has_its_first_rows_read_again(followed):
    rows = [f"{time},1,{0.5 if at < 12 else 20}\n" for at, time in enumerate(slots("2022-01-01 11:00", 40))]
    followed.put("r", "time,station,occupancy\n" + "".join(rows[:12]))
    followed.start(f'variables = ["occupancy"]\n{COMPLETE}{LINK}')
    for first in range(12, 40, 7):
        followed.put("r", "".join(rows[first : first + 7]), "a")
    assert [followed.monitor.state(f"2022-01-01 {clock}") for clock in ("11:30", "13:00")] == [0.005, 0.2]


def test_a_log_that_grows_a_row_at_a_time_shows_its_12_hour_clock(followed):
    followed.put("i", "time,link\n2022-01-01 09:30,A\n").start()
    for day in range(2, 15):
        assert not any(note.doubt for note in followed.counts.warnings()) or day > 12
        followed.put("i", f"2022-01-{day:02} {day % 12 + 1:02}:30,A\n", "a")
    assert ["12-hour clock" in note.text for note in followed.counts.warnings() if note.doubt] == [True]
