"""One visit to an FTP server: log in, list a folder, take at most one file, and quit."""

from __future__ import annotations

import enum
import ftplib
import logging
import os
import re
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from stream_sources.collectors.deadline import CONNECT_SECONDS, Deadline
from stream_sources.collectors.polls import Failure, Outcome
from stream_sources.limits import MIB

log = logging.getLogger(__name__)

# A district's slot is under 0.5 MiB. The limit holds for a listing too, and for a file after unpacking.
FILE_BYTES = 16 * MIB
VISIT_SECONDS = 120.0
_SILENCE_SECONDS = 30.0
# A slot is never asked for again, so a stop lets its transfer end.
_GRACE_SECONDS = 5.0
_PARTING_SECONDS = 2.0
_REPLY_LINES = 2000
_BROKEN = (OSError, EOFError, ftplib.Error)


class Tls(enum.StrEnum):
    AUTO = "auto"
    REQUIRE = "require"
    OFF = "off"


@dataclass(frozen=True)
class Account:
    user: str
    password: str = field(repr=False)


def ftp_address(text: str) -> tuple[str, int]:
    """Raises ValueError, whose message does not repeat the text, since that may hold a password."""
    match = re.fullmatch(
        r"(?:\[([\da-fA-F:.]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))(?::(\d{1,5}))?", text.strip(), re.ASCII
    )
    if not match or not 0 < int(match[3] or 21) < 65_536:
        raise ValueError("must be HOST or HOST:PORT, with no user or password")
    return match[1] or match[2], int(match[3] or 21)


def too_large() -> Failure:
    return Failure(Outcome.TOO_LARGE, f"the reply is larger than the limit of {FILE_BYTES // MIB} MiB")


class Visit(ftplib.FTP_TLS):
    """Inside a folder. Latin-1 passes any byte through, so no reply is an error for its encoding alone."""

    def __init__(self, deadline: Deadline, context: ssl.SSLContext, seconds: float) -> None:
        super().__init__(context=context, timeout=min(seconds, CONNECT_SECONDS), encoding="latin-1")
        self._deadline = deadline
        self._silence = min(seconds, _SILENCE_SECONDS)
        self._lines = 0
        deadline.watch(lambda: self.sock)

    def getline(self) -> str:
        self._lines += 1
        if self._lines > _REPLY_LINES:
            raise Failure(Outcome.TOO_LARGE, f"the server's replies run past {_REPLY_LINES:,} lines")
        if self.sock and self._lines > 1:
            self.sock.settimeout(self._silence)
        return super().getline()

    def names(self) -> set[str]:
        try:
            listing = self._transfer("NLST", lambda: None)
        except (ftplib.error_perm, ftplib.error_temp) as error:
            # Some servers answer so for an empty folder.
            if str(error)[:3] in ("450", "550"):
                return set()
            raise
        return {line.strip().rpartition("/")[2] for line in listing.decode("latin-1").splitlines()}

    def length(self, name: str) -> int | None:
        with suppress(ftplib.error_perm, ValueError):
            return self.size(name)
        return None

    def modified(self, name: str) -> float | None:
        """By the server's clock."""
        with suppress(ftplib.error_perm, ValueError):
            stamp = self.sendcmd(f"MDTM {name}")[4:].strip()[:14]
            return datetime.strptime(stamp, "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
        return None

    def take(self, name: str, asking: Callable[[], None]) -> bytes:
        """Calls `asking` at the last moment before the server learns which file is wanted."""
        return self._transfer(f"RETR {name}", asking)

    def _transfer(self, command: str, asking: Callable[[], None]) -> bytes:
        # Not ftplib's own, which has no limit, no step before the command, and no reuse of the TLS session,
        # on which many servers insist. Whatever host the server names, the data comes from the same one.
        assert self.sock is not None
        address = (self.sock.getpeername()[0], self.makepasv()[1])
        channel = socket.create_connection(address, self.timeout)
        self._deadline.watch(lambda: channel)
        try:
            asking()
            if self.sendcmd(command).startswith("2"):
                self.getresp()
            if isinstance(self.sock, ssl.SSLSocket):
                channel = self.context.wrap_socket(
                    channel, server_hostname=self.host, session=self.sock.session
                )
            channel.settimeout(self._silence)
            content = bytearray()
            while piece := channel.recv(1 << 16):
                content += piece
                if len(content) > FILE_BYTES:
                    raise too_large()
            if isinstance(channel, ssl.SSLSocket):
                channel.settimeout(_PARTING_SECONDS)
                with suppress(OSError, ValueError):
                    channel.unwrap()
        finally:
            channel.close()
        self.voidresp()
        return bytes(content)

    def leave(self) -> None:
        """Waits for the server to hang up, so that it never counts this connection beside the next."""
        self._silence = _PARTING_SECONDS
        with suppress(Failure, *_BROKEN):
            if self.sock is not None:
                self.putcmd("QUIT")
                while True:
                    self.getline()


class FtpServer:
    def __init__(
        self,
        address: tuple[str, int],
        account: Account,
        tls: Tls,
        stop: threading.Event,
        seconds: float = VISIT_SECONDS,
    ) -> None:
        self._address = address
        self._user, self._password = (
            os.fsencode(text).decode("latin-1") for text in (account.user, account.password)
        )
        self._tls = tls
        self._stop = stop
        self._seconds = seconds
        self._context = ssl.create_default_context()
        self._warned = False

    @contextmanager
    def visit(self, folder: str) -> Iterator[Visit]:
        """Raises Failure, also for what goes wrong with the connection in the block."""
        deadline = Deadline(self._seconds, self._stop, _GRACE_SECONDS)
        with deadline, closing(Visit(deadline, self._context, self._seconds)) as visit:
            try:
                visit.connect(*self._address)
                self._log_in(visit)
                try:
                    visit.cwd(folder)
                except ftplib.error_perm as error:
                    raise Failure(
                        Outcome.ERROR_PAGE, f"{folder} cannot be opened: {self._said(error)}"
                    ) from None
                visit.voidcmd("TYPE I")
                yield visit
            except ftplib.Error as error:
                if deadline.passed:
                    raise deadline.failure() from None
                outcome = {"421": Outcome.UNREACHABLE, "426": Outcome.CUT_OFF}.get(str(error)[:3])
                raise Failure(outcome or Outcome.ERROR_PAGE, self._said(error)) from None
            except (OSError, EOFError, OverflowError) as error:
                raise deadline.failure(error) from None
            finally:
                visit.leave()

    def _log_in(self, visit: Visit) -> None:
        if self._tls != Tls.OFF:
            try:
                visit.auth()
            except ftplib.error_perm:
                if self._tls == Tls.REQUIRE:
                    raise Failure(
                        Outcome.TLS_FAILED, "the server offers no TLS, so no password was sent"
                    ) from None
                if not self._warned:
                    log.warning("the server offers no TLS, so the password travels in the clear")
                self._warned = True
            else:
                # A server that has offered it once, and then does not, may be another one.
                self._tls = Tls.REQUIRE
        try:
            visit.login(self._user, self._password, secure=False)
        except ftplib.Error as error:
            # The reply's words are left out, since they may repeat the password in any form.
            code = str(error)[:3] if str(error)[:3].isdigit() else "no code"
            if code == "421":
                raise Failure(Outcome.UNREACHABLE, "the server takes no login now (421)") from None
            raise Failure(
                Outcome.LOGIN_REFUSED, f"the server refuses the user or password ({code})"
            ) from None
        if isinstance(visit.sock, ssl.SSLSocket):
            visit.prot_p()

    def _said(self, error: ftplib.Error) -> str:
        return f'the server says "{str(error).replace(self._password, "***")[:200]}"'
