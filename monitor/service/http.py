"""The HTTP routes. All are read-only, and answered from the newest snapshot."""

from __future__ import annotations

import base64
import hashlib
import json
import logging
import re
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from monitor.engine.cache import CacheLost
from monitor.errors import PrecursorError, UsageError
from monitor.reports import metrics
from monitor.reports.pages import StatusPages
from monitor.reports.pages.render import script
from monitor.reports.view import views
from monitor.service.latest import Answers

log = logging.getLogger(__name__)

DEFAULT_ADDRESS = "127.0.0.1:16596"
_CONNECTIONS = 256
_TEXT, _HTML = "text/plain; charset=utf-8", "text/html; charset=utf-8"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'self'"


def parse_address(text: str) -> tuple[str, int]:
    """`HOST:PORT`, `[::1]:PORT`, a port alone for loopback, or `:PORT` for every interface."""
    match = re.fullmatch(r"(?:(\[[^\]]+\]|[^:]*):)?(\d{1,5})", text.strip())
    if not match or int(match[2]) > 65_535:
        raise UsageError(f'--listen must be HOST:PORT, such as {DEFAULT_ADDRESS}; got "{text}"')
    return "127.0.0.1" if match[1] is None else match[1].strip("[]") or "0.0.0.0", int(match[2])


def _allowing(own_script: str) -> str:
    digest = base64.b64encode(hashlib.sha256(own_script.encode()).digest()).decode()
    return f"{_POLICY}; script-src 'sha256-{digest}'; connect-src 'self'"


class Server(socketserver.ThreadingTCPServer):
    """A thread for each connection. At the limit the oldest is dropped, so idle ones keep nobody out."""

    allow_reuse_address = sys.platform != "win32"
    daemon_threads = True
    block_on_close = False
    request_queue_size = 128

    def __init__(
        self, address: tuple[str, int], answers: Callable[[], Answers], pages: StatusPages | None = None
    ) -> None:
        self.answers = answers
        self.pages = pages or StatusPages()
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._open: dict[socket.socket, None] = {}
        self._lock = threading.Lock()
        try:
            super().__init__(address, _Handler)
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise PrecursorError(
                f"cannot listen on {address[0]}:{address[1]}: {cause}; choose another with --listen"
            ) from None

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            self._open[request] = None
            if len(self._open) > _CONNECTIONS:
                oldest = next(iter(self._open))
                del self._open[oldest]
                with suppress(OSError):
                    oldest.shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        with self._lock:
            self._open.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):
            log.exception("a request failed")

    def server_close(self) -> None:
        super().server_close()
        self.pages.close()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 120
    _policy = _POLICY

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        self._policy = _POLICY
        try:
            answer = self._answer(path, query)
        # The service's own thread works the values out again.
        except CacheLost:
            answer = HTTPStatus.SERVICE_UNAVAILABLE, _TEXT, b"this is being worked out; try again soon\n"
        self._send(*answer)

    do_HEAD = do_GET

    def do_POST(self) -> None:
        self.close_connection = True
        self._send(HTTPStatus.METHOD_NOT_ALLOWED, _TEXT, b"read-only\n")

    do_PUT = do_DELETE = do_PATCH = do_OPTIONS = do_POST

    def _answer(self, path: str, query: str) -> tuple[int, str, bytes]:
        answers = self.server.answers()
        match path:
            case "/metrics":
                return HTTPStatus.OK, metrics.CONTENT_TYPE, answers.metrics()
            case "/api/status":
                return HTTPStatus.OK, "application/json", answers.status
            case "/-/healthy":
                return HTTPStatus.OK, _TEXT, b"healthy\n"
            case "/-/ready" if answers.snapshot.feeds.ready:
                return HTTPStatus.OK, _TEXT, b"ready\n"
            case "/-/ready":
                return (
                    HTTPStatus.SERVICE_UNAVAILABLE,
                    _TEXT,
                    b"loading the stored days and the input that waits\n",
                )
            case "/":
                status, page = self.server.pages.page(answers.snapshot, parse_qs(query))
                self._policy = _allowing(script(live=True))
                return status, _HTML, page
        for view in views(answers.snapshot):
            if (found := view.route(path, answers.snapshot.now())) is not None:
                kind = "application/geo+json" if path.endswith(".geojson") else "application/json"
                return HTTPStatus.OK, kind, json.dumps(found).encode()
        if screen := self.server.pages.screen(answers.snapshot, path, parse_qs(query)):
            self._policy = _allowing(screen[1])
            return HTTPStatus.OK, _HTML, screen[0]
        return HTTPStatus.NOT_FOUND, _TEXT, b"not found\n"

    def _send(self, status: int, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", self._policy)
        if status == HTTPStatus.METHOD_NOT_ALLOWED:
            self.send_header("Allow", "GET, HEAD")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "precursor"

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes would drown the log."""
