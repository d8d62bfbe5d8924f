"""A limit on a whole exchange. A socket's own timeout starts again with each byte that trickles in."""

from __future__ import annotations

import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from stream_sources.collectors.polls import Failure, Outcome

# Until a connection stands there is no socket to shut, so this is also the longest that a stop can take.
CONNECT_SECONDS = 10.0
_TICK_SECONDS = 0.1


class Deadline:
    """Shuts the watched sockets once `seconds` have passed, or `grace` seconds after a stop."""

    def __init__(self, seconds: float, stop: threading.Event, grace: float = 0) -> None:
        self.passed = False
        self._seconds = seconds
        self._stop = stop
        self._grace = grace
        self._watched: list[Callable[[], socket.socket | None]] = []
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._guard, name="deadline", daemon=True)

    def __enter__(self) -> Deadline:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def watch(self, current: Callable[[], socket.socket | None]) -> None:
        """By a function, since TLS puts another socket in place of the first."""
        self._watched.append(current)

    def failure(self, error: BaseException | None = None) -> Failure:
        """What a broken exchange counts as."""
        if self.passed:
            return Failure(Outcome.TIMEOUT, f"the server had not finished after {self._seconds:g} seconds")
        while error is not None and not isinstance(error, OSError) and error.__cause__:
            error = error.__cause__
        if isinstance(error, TimeoutError):
            return Failure(Outcome.TIMEOUT, "the server does not answer")
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = f"the server's certificate is not trusted: {error.verify_message}"
            return Failure(Outcome.TLS_FAILED, f"{cause}; SSL_CERT_FILE can name another authority's file")
        if isinstance(error, ssl.SSLError):
            return Failure(Outcome.TLS_FAILED, f"TLS has failed: {error.reason or error}")
        # Another error's text may quote the reply.
        said = error.strerror if isinstance(error, OSError) else None
        return Failure(
            Outcome.UNREACHABLE, f"the connection has failed: {said or 'it gave no proper answer'}"
        )

    def _guard(self) -> None:
        end = time.monotonic() + self._seconds
        while not self._done.wait(_TICK_SECONDS):
            if self._stop.is_set():
                end = min(end, time.monotonic() + self._grace)
            if time.monotonic() >= end:
                self.passed = True
                for held in filter(None, (current() for current in list(self._watched))):
                    # The plain socket's method, since TLS's own changes what the reading thread relies on.
                    with suppress(OSError):
                        socket.socket.shutdown(held, socket.SHUT_RDWR)
