import csv
import gzip
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from tests.monitors import LINK, OTHER_LINK
from tests.pems import METADATA_HEADER, chp_day, metadata_line, station_day, station_line, written
from tests.programs import COMMAND, precursor, replayed

DAYS = ("2022-01-13", "2022-01-14")
ODD_NAME = '=<b>"A"</b> $x$ [red] \\ \x1b[2J'


@pytest.fixture
def folder(tmp_path):
    for at, day in enumerate(DAYS):
        written(
            tmp_path / f"in/readings {day}", station_day(day, {400001: lambda slot, at=at: slot + 1000 * at})
        )
        written(tmp_path / f"in/chp {day}", chp_day(day, f"0{7 + at}:07"))
    return tmp_path / "in"


def replay(folder, *args, config=LINK, status=0):
    return precursor(
        "replay", folder, "--config", written(folder.parent / "c.toml", config), *args, status=status
    )


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def test_the_table_gives_the_gap_and_a_verdict_and_then_what_was_read_and_skipped(folder):
    written(folder / "notes.txt", "Remember the milk.\n")
    done = replay(folder)
    [row] = [line.split() for line in done.stdout.splitlines() if line.startswith("A ")]
    assert row[:5] == ["A", "flow", "2", "2", "0.250"] and row[-3:] == ["too", "little", "data"]
    assert "Read 576 readings of the links' stations and 6 incidents from 4 files" in done.stdout
    assert "Skipped unknown_file: 1." in done.stdout and str(folder / "notes.txt") in done.stderr


def test_every_link_is_listed_and_what_cannot_be_computed_is_null(folder):
    [_, link] = replayed(folder, "--config", written(folder.parent / "c.toml", LINK + OTHER_LINK))["links"]
    [test] = link["tests"]
    assert (link["name"], link["days"], link["incident_days"], link["last_day"]) == ("B", 0, 0, None)
    assert (test["variable"], test["cases"], test["alert"]) == ("flow", 0, False)
    assert {test[key] for key in ("gap", "gap_at", "p_value", "evidence", "first_alert", "effect")} == {None}


def test_cases_give_the_incident_the_lagged_state_and_the_risk_set(folder, tmp_path):
    replay(folder, "--cases", tmp_path / "cases.csv")
    keys = ("link", "incident_id", "time", "state", "risk_set_size")
    assert [[row[key] for key in keys] for row in rows(tmp_path / "cases.csv")] == [
        ["A", "1", "2022-01-13 07:07:00", "84.0", "2"],
        ["A", "1", "2022-01-14 08:07:00", "1096.0", "1"],
    ]


def test_a_links_name_stays_text_in_the_terminal_and_in_a_spreadsheet(folder, tmp_path):
    config = LINK.replace('"A"', r'''"=<b>\"A\"</b> $x$ [red] \\ \u001b[2J"''')
    done = replay(folder, "--csv", tmp_path / "all.csv", "--cases", tmp_path / "cases.csv", config=config)
    assert ODD_NAME.replace("\x1b", "\\x1b") in done.stdout and "\x1b" not in done.stdout
    assert {row["link"] for name in ("all.csv", "cases.csv") for row in rows(tmp_path / name)} == {
        "'" + ODD_NAME
    }


def test_with_many_links_the_table_has_the_top_ones_and_the_csv_all(simulated, tmp_path):
    done = precursor(
        "replay", simulated.folder, "--config", simulated.config, "--top", 2, "--csv", tmp_path / "a"
    )
    # All have too little data, so their e-values do not rank them.
    most = sorted(simulated.links, key=lambda link: -link["tests"][0]["cases"])[:2]
    shown = [line.split()[0] for line in done.stdout.splitlines() if line.startswith("simulated-")]
    assert shown == [link["name"] for link in simulated.links if link in most]
    assert "of 6 links tested" in done.stdout and "Simulated data" in done.stdout
    assert {row["link"]: float(row["q_value"]) for row in rows(tmp_path / "a")} == {
        link["name"]: link["tests"][0]["q_value"] for link in simulated.links
    }


def test_strict_fails_on_the_first_skip(folder):
    replay(folder, "--strict", config=LINK.replace(", 400002", ""))
    written(
        folder / "more",
        station_line(f"{DAYS[0]} 07:00", 400002, 1) + station_line(f"{DAYS[0]} 07:05", 400002, "x"),
    )
    done = replay(folder, "--strict", status=1)
    assert f'{folder / "more"}: line 2: flow "x" is not a number' in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("config", "why"),
    [
        (OTHER_LINK, "no station matched: the files hold no flow readings for the links' stations (400003)"),
        (LINK.replace("4.0", "2.0"), "no incident matched: none names a link, or has a link's freeway"),
        (f'incidents = ["CFIRE"]\n{LINK}', "no incident matched: none on the links is of a kind under"),
    ],
)
def test_a_replay_that_matches_nothing_says_why_and_fails(folder, config, why):
    assert why in replay(folder, config=config, status=1).stderr


def test_a_station_with_no_readings_and_a_link_name_that_matches_nothing_are_reported(folder):
    written(folder / "more", f"time,link\n{DAYS[0]} 06:30,A.\n")
    warnings = replay(folder).stderr
    assert "no readings for station 400002" in warnings and 'count for none: "a."' in warnings


def test_a_wrong_call_or_config_is_status_2(folder):
    assert "no such file or folder" in replay(folder / "nothing", status=2).stderr
    assert "c.toml: link" in replay(folder, config=LINK + "colour = 1", status=2).stderr
    assert "cannot be written" in replay(folder, "--csv", folder / "no/where", status=2).stderr
    assert "is an input" in replay(folder, "--csv", folder.parent / "c.toml", status=2).stderr


def test_an_output_never_overwrites_a_download(folder):
    download = folder / f"chp {DAYS[0]}"
    assert "is an input" in replay(folder, "--csv", download, status=2).stderr
    assert download.read_text() == chp_day(DAYS[0], "07:07")
    for _ in range(2):
        assert "Skipped nothing" in replay(folder, "--csv", folder / "a", "--cases", folder / "b").stdout
    assert replay(folder).stderr.count("that a replay wrote") == 2


def test_a_link_can_take_its_stations_from_the_metadata_and_so_can_a_replay_with_no_config(folder):
    listed = replayed(folder, "--config", written(folder.parent / "a.toml", LINK))["links"][0]["tests"][0]
    assert "no station metadata" in precursor("replay", folder, status=1).stderr
    written(folder / "meta", METADATA_HEADER + metadata_line(400001, 2.4) + metadata_line(400007, 30))
    bare = written(folder.parent / "b.toml", LINK.replace("stations = [400001, 400002]", ""))
    for options, name in ((("--config", bare), "A"), ((), "580-E 2.1-2.6")):
        [link] = replayed(folder, *options)["links"]
        assert (link["name"], link["tests"][0]["gap"]) == (name, listed["gap"])


def test_a_plain_incident_table_covers_every_day_with_readings_and_warns_if_it_ends_early(tmp_path):
    written(tmp_path / "in/a.gz", gzip.compress(station_day(DAYS[0], {400001: 1}, count=288 * 40).encode()))
    written(tmp_path / "in/b", f"time,link\n{DAYS[0]} 07:00,A\n")
    done = replay(tmp_path / "in", "--json")
    assert '"days": 40' in done.stdout and "a month or more before the readings do" in done.stderr


def test_files_are_written_even_if_nobody_reads_the_table(folder, tmp_path):
    call = ["replay", folder, "--config", written(tmp_path / "c.toml", LINK), "--csv", tmp_path / "all.csv"]
    with subprocess.Popen([*COMMAND, *call], stdout=subprocess.PIPE) as run:
        run.stdout.close()
    assert [row["link"] for row in rows(tmp_path / "all.csv")] == ["A"]


def test_a_terminal_gets_a_progress_bar(folder):
    screen, terminal = pty.openpty()
    command = [*COMMAND, "replay", folder, "--config", written(folder.parent / "c.toml", LINK), "--json"]
    shown = b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(terminal)
        with suppress(OSError):
            while part := os.read(screen, 4096):
                shown += part
        assert run.stdout.read().startswith(b"{")
    os.close(screen)
    assert b"Reading files" in shown


def test_with_no_config_the_links_come_from_the_metadata_in_force_on_the_days_read(folder):
    written(folder / "more", station_day(DAYS[0], {400002: 1}))
    for day, stations in (("2022_01_01", (400001, 400002)), ("2024_01_01", (400001,))):
        lines = [metadata_line(station, 2.4 + at) for at, station in enumerate(stations)]
        written(folder / f"d04_text_meta_{day}.txt", METADATA_HEADER + "".join(lines))
    assert [link["name"] for link in replayed(folder)["links"]] == ["580-E 2.1-3.6"]
