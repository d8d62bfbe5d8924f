import gzip
import select
import socket
import threading
import time

import pytest
import trustme

from stream_sources.collectors.polls import Failure
from stream_sources.collectors.web import REPLY_BYTES, Page, web_address
from tests.collectors.feeds import Chp, chp_log, coverage, entry, incidents, respond, unix, web_site

NOW = unix("2026-07-07 08:10")
BODY = chp_log(entry("A", "2026-07-07 08:00"), entry("B", "2026-07-07 08:01"))


def page(site, seconds=30, stop=None):
    return Page(web_address(site.url), stop or threading.Event(), seconds)


def failure(site, **options):
    with pytest.raises(Failure) as raised:
        page(site, **options).get({})
    return raised.value


def trickle(start):
    def answer(request):
        request.wfile.write(start)
        while True:
            request.wfile.write(b" ")
            time.sleep(0.02)

    return answer


def test_an_unchanged_log_counts_until_it_is_five_minutes_old(tmp_path):
    with web_site() as site, Chp(tmp_path, get=page(site).get) as chp:
        site.body, site.modified = BODY, NOW
        outcomes = [chp.poll(NOW + 240 * step).outcome for step in range(8)]
    assert outcomes == ["ok", "unchanged", *["frozen"] * 6]
    assert [bool(asked["If-None-Match"] and asked["If-Modified-Since"]) for asked in site.requests[:3]] == [
        0,
        1,
        1,
    ]
    assert len(incidents(tmp_path)) == 2 and not coverage(tmp_path)


def test_a_cut_reply_is_never_confirmed_by_not_modified(tmp_path):
    with web_site() as site, Chp(tmp_path, get=page(site).get) as chp:
        site.modified = NOW
        assert chp.poll(NOW).outcome == "ok"
        site.body = BODY[:-60]
        assert [chp.poll(NOW).outcome for _ in range(2)] == ["cut_off"] * 2
        site.answer = lambda request: respond(request, 304)
        assert chp.poll(NOW).outcome == "error_page"


def test_what_came_before_the_connection_broke_is_kept():
    with web_site() as site:
        site.answer = lambda request: respond(request, 200, BODY[:-60], Content_Length=len(BODY))
        assert page(site).get({}).body == BODY[:-60]


def test_a_packed_reply_is_unpacked_and_the_limit_holds_for_what_comes_out():
    with web_site() as site:
        site.answer = lambda request: respond(
            request, 200, gzip.compress(site.body, 1), Content_Encoding="gzip"
        )
        site.body = b" " * REPLY_BYTES
        assert page(site).get({}).body == site.body
        site.body += b" "
        assert failure(site).outcome == "too_large"
        site.answer = None
        assert failure(site).outcome == "too_large"


def test_an_error_is_told_by_its_status_alone_and_retry_after_is_kept(tmp_path):
    with web_site() as site, Chp(tmp_path, get=page(site).get) as chp:
        site.answer = lambda request: respond(request, 503, BODY, Retry_After=600)
        poll = chp.poll(NOW)
        assert (poll.outcome, poll.cause, poll.wait) == (
            "error_page",
            "the server answers with status 503",
            600,
        )
        site.answer = lambda request: respond(request, 301, Location=site.url)
        assert "no redirect is followed" in chp.poll(NOW).cause and len(site.requests) == 2
        site.answer = lambda request: request.wfile.write(BODY)
        assert chp.poll(NOW).cause == "the connection has failed: it gave no proper answer"
    assert not incidents(tmp_path)
    assert failure(site).outcome == "unreachable"


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nServer:", b"HTTP/1.1 200 OK\r\n\r\n<State>"])
def test_a_reply_that_trickles_for_ever_ends_at_the_limit_or_at_a_stop(start, certificate):
    with web_site(certificate) as site:
        site.answer, stop = trickle(start), threading.Event()
        assert failure(site, seconds=0.2).outcome == "timeout"
        stop.set()
        assert failure(site, seconds=3600, stop=stop).outcome == "timeout"


def test_https_needs_a_trusted_certificate(certificate):
    with web_site(certificate) as site:
        assert page(site).get({}).body == site.body
    with web_site(trustme.CA().issue_cert("127.0.0.1")) as site:
        assert "certificate is not trusted" in str(failure(site))


def test_https_goes_through_the_proxy_that_the_environment_names(certificate, monkeypatch):
    def tunnel(request):
        with socket.create_connection(("127.0.0.1", web_address(site.url).port)) as far:
            request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            other = {far: request.connection, request.connection: far}
            while piece := (ready := select.select(other, [], [])[0][0]).recv(65536):
                other[ready].sendall(piece)

    with web_site(certificate) as site, web_site() as proxy:
        proxy.answer = tunnel
        monkeypatch.setenv("https_proxy", f"http://a:b@127.0.0.1:{web_address(proxy.url).port}")
        assert page(site).get({}).body == site.body
    assert [asked["Proxy-Authorization"] for asked in proxy.requests] == ["Basic YTpi"]
