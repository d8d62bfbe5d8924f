import random
from datetime import datetime

import pytest

from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import PACIFIC
from stream_sources.source import SourceError
from tests.collectors.feeds import STATIONS, Chp, chp_log, coverage, entry, incidents, rows, unix
from tests.pems import read

DAY = "2026-07-07"
KIND = "1183-Trfc Collision-Unkn Inj"
A, B = entry("A", f"{DAY} 08:00"), entry("B", f"{DAY} 08:05", point=37.525)


def test_the_real_reply_gives_its_incidents_on_the_districts_roads(shared_data, tmp_path):
    stations = [station for path in shared_data.glob("samples/meta/d04*") for station in read(path).stations]
    with Chp(tmp_path, stations) as chp:
        poll = chp.poll(f"{DAY} 15:58", (shared_data / "samples/live/chp_sa.xml").read_bytes())
    assert poll.outcome == "ok" and sum(poll.entries.values()) == 35
    tables = [read(path) for path in sorted(tmp_path.glob("chp_incidents*"))]
    assert not any(table.skips for table in tables)
    found = {row[1]: row for table in tables for row in table.incidents}
    # 16 of the Bay Area's entries name a road and direction. I-205 W has one station, too few to draw it.
    assert len(found) == poll.entries["placed"] + poll.entries["unplaced"] == 15
    # PeMS put an earlier incident at the same point at 37.79.
    assert found["260707GG1708"][2:6] == ("1179", "680", "N", pytest.approx(37.79, abs=0.02))
    assert found["260707GG1809"][:5] == (f"{DAY} 15:51", "260707GG1809", "FIRE", "37", "W")
    assert not any("LA" in name for name in found)


def test_entries_are_placed_and_those_elsewhere_are_left_out(tmp_path):
    others = [
        entry("no point", f"{DAY} 08:10", point="0:0"),
        entry("near", f"{DAY} 08:11", point=37.6),
        entry("far", f"{DAY} 08:12", point=34.0),
        entry("south", f"{DAY} 08:13", location="I880 S / I880 N"),
        entry("street", f"{DAY} 08:14", location="Main St"),
    ]
    with Chp(tmp_path) as chp:
        poll = chp.poll(f"{DAY} 08:15", chp_log(B, A, *others))
    assert poll.entries == {"placed": 2, "unplaced": 2, "elsewhere": 3, "unreadable": 0}
    assert read(tmp_path / "chp_incidents_2026_07_07.csv").incidents == [
        (f"{DAY} 08:00", "A", "1183", "880", "N", 10.7, ""),
        (f"{DAY} 08:05", "B", "1183", "880", "N", 11.75, ""),
        (f"{DAY} 08:10", "no%20point", "1183", "880", "N", None, ""),
        (f"{DAY} 08:11", "near", "1183", "880", "N", None, ""),
    ]
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"ROE" not in stored and b"Main" not in stored


def test_an_entry_that_changes_or_vanishes_stays_one_row_across_restarts(tmp_path):
    for now, body in [
        (f"{DAY} 23:59", chp_log(A, entry("late", f"{DAY} 23:58"))),
        ("2026-07-08 00:01", chp_log(entry("late", "2026-07-08 00:00", "1179-Enrt", point=37.52))),
        ("2026-07-08 00:02", chp_log(entry("A", f"{DAY} 08:30", location="Main St"), B)),
        ("2026-07-08 08:00", chp_log(entry("B", "2026-07-08 08:00"))),
    ]:
        with Chp(tmp_path) as chp:
            chp.poll(now, body)
    assert incidents(tmp_path) == [
        (f"{DAY} 08:00", "A", KIND, "none", "none", ""),
        (f"{DAY} 08:05", "B", KIND, "880", "N", "11.75"),
        (f"{DAY} 23:58", "late", "1179-Enrt", "880", "N", "11.4"),
        ("2026-07-08 08:00", "B", KIND, "880", "N", "10.7"),
    ]
    assert not read(tmp_path / "chp_incidents_2026_07_07.csv").skips


def test_an_older_reply_undoes_no_change_and_the_same_one_writes_nothing(tmp_path):
    with Chp(tmp_path) as chp:
        chp.poll(f"{DAY} 08:10", chp_log(entry("A", f"{DAY} 08:00", "1179")))
        written = (table := tmp_path / "chp_incidents_2026_07_07.csv").stat().st_ino
        chp.poll(f"{DAY} 08:11", chp_log(A), age=120)
        assert table.stat().st_ino == written
    with Chp(tmp_path) as chp:
        chp.poll(f"{DAY} 08:12", chp_log(entry("A", f"{DAY} 08:00", "1179")))
    assert table.stat().st_ino == written and incidents(tmp_path)[0][2] == "1179"


@pytest.mark.parametrize("saved", [None, "time;id\n7/7/2026 8:00;A\n"])
def test_a_table_that_was_deleted_or_saved_again_is_never_written_with_fewer_rows(tmp_path, saved):
    with Chp(tmp_path) as chp:
        chp.poll(f"{DAY} 08:10", chp_log(A, B))
    table = tmp_path / "chp_incidents_2026_07_07.csv"
    table.write_text(saved) if saved else table.unlink()
    for _ in range(2):
        with Chp(tmp_path) as chp:
            chp.poll("2026-08-20 08:00", chp_log(A))
    assert table.read_text() == saved if saved else not table.exists()
    assert [row[1] for row in rows(tmp_path, "chp_incidents_2026_07_07_*")] == ["A"]


def test_coverage_starts_with_the_first_poll_and_trails_the_log_by_15_minutes(tmp_path):
    with Chp(tmp_path) as chp:
        assert chp.poll(f"{DAY} 23:00:20", age=200).reached is None
        chp.polls(f"{DAY} 23:01", f"{DAY} 23:16")
        assert coverage(tmp_path) == [] and (tmp_path / "chp_coverage.csv").exists()
        chp.polls(f"{DAY} 23:17", "2026-07-08 00:30")
        assert chp.poll("2026-07-08 00:34", age=120).reached == unix("2026-07-08 00:17")
    assert [read(path).coverage for path in sorted(tmp_path.glob("chp_coverage_*"))] == [
        [(f"{DAY} 23:01", "2026-07-08 00:00")],
        [("2026-07-08 00:00", "2026-07-08 00:17")],
    ]


@pytest.mark.parametrize(
    ("again", "spans"),
    [("09:15:00", [("08:00", "09:45")]), ("09:15:01", [("08:00", "08:45"), ("09:16", "09:45")])],
)
def test_a_break_of_over_15_minutes_is_a_hole_and_a_shorter_restart_is_none(tmp_path, again, spans):
    for first, last in (("08:00", "09:00"), (again, "10:00")):
        with Chp(tmp_path) as chp:
            chp.polls(f"{DAY} {first}", f"{DAY} {last}")
    assert coverage(tmp_path) == [(f"{DAY} {first}", f"{DAY} {last}") for first, last in spans]


@pytest.mark.parametrize(
    ("outcome", "body", "age"),
    [
        ("cut_off", chp_log(A, B)[:-60], 0),
        ("cut_off", chp_log(A, B)[:-2], 0),
        ("empty", b"", 0),
        ("error_page", b"<html>Down</html>", 0),
        ("frozen", chp_log(A), 300),
        ("frozen", chp_log(A), -300),
        ("frozen", chp_log(A), None),
        ("incomplete", chp_log(A, entry("C", "soon")), 0),
        ("incomplete", chp_log(A, entry("", f"{DAY} 08:00")), 0),
        ("incomplete", chp_log(A).replace(b"Location>", b"Place>"), 0),
    ],
)
def test_a_bad_reply_never_counts_as_coverage(tmp_path, outcome, body, age):
    with Chp(tmp_path) as chp:
        chp.polls(f"{DAY} 08:00", f"{DAY} 09:00", chp_log(A))
    with Chp(tmp_path) as chp:
        assert {chp.poll(f"{DAY} 09:{minute}", body, age).outcome for minute in (10, 20)} == {outcome}
        assert chp.polls(f"{DAY} 09:30", f"{DAY} 10:00") == {"ok"}
    assert coverage(tmp_path) == [(f"{DAY} 08:00", f"{DAY} 08:45"), (f"{DAY} 09:30", f"{DAY} 09:45")]


def test_a_cut_reply_keeps_its_whole_entries_and_counts_if_the_chosen_dispatches_are_whole(tmp_path):
    body = chp_log(A, LACC=[B, entry("C", f"{DAY} 08:06")])[:-60]
    for chosen, outcome, ids in (("GGCC", "ok", "A"), ("GGCC LACC", "cut_off", "AB"), ("", "cut_off", "AB")):
        with Chp(tmp_path / f"of {chosen}", dispatches=chosen.split()) as chp:
            assert chp.poll(f"{DAY} 08:10", body).outcome == outcome
        assert [row[1] for row in incidents(tmp_path / f"of {chosen}")] == list(ids)
    with Chp(tmp_path, dispatches=["GGC"]) as chp:
        assert "has no dispatch GGC;" in chp.poll(f"{DAY} 08:10", chp_log(A)).cause


@pytest.mark.parametrize("chosen", [[], ["GGCC"]])
def test_a_whole_reply_covers_a_known_dispatch_that_it_leaves_out(tmp_path, chosen):
    with Chp(tmp_path, dispatches=chosen) as chp:
        chp.polls(f"{DAY} 08:00", f"{DAY} 09:00", chp_log(A))
    with Chp(tmp_path, dispatches=chosen) as chp:
        assert chp.polls(f"{DAY} 09:10", f"{DAY} 10:00", chp_log(GGCC=None, LACC=[])) == {"ok"}
    assert coverage(tmp_path) == [(f"{DAY} 08:00", f"{DAY} 09:45")]


def test_an_unreadable_entry_on_another_road_costs_no_coverage(tmp_path):
    with Chp(tmp_path) as chp:
        assert chp.poll(f"{DAY} 08:10", chp_log(entry("C", "soon", location="I5 N"))).outcome == "ok"


def test_coverage_holds_for_a_road_only_since_it_was_looked_for(tmp_path):
    south = [station._replace(direction="S") for station in STATIONS]
    for stations, first, last in ((STATIONS, "08:00", "09:00"), (STATIONS + south, "09:01", "10:00")):
        with Chp(tmp_path, stations) as chp:
            chp.polls(f"{DAY} {first}", f"{DAY} {last}")
    assert rows(tmp_path, "chp_coverage*") == [
        (f"{DAY} 08:00", f"{DAY} 09:45", "880", "N"),
        (f"{DAY} 09:01", f"{DAY} 09:45", "880", "S"),
    ]


def test_nothing_is_claimed_while_incidents_cannot_be_written_and_they_are_once_they_can(tmp_path):
    with Chp(tmp_path) as chp:
        chp.polls(f"{DAY} 07:00", f"{DAY} 08:00", chp_log(A))
        (table := tmp_path / "chp_incidents_2026_07_07.csv").unlink()
        table.mkdir()
        poll = chp.poll(f"{DAY} 08:06", chp_log(B))
        assert poll.outcome == "write_failed" and poll.cause.startswith(f"{table}: cannot be written")
        assert coverage(tmp_path) == [(f"{DAY} 07:00", f"{DAY} 07:45")]
        table.rmdir()
        assert chp.poll(f"{DAY} 08:07").outcome == "ok"
    assert [row[1] for row in incidents(tmp_path)] == ["A", "B"]


def test_failures_back_off_but_not_so_far_as_to_make_a_hole(tmp_path):
    with Chp(tmp_path) as chp:
        bodies = [b"", b"", b"", b"", chp_log(A)[:-9], b"", chp_log()]
        assert [chp.poll(f"{DAY} 08:00", body).wait for body in bodies] == [60, 120, 240, 240, 60, 60, 60]


@pytest.mark.parametrize(("seed", "night"), list(enumerate(["2026-11-01"] * 6 + ["2026-03-08"] * 2 + [DAY])))
def test_a_minute_on_the_wall_is_covered_only_if_each_of_its_passes_was_seen(tmp_path, night, seed):
    draw, start = random.Random(seed), int(unix(f"{night} 00:00")) - 1800
    polls = [start]
    while polls[-1] < start + 5 * 3600:
        polls.append(polls[-1] + draw.choices((420, 890, 900, 960), (5, 5, 2, 1))[0])
    for now in polls:
        with Chp(tmp_path) as chp:
            chp.poll(now)
    runs = [[start, start]]
    for now in polls:
        if now - runs[-1][1] > 900:
            runs.append([now, now])
        runs[-1][1] = now
    seen = {}
    for minute in range(start, start + 7 * 3600, 60):
        wall = f"{datetime.fromtimestamp(minute, PACIFIC):%Y-%m-%d %H:%M}"
        inside = any(first <= minute and minute + 60 <= last - 900 for first, last in runs)
        seen[wall] = seen.get(wall, True) and inside
    spans = coverage(tmp_path)
    claimed = {wall for wall in seen if any(first <= wall < last for first, last in spans)}
    truly = {wall for wall, inside in seen.items() if inside}
    # In the repeated hour, two runs that each saw one pass of a minute are not pieced together.
    assert claimed <= truly and all(wall.startswith("2026-11-01 01:") for wall in truly - claimed)
    assert claimed


def test_an_unbroken_night_with_a_clock_change_is_covered_whole(tmp_path):
    with Chp(tmp_path) as chp:
        chp.polls("2026-11-01 00:00", "2026-11-01 01:50")
        assert coverage(tmp_path) == [("2026-11-01 00:00", "2026-11-01 01:00")]
        chp.polls(unix("2026-11-01 01:00", fold=1), "2026-11-01 03:00")
    assert coverage(tmp_path) == [("2026-11-01 00:00", "2026-11-01 02:45")]


def test_a_kill_at_any_write_loses_nothing_and_never_leaves_coverage_ahead(tmp_path, monkeypatch):
    times = [unix(f"{DAY} 23:50") + 300 * step for step in range(7)]
    entries = [entry(f"E{at}", f"{datetime.fromtimestamp(at, PACIFIC):%Y-%m-%d %H:%M}") for at in times]
    replace, left = Outbox._replace, [0]

    def dying(*args):
        left[0] -= 1
        if not left[0]:
            raise KeyboardInterrupt
        replace(*args)

    def collect(folder):
        for step, now in enumerate(times):
            # Each entry comes ten minutes late, and is listed twice.
            body = chp_log(*entries[max(0, step - 3) : max(0, step - 1)])
            for _ in range(2):
                try:
                    with Chp(folder) as chp:
                        chp.poll(now, body)
                    break
                except KeyboardInterrupt:
                    end = max((unix(last) for _, last in coverage(folder)), default=0)
                    assert {f"E{at}" for at in times if at < end} <= {row[1] for row in incidents(folder)}
                    assert (folder / "chp_coverage.csv").exists() or not incidents(folder)
        return {path.name: path.read_text() for path in folder.glob("chp_*")}

    monkeypatch.setattr(Outbox, "_replace", dying)
    expected, writes = collect(tmp_path / "whole"), -left[0]
    assert writes > 15
    for write in range(1, writes + 1):
        left[0] = write
        assert collect(tmp_path / str(write)) == expected


def test_a_folder_takes_one_collector_of_a_kind_and_damaged_state_is_named(tmp_path):
    with Chp(tmp_path), pytest.raises(SourceError, match="another `collect chp` is writing"):
        Outbox(tmp_path, "chp")
    (tmp_path / ".collect-chp/coverage.json").write_text("{")
    with pytest.raises(SourceError, match=r"coverage\.json: is damaged"):
        Chp(tmp_path)
