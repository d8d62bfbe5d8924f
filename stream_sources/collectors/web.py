"""One conditional GET, within a limit of time and of size."""

from __future__ import annotations

import http.client
import threading
import urllib.request
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import unquote

from urllib3 import BaseHTTPResponse
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError, LocationParseError
from urllib3.util import Url, make_headers, parse_url

from stream_sources.collectors.deadline import CONNECT_SECONDS, Deadline
from stream_sources.collectors.polls import Failure, Outcome
from stream_sources.limits import MIB

# CHP's log is 0.3 MiB. The limit holds after unpacking.
REPLY_BYTES = 8 * MIB
REPLY_SECONDS = 30.0
_LONGEST_RETRY_AFTER = 3600
_BROKEN = (OSError, HTTPError, http.client.HTTPException)


@dataclass(frozen=True)
class Reply:
    # As much as came. None where nothing has changed.
    body: bytes | None
    # Last-Modified, as Unix time.
    modified: float | None
    # The headers that ask whether this reply is still the newest.
    conditions: Mapping[str, str]


def web_address(text: str) -> Url:
    """Raises ValueError, whose message does not repeat the text, since that may hold a password."""
    with suppress(LocationParseError):
        url = parse_url(text.strip())
        if url.scheme in ("http", "https") and url.host and not url.auth:
            return url
    raise ValueError("must start with http:// or https:// and a host, and hold no user or password")


class Page:
    """No redirect is followed, so nothing is asked of any host but the one that was named."""

    def __init__(self, url: Url, stop: threading.Event, seconds: float = REPLY_SECONDS) -> None:
        self._url = url
        self._stop = stop
        self._seconds = seconds

    def get(self, conditions: Mapping[str, str]) -> Reply:
        """Raises Failure."""
        headers = {"User-Agent": "precursor", "Accept-Encoding": "gzip", "Connection": "close", **conditions}
        with Deadline(self._seconds, self._stop) as deadline:
            try:
                with closing(self._connection()) as connection:
                    connection.connect()
                    held = connection.sock
                    deadline.watch(lambda: held)
                    connection.timeout = self._seconds
                    connection.request("GET", self._url.request_uri, headers=headers, preload_content=False)
                    with closing(connection.getresponse()) as response:
                        return _reply(response, bool(conditions), deadline)
            except _BROKEN as error:
                raise deadline.failure(error) from None

    def _connection(self) -> HTTPConnection:
        host, seconds = (self._url.host or "").strip("[]"), min(self._seconds, CONNECT_SECONDS)
        if self._url.scheme == "http":
            return HTTPConnection(host, self._url.port, timeout=seconds)
        named = urllib.request.getproxies().get("https")
        if not named or urllib.request.proxy_bypass(host):
            return HTTPSConnection(host, self._url.port, timeout=seconds)
        proxy = parse_url(named)
        connection = HTTPSConnection((proxy.host or "").strip("[]"), proxy.port or 80, timeout=seconds)
        headers = make_headers(proxy_basic_auth=unquote(proxy.auth)) if proxy.auth else {}
        connection.set_tunnel(host, self._url.port or 443, headers)
        return connection


def _reply(response: BaseHTTPResponse, conditional: bool, deadline: Deadline) -> Reply:
    headers = response.headers
    pairs = (("If-None-Match", headers.get("ETag")), ("If-Modified-Since", headers.get("Last-Modified")))
    conditions = {name: value for name, value in pairs if value and value.isascii() and value.isprintable()}
    modified = _unix_time(headers.get("Last-Modified", ""))
    if response.status == HTTPStatus.NOT_MODIFIED and conditional:
        return Reply(None, modified, conditions)
    if response.status != HTTPStatus.OK:
        asked = headers.get("Retry-After", "").strip()[:9]
        wait = min(int(asked), _LONGEST_RETRY_AFTER) if asked.isdecimal() else 0
        moved = (
            "; no redirect is followed, so give the new address" if response.get_redirect_location() else ""
        )
        raise Failure(Outcome.ERROR_PAGE, f"the server answers with status {response.status}{moved}", wait)
    body = bytearray()
    # What came before a break is kept, and the log's own structure tells how much of it is whole.
    with suppress(*_BROKEN):
        while len(body) <= REPLY_BYTES and (piece := response.read1(1 << 16, decode_content=True)):
            body += piece
    if len(body) > REPLY_BYTES:
        raise Failure(Outcome.TOO_LARGE, f"the reply is larger than the limit of {REPLY_BYTES // MIB} MiB")
    if deadline.passed:
        raise deadline.failure()
    return Reply(bytes(body), modified, conditions)


def _unix_time(text: str) -> float | None:
    try:
        time = parsedate_to_datetime(text)
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None
