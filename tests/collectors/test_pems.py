import gzip
import threading
from contextlib import closing, contextmanager

import pytest
import trustme

from stream_sources.collectors import pems
from stream_sources.collectors.ftp import FILE_BYTES, Account, FtpServer, Tls
from stream_sources.collectors.outbox import Outbox
from tests.collectors.feeds import PASSWORD, USER, ftp_site, unix
from tests.pems import live_feed, read, slots

TIMES = slots("2026-07-07 08:00", 6)
LATEST = "5minagg_latest.txt"
FEED = live_feed(TIMES[0], {400000: 100, 400001: 90}).encode()


@pytest.fixture
def site(tmp_path):
    with ftp_site(tmp_path / "server") as running:
        yield running


@contextmanager
def collecting(site, districts=(4,), password=PASSWORD, tls=Tls.AUTO, seconds=60):
    """Gives a function that polls, and moves the collector's clock on by the wait that it asks for."""
    server = FtpServer(("127.0.0.1", site.port), Account(USER, password), tls, threading.Event(), seconds)
    now = [0]
    with closing(Outbox(site.root.parent / "out", "pems")) as outbox:
        collector = pems.PemsCollector(server, districts, outbox, clock=lambda: now[0])

        def poll():
            found = collector.poll()
            now[0] += found.wait
            return found

        yield poll


def outcomes(site, count, **options):
    with collecting(site, **options) as poll:
        return [poll().outcome for _ in range(count)]


def collected(site):
    return sorted(path.name for path in (site.root.parent / "out").glob("d*"))


def test_districts_take_turns_and_each_slot_comes_once_across_restarts(site):
    for time in TIMES[:3]:
        site.slot(time)
        site.slot(time, ".txt")
    site.slot(TIMES[0], ".txt", district=12)
    site.put(LATEST, live_feed(TIMES[2], {400000: 100}))
    with collecting(site, (4, 12)) as poll:
        polls = [poll() for _ in range(4)]
    assert [(found.feed, found.wait) for found in polls] == [
        ("pems-d04", 1),
        ("pems-d12", 1),
        ("pems-d04", 1),
        ("pems-d04", 58),
    ]
    assert polls[-1].reached == unix(TIMES[3])
    assert [name[:4] for name in site.asked] == ["/D4/", "/D12", "/D4/", "/D4/"]
    out = site.root.parent / "out"
    for name, time in zip(collected(site), [*TIMES[:3], TIMES[0]], strict=True):
        assert read(out / name).of("flow") == {("400000", time): 100}
        (out / name).unlink()
    site.slot(TIMES[3])
    assert outcomes(site, 3, districts=(4, 12)) == ["ok", "unchanged", "unchanged"]
    assert collected(site) == ["d04_5minagg_20260707081500.txt.gz"]
    assert site.keeps_the_rules() and len(set(site.asked)) == len(site.asked) == 5


def test_the_latest_file_is_taken_once_for_each_change_in_either_form(site):
    for step, time in enumerate(TIMES[:3]):
        for delay, name in enumerate((LATEST, f"{LATEST}.gz")):
            site.put(name, live_feed(time, {400000: step}), modified=unix(time) + 600 + delay)
            assert outcomes(site, 2) == ["unchanged" if delay else "ok", "unchanged"]
    assert len(site.asked) == len(collected(site)) == 3 and site.keeps_the_rules()


def test_a_slot_is_not_taken_again_under_its_other_name(site):
    site.put(LATEST, FEED, modified=unix(TIMES[2]))
    assert outcomes(site, 1) == ["ok"]
    stamped = [site.slot(time) for time in TIMES[:2]]
    site.put(LATEST, live_feed(TIMES[1], {400000: 100}), modified=unix(TIMES[3]))
    assert outcomes(site, 2) == ["ok", "unchanged"]
    for path in stamped:
        path.unlink()
    assert outcomes(site, 1) == ["unchanged"] and len(site.asked) == 2


def test_an_old_slot_that_is_written_anew_is_noticed_once_and_then_left(site):
    seen = []
    for time in TIMES[:4]:
        site.put(LATEST, FEED, modified=unix(time))
        seen += outcomes(site, 1)
    site.put(LATEST, live_feed(TIMES[4], {400000: 7}), modified=unix(TIMES[4]))
    assert seen + outcomes(site, 1) == ["ok", "frozen", "unchanged", "unchanged", "ok"]
    assert len(site.asked) == 3 and len(collected(site)) == 2


def test_the_hour_that_autumn_repeats_is_no_fault(site):
    for fold in (0, 1):
        site.put(
            LATEST, live_feed("2026-11-01 01:30", {400000: fold}), modified=unix("2026-11-01 01:40", fold)
        )
        assert outcomes(site, 1) == ["ok"]
    assert set(outcomes(site, 25)) == {"unchanged"}


def test_a_feed_with_no_new_slot_for_20_minutes_is_frozen(site):
    site.slot(TIMES[0])
    with collecting(site) as poll:
        polls = [poll() for _ in range(24)]
    assert [found.outcome for found in polls] == ["ok", *["unchanged"] * 20, *["frozen"] * 3]
    assert {found.wait for found in polls} == {60}


def test_new_names_for_an_old_slot_do_not_hide_that_the_feed_is_frozen(site):
    with collecting(site) as poll:
        for minute in range(22):
            site.put(f"5minagg_2026070708{minute:02}00.txt", FEED)
            assert poll().outcome == ("ok" if minute <= 20 else "frozen")


def test_bad_files_keep_the_good_ones_behind_them_waiting_no_longer_than_good_ones_would(site):
    for minute in range(3):
        site.put(f"5minagg_2026070707{minute:02}00.txt", "Down")
    site.slot(TIMES[0])
    with collecting(site) as poll:
        assert [poll().wait for _ in range(4)] == [1, 1, 1, 60]


def test_without_times_of_change_the_latest_file_is_not_taken(site):
    site.put(LATEST, FEED)
    site.on["MDTM"] = lambda server, _: server.respond("502 Not implemented.")
    assert outcomes(site, 1) == ["error_page"] and not site.asked


def test_a_slot_older_than_all_that_are_remembered_is_not_taken_again(site, monkeypatch):
    monkeypatch.setattr(pems, "_REMEMBERED", 2)
    for time in TIMES[:4]:
        newest = site.slot(time)
        assert outcomes(site, 2) == ["ok", "unchanged"]
    newest.unlink()
    assert outcomes(site, 1) == ["unchanged"]


BAD_FILES = {
    "cut in a line": ("cut_off", ".txt", lambda: FEED[:-12]),
    "cut and packed": ("cut_off", ".txt.gz", lambda: gzip.compress(FEED)[:-5]),
    "blank": ("empty", ".txt.gz", lambda: b"\n"),
    "only a time": ("empty", ".txt", lambda: FEED[:20]),
    "a page": ("error_page", ".txt", lambda: b"<html>\nDown</html>"),
    "an excuse": ("error_page", ".txt", lambda: FEED[:20] + b"No data"),
    "large": ("too_large", ".txt", lambda: FEED.ljust(FILE_BYTES + 1)),
    "large inside": ("too_large", ".txt.gz", lambda: FEED.ljust(FILE_BYTES + 1)),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_counted_not_written_and_holds_up_no_other(site, name):
    outcome, ending, content = BAD_FILES[name]
    site.put(f"5minagg_20260707080000{ending}", content())
    site.slot(TIMES[1])
    assert outcomes(site, 3) == [outcome, "ok", "unchanged"]
    assert collected(site) == ["d04_5minagg_20260707080500.txt.gz"]


def test_sizes_need_not_be_known_or_true(site):
    site.put("5minagg_20260707080000.txt", FEED.ljust(FILE_BYTES + 1))
    for time in TIMES[1:3]:
        site.slot(time, ".txt")
    site.on["SIZE"] = lambda server, _: server.respond("502 Not implemented.")
    assert outcomes(site, 2) == ["too_large", "ok"]
    site.on["SIZE"] = lambda server, _: server.respond("213 9999")
    assert outcomes(site, 1) == ["cut_off"] and site.keeps_the_rules()


def test_a_file_that_is_still_empty_is_taken_once_it_is_written(site):
    site.put("5minagg_20260707080000.txt.gz", b"")
    site.slot(TIMES[1])
    with collecting(site) as poll:
        assert [poll().outcome for _ in range(3)] == ["ok", "empty", "unchanged"]
        site.slot(TIMES[0])
        assert poll().outcome == "ok"
    assert len(site.asked) == len(collected(site)) == 2


@pytest.mark.parametrize(
    ("outcome", "fault"),
    [
        ("unreachable", lambda server, _: server.close()),
        ("cut_off", lambda server, _: server.respond("426 Aborted.")),
        ("timeout", lambda server, _: server.respond("150 Here it comes.")),
    ],
)
def test_a_transfer_that_fails_is_not_tried_again(site, outcome, fault):
    site.slot(TIMES[0])
    site.on["RETR"] = fault
    with collecting(site, seconds=0.5 if outcome == "timeout" else 60) as poll:
        found = poll()
    assert found.outcome == outcome and "5minagg_20260707080000.txt.gz is lost" in found.cause
    assert outcomes(site, 1) == ["unchanged"] and not collected(site)


def test_a_failure_before_the_file_is_asked_for_loses_nothing(site):
    site.slot(TIMES[0])
    site.on["SIZE"] = lambda server, _: server.respond("421 Going down.")
    with collecting(site) as poll:
        assert [poll().wait for _ in range(6)] == [60, 120, 240, 480, 900, 900]
        site.on.clear()
        assert poll().outcome == "ok"


def test_a_file_is_not_asked_for_unless_that_can_be_noted(site):
    site.slot(TIMES[0])
    (site.root.parent / "out/.collect-pems/draft").mkdir(parents=True)
    assert outcomes(site, 1) == ["write_failed"] and not site.asked


def test_a_missing_district_holds_up_no_other(site):
    for time in TIMES[:3]:
        site.slot(time)
    assert outcomes(site, 4, districts=(5, 4)) == ["error_page", "ok", "ok", "ok"]


def test_a_wrong_password_says_so_and_waits_long_for_all_districts(site):
    with collecting(site, (4, 7), password="wrong") as poll:
        polls = [poll() for _ in range(7)]
    assert [found.wait / 60 for found in polls] == [15, 30, 60, 120, 240, 360, 360]
    assert "refuses the user or password (530); check PRECURSOR_PEMS_USER" in polls[0].cause


@pytest.mark.parametrize("command", ["PASS", "CWD", "SIZE"])
def test_a_server_that_repeats_the_password_does_not_get_it_into_the_log(site, command):
    site.slot(TIMES[0])
    site.on[command] = lambda server, _: server.respond(f"{430 if command == 'SIZE' else 530} {PASSWORD}?")
    with collecting(site) as poll:
        found = poll()
    assert not found.outcome.good and "made-up" not in found.cause + repr(Account(USER, PASSWORD))


def test_tls_is_used_where_it_is_offered_and_never_given_up(tmp_path, certificate):
    with ftp_site(tmp_path / "server", certificate) as site, collecting(site) as poll:
        site.slot(TIMES[0])
        assert poll().outcome == "ok" and len(collected(site)) == 1
        site.on["AUTH"] = lambda server, _: server.respond("500 Unknown.")
        assert poll().outcome == "tls_failed" and site.commands.count("USER") == 1
        assert site.keeps_the_rules()


def test_no_password_goes_to_an_untrusted_server_or_without_tls_where_that_is_required(site, tmp_path):
    assert outcomes(site, 1, tls=Tls.REQUIRE) == ["tls_failed"]
    with ftp_site(tmp_path / "other", trustme.CA().issue_cert("127.0.0.1")) as untrusted:
        assert outcomes(untrusted, 1) == ["tls_failed"]
    assert "USER" not in site.commands + untrusted.commands
