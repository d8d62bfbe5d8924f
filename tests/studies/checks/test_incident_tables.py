import pytest

from tests.monitors import LINK, Monitor
from tests.pems import chp_day, station_day


def table(*days, link="A"):
    return "time,link\n" + "".join(f"{day} 07:07,{link}\n" for day in days)


@pytest.fixture
def monitor(tmp_path):
    """With readings from 13 January to 13 March."""
    return Monitor(tmp_path).feed(
        "readings", station_day("2022-01-13", {400001: lambda slot: 1 + slot % 7}, count=288 * 60)
    )


@pytest.mark.parametrize(
    ("tables", "silence"),
    [
        ([["2022-01-20"], ["2022-03-01"]], "from 2022-01-21 to 2022-02-28"),
        ([["2022-02-20", "2022-03-01"]], "from 2022-01-13 to 2022-02-19"),
        ([["2022-01-20", "2022-02-10", "2022-03-01"]], None),
    ],
)
def test_a_month_that_plain_tables_leave_without_any_incident_is_reported_once(
    monitor, caplog, tables, silence
):
    for number, days in enumerate(tables):
        monitor.feed(str(number), table(*days))
    for _ in range(2):
        monitor.take([])
    assert [silence in message for message in caplog.messages] == [True] * bool(silence)


def test_a_mistyped_year_in_a_table_closes_no_pending_day(monitor, caplog):
    assert monitor.feed("table", table("2022-01-13", "2022-01-14", "2023-01-15")).counts() == (2, 0, 58, 0)
    assert "its last incident, on 2023-01-15, lies alone" in caplog.text


def test_stored_incidents_that_name_a_renamed_link_are_reported(tmp_path, caplog):
    Monitor(tmp_path, LINK, tmp_path / "state").feed("table", table("2022-01-13")).close()
    renamed = Monitor(tmp_path, LINK.replace('"A"', '"Z"'), tmp_path / "state")
    renamed.take([]).close()
    assert 'some name a link that the config lacks, and count for none: "a"' in caplog.text


def test_a_correction_to_a_moved_file_says_that_the_old_copy_still_counts(tmp_path, caplog):
    monitor = Monitor(tmp_path).feed("old/chp", chp_day("2022-01-13", "07:07"))
    monitor.feed("same/chp", chp_day("2022-01-13", "07:07")).feed("other road/chp", table("2022-01-13"))
    assert not caplog.text
    monitor.feed("new/chp", chp_day("2022-01-13"))
    assert f"lacks 1 of the incidents that its copy {tmp_path / 'old/chp'} has" in caplog.text
