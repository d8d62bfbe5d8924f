import pytest

from tests.monitors import LINK, OTHER_LINK, Monitor, config_of, replay
from tests.outputs import results
from tests.pems import chp_day, station_day, written

READINGS = station_day("2022-01-01", {400001: 1, 400003: 1}, count=288 * 12)


def table(*days, link="A"):
    return "time,link\n" + "".join(f"2022-01-{day:02} 07:07,{link}\n" for day in days)


def closed(monitor, link=0):
    return [int(day[8:]) for day in monitor.days(link)]


@pytest.fixture
def monitor(tmp_path):
    return Monitor(tmp_path, LINK + OTHER_LINK).feed("readings", READINGS)


@pytest.mark.parametrize(
    ("extra", "more"),
    [
        (table(7, link="B"), []),
        (table(3, 9), []),
        (table(1, 12, link="B"), []),
        (table(12), [12]),
        (table(1, 3), [1, 2]),
    ],
)
def test_a_plain_table_fills_no_hole_in_the_chp_files(monitor, tmp_path, extra, more):
    for day in (3, 4, 8, 9):
        monitor.feed(f"chp{day}", chp_day(f"2022-01-{day:02}", "09:00"))
    assert closed(monitor.feed("extra", extra)) == sorted([3, 4, 8, 9, *more])
    assert list(results(replay([tmp_path], monitor.config).snapshot)[0].days) == list(
        monitor.results()[0].days
    )


@pytest.mark.parametrize(
    ("rows", "on_a", "on_b"),
    [
        ("from,to\n2022-01-02,2022-01-03\n2022-01-09 00:00,2022-01-10 13:00", [2, 3, 9], [2, 3, 9]),
        ("From;To;Link\n2022-01-02;2022-01-03;a", [2, 3], [1, 2, 3, 4, 5]),
        (
            "from,to,freeway,direction\n2022-01-07,2022-01-07,92,W\n2022-01-08,2022-01-08,92,",
            [1, 2, 3, 4, 5],
            [7, 8],
        ),
        ("from,to\n", [], []),
    ],
)
def test_a_coverage_table_takes_the_place_of_the_plain_tables_claim(monitor, tmp_path, rows, on_a, on_b):
    monitor.feed("table", table(2, 5)).feed("coverage", rows + "\n")
    assert (closed(monitor, 0), closed(monitor, 1)) == (on_a, on_b)
    replayed = results(replay([tmp_path], monitor.config).snapshot)
    assert any(
        list(link.days) == list(own.days) for link, own in zip(replayed, monitor.results(), strict=True)
    )


def test_a_bad_row_of_a_coverage_table_covers_nothing(monitor, caplog):
    monitor.feed("coverage", "from,to\n2022-01-05,2022-01-03\n2022-01-07,soon\n2022-01-09,2022-01-09\n")
    assert closed(monitor) == [9] and "line 2" in caplog.text and "line 3" in caplog.text


def test_a_replay_says_why_a_service_would_count_fewer_days_and_a_seeded_one_keeps_them(tmp_path):
    written(tmp_path / "in/readings", READINGS)
    written(tmp_path / "in/table", table(2, 5))
    config = config_of(LINK)
    replayed = replay([tmp_path / "in"], config, state=tmp_path / "state")
    assert len(results(replayed.snapshot)[0].days) == 12
    assert "end on 2022-01-05" in replayed.table_end and "a coverage table" in replayed.table_end
    seeded = Monitor(tmp_path / "in", LINK, tmp_path / "state")
    assert seeded.feed("table", table(2, 5)).counts() == (12, 0, 0, 0)
    seeded.close()
    settled = config_of("incidents_complete = [2022-01-01, 2022-01-12]\n" + LINK)
    assert replay([tmp_path / "in"], settled).table_end is None
