"""Both collectors, on servers of the test's own and a clock that runs fast, feed a monitor."""

import threading
from contextlib import ExitStack, closing

import pytest

from stream_sources.collectors.ftp import Account, FtpServer, Tls
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.pems import PemsCollector
from stream_sources.collectors.web import Page, web_address
from tests.collectors.feeds import PASSWORD, USER, Chp, chp_log, entry, ftp_site, unix, web_site
from tests.kafka.feeds import consuming
from tests.pems import slots, written
from tests.programs import replayed, serving, started

CONFIG = """
[window]
start = "06:00"
end = "07:00"

[[link]]
name = "A"
stations = [400000, 400001]
freeway = 880
direction = "N"
postmiles = [10.0, 11.0]
"""
BLIND, FIRST, BROKEN, LAST = DAYS = [f"2024-07-0{day}" for day in (1, 2, 3, 4)]
# Of each day, only a link's first incident counts. The one at 06:10 turns out to lie on a street.
TRUE_INCIDENTS = f"time,link\n{FIRST} 06:40,A\n{BROKEN} 06:20,A\n{LAST} 06:30,A\n"
TRUE_COVERAGE = f"from,to\n{FIRST},{FIRST}\n{LAST},{LAST}\n"


def flows(day):
    return {
        time: 100 + (7 * at + 31 * DAYS.index(day)) % 50 for at, time in enumerate(slots(f"{day} 05:40", 17))
    }


def log_at(now):
    """Each entry is listed for 25 minutes."""
    listed = [
        ("A", f"{BLIND} 06:20", 37.51, "I880 N"),
        ("B", f"{FIRST} 06:10", 37.51, "I880 N" if now < unix(f"{FIRST} 06:30") else "Main St"),
        ("C", f"{FIRST} 06:40", 37.525 if now < unix(f"{FIRST} 06:50") else 37.505, "I880 N"),
        ("D", f"{BROKEN} 06:20", 37.51, "I880 N"),
        ("E", f"{LAST} 06:30", 37.51, "I880 N"),
    ]
    return chp_log(
        *(
            entry(id, time, point=at, location=road)
            for id, time, at, road in listed
            if 0 <= now - unix(time) < 1500
        )
    )


def counts(status):
    (link,) = status["links"]
    return link["days"], link["pending_days"], link["uncovered_days"]


@pytest.mark.parametrize("through", ["folder", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_a_service_closes_the_days_that_were_seen_with_the_answer_of_a_replay(through, tmp_path, request):
    out, config, stop = tmp_path / "live", written(tmp_path / "config.toml", CONFIG), threading.Event()
    with ExitStack() as stack:
        web, ftp = stack.enter_context(web_site()), stack.enter_context(ftp_site(tmp_path / "server"))
        chp = stack.enter_context(Chp(out, get=Page(web_address(web.url), stop).get))
        server = FtpServer(("127.0.0.1", ftp.port), Account(USER, PASSWORD), Tls.AUTO, stop)
        pems = PemsCollector(server, [4], stack.enter_context(closing(Outbox(out, "pems"))))
        if through == "kafka":
            topics = request.getfixturevalue("topics")
            stack.enter_context(started("publish", out, "--follow", "--kafka", topics.hosts, env=topics.env))
            service = stack.enter_context(consuming(topics, config))
        else:
            service = stack.enter_context(serving("run", "--config", config, "--follow", out))

        def poll(day, first, last, cut=lambda _: False):
            for now in range(int(unix(f"{day} {first}")), int(unix(f"{day} {last}")) + 1, 300):
                web.body, web.modified = log_at(now)[: -9 if cut(now) else None], now
                assert chp.poll(now).outcome == ("cut_off" if cut(now) else "ok")

        def fetch(day):
            for time, flow in flows(day).items():
                ftp.slot(time, flows={400000: flow, 400001: flow})
                assert pems.poll().outcome == "ok"

        def read_incidents(count):
            service.wait(lambda status: status["records"]["incidents"] >= count)

        # No reply comes whole. Its entries are kept, but they do not make the day one that was seen.
        poll(BLIND, "05:55", "07:20", cut=lambda _: True)
        read_incidents(1)
        fetch(BLIND)
        service.wait(lambda status: counts(status) == (0, 1, 0))
        # The service reads each entry before it changes.
        poll(FIRST, "05:55", "06:25")
        read_incidents(2)
        poll(FIRST, "06:30", "06:45")
        read_incidents(4)
        poll(FIRST, "06:50", "07:15")
        fetch(FIRST)
        service.wait(lambda status: counts(status) == (1, 0, 1))
        poll(BROKEN, "05:55", "07:20", cut=lambda now: 0 < now - unix(f"{BROKEN} 06:30") < 1200)
        poll(LAST, "05:55", "07:15")
        fetch(BROKEN)
        fetch(LAST)

        readings = (
            f"{t},{at},{flow},100\n"
            for day in DAYS
            for t, flow in flows(day).items()
            for at in (400000, 400001)
        )
        written(tmp_path / "true/readings.csv", "time,station,flow,observed\n" + "".join(readings))
        written(tmp_path / "true/incidents.csv", TRUE_INCIDENTS)
        written(tmp_path / "true/coverage.csv", TRUE_COVERAGE)
        truth = replayed(tmp_path / "true", "--config", config)
        assert counts(truth) == (2, 0, 2) and truth["links"][0]["tests"][0]["cases"] == 2
        assert not service.wait_for_links(truth["links"])["skipped"]
    if through == "folder":
        assert replayed(out, "--config", config)["links"] == truth["links"]
    assert ftp.keeps_the_rules() and len(ftp.asked) == len(set(ftp.asked)) == 4 * 17
