import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.errors import UsageError
from monitor.service import collect
from monitor.service.health import Health
from stream_sources.collectors.polls import Outcome, Poll
from stream_sources.records import KM_PER_MILE
from tests.collectors.feeds import (
    ACCOUNT,
    METADATA,
    PASSWORD,
    chp_log,
    coverage,
    entry,
    ftp_site,
    incidents,
    web_site,
)
from tests.deploy.servers import DEPLOY, passes
from tests.pems import METADATA_HEADER, metadata_line, read, slots, written
from tests.programs import eventually, fetch, started

QUICKLY = ("--every", "0.05", "--listen", "127.0.0.1:0")


def test_chp_survives_bad_replies_counts_them_and_shows_no_note(tmp_path):
    body = chp_log(entry("A", "2026-07-07 08:00"), entry("B", "2026-07-07 08:01"))
    metadata, out = written(tmp_path / "meta.txt", METADATA), tmp_path / "out"
    with web_site() as site:
        site.body = b""
        with started(
            "collect", "chp", "--metadata", metadata, "--out", out, "--url", site.url, *QUICKLY
        ) as chp:
            for outcome, site.body in (("empty", b""), ("error_page", b"JANE ROE"), ("cut_off", body[:-80])):
                key = ("precursor_collector_polls_total", "chp", outcome)
                eventually(lambda key=key: chp.metrics()[key] > 1)
                assert chp.log.count(f"({outcome};") == 1
            assert chp.metrics()["precursor_collector_up", "chp"] == 0 and len(incidents(out)) == 1
            site.body = body
            eventually(lambda: chp.metrics()["precursor_collector_up", "chp"])
            assert chp.metrics()["precursor_collector_entries", "chp", "placed"] == len(incidents(out)) == 2
            assert chp.get("/-/healthy") and fetch(f"{chp.url}/api/status")[0] == 404
            chp.process.terminate()
            assert chp.process.wait() == 0
            assert "works again" in chp.log and chp.log.endswith("stopped\n") and "ROE" not in chp.log
    assert not coverage(out)


def test_a_kill_during_a_transfer_fetches_no_slot_twice_and_the_password_shows_nowhere(tmp_path):
    out = tmp_path / "out"
    with ftp_site(tmp_path / "server") as site:
        names = [site.slot(time, district=d).name for d in (4, 7) for time in slots("2026-07-07 08:00", 4)]
        args = ("collect", "pems", "--district", "4,7", "--out", out, "--host", f"127.0.0.1:{site.port}")
        with started(*args, *QUICKLY, env=os.environ | ACCOUNT) as first:

            def send_or_kill(server, name):
                if len(site.asked) == 3:
                    first.process.kill()
                else:
                    server.ftp_RETR(server.fs.ftp2fs(name))

            site.on["RETR"] = send_or_kill
            assert first.process.wait(90) == -signal.SIGKILL
            shown = first.log
        with started(*args, *QUICKLY, env=os.environ | ACCOUNT) as second:
            keys = [("precursor_collector_polls_total", f"pems-d0{d}", "unchanged") for d in (4, 7)]
            eventually(lambda: all(map(second.metrics().get, keys)))
            shown += second.log + second.get("/metrics")
    assert second.process.returncode == 0 and site.keeps_the_rules()
    assert len(site.asked) == len(set(site.asked)) == len(names) == len(list(out.glob("d*"))) + 1
    stored = b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    assert PASSWORD[:8] not in shown + stored.decode("latin-1")


def test_with_metric_units_postmiles_are_written_in_km(tmp_path):
    metadata, stop = written(tmp_path / "meta.txt", METADATA), threading.Event()
    options = collect.CollectOptions(tmp_path / "out", 0.01, None)
    with web_site() as site, ThreadPoolExecutor() as threads:
        site.body = chp_log(entry("A", "2026-07-07 08:00"))
        running = threads.submit(collect.chp, [metadata], site.url, "ggcc", "metric", options, stop)
        try:
            eventually(lambda: running.done() or incidents(options.out))
        finally:
            stop.set()
    (row,) = read(options.out / "chp_incidents_2026_07_07.csv", metric=True).incidents
    assert row[5] == pytest.approx(10.7 * KM_PER_MILE, abs=0.001)


def refusal(tmp_path, command, every=60, **given):
    """The stop is set from the start, so a call that is not refused polls nothing."""
    stop, options = threading.Event(), collect.CollectOptions(tmp_path / given.pop("out", "out"), every, None)
    stop.set()
    metadata = written(tmp_path / "meta.txt", given.pop("metadata", METADATA))
    usual = {
        collect.chp: {"metadata": [metadata], "url": "http://127.0.0.1:9/", "dispatch": None, "units": "us"},
        collect.pems: {"district": "4", "host": "127.0.0.1:9", "tls": "auto"},
    }
    with pytest.raises(UsageError) as raised:
        command(**usual[command] | given, given=options, stop=stop)
    return str(raised.value)


@pytest.mark.parametrize(
    ("command", "given", "message"),
    [
        (collect.chp, {"url": "file:///log.xml"}, "--url must start with http"),
        (collect.chp, {"url": "http://me:secret@127.0.0.1:9/"}, "no user or password"),
        (collect.chp, {"dispatch": ","}, "--dispatch must be ids"),
        (collect.chp, {"units": "km"}, "--units must be"),
        (collect.chp, {"every": 0}, "--every must be"),
        (collect.chp, {"every": 901}, "--every must be"),
        (collect.chp, {"every": float("nan")}, "--every must be"),
        (collect.chp, {"metadata": "a,b\n1,2\n"}, "holds no station metadata"),
        (collect.chp, {"metadata": METADATA_HEADER + metadata_line(1, 2.0)}, "with coordinates"),
        (collect.chp, {"out": "meta.txt"}, "is not a folder"),
        (collect.pems, {"district": "4,13"}, "--district must be"),
        (collect.pems, {"host": "me:secret@127.0.0.1"}, "--host must be"),
        (collect.pems, {"host": "127.0.0.1:70000"}, "--host must be"),
        (collect.pems, {"tls": "yes"}, "--tls must be"),
        (collect.pems, {}, "PRECURSOR_PEMS_USER is not set"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(tmp_path, monkeypatch, command, given, message):
    monkeypatch.delenv("PRECURSOR_PEMS_USER", raising=False)
    said = refusal(tmp_path, command, **given)
    assert message in said and "secret" not in said


def test_help_imports_neither_numpy_nor_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "monitor", "collect", "pems", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--district" in done.stdout and "typer" in done.stderr
    assert "numpy" not in done.stderr and "pandas" not in done.stderr


def test_a_failure_that_lasts_or_comes_and_goes_is_logged_each_quarter_of_an_hour(caplog):
    caplog.set_level("INFO", "monitor")
    health = Health(["chp"], lambda: 60 * minute)
    for minute in range(20):
        health.update(Poll("chp", Outcome.OK if minute % 2 else Outcome.CUT_OFF, "it breaks off", 60))
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"] * 2


def test_promtool_passes_the_metrics_and_the_manual_has_them_all():
    health = Health(["chp"])
    health.update(Poll("chp", Outcome.OK, "", 60, 1e9, {"placed": 1}))
    page, manual = health.metrics().decode(), (DEPLOY.parent / "docs/live.md").read_text()
    names = [line.split()[2] for line in page.splitlines() if line.startswith("# TYPE")]
    assert len(names) == 5 and all(f"`{name}`" in manual for name in (*names, *Outcome))
    passes("promtool", "check", "metrics", input=page)
