"""What a collector tells of each try, and how long it waits after a failure."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol
from zoneinfo import ZoneInfo

# Both feeds give their times on this wall clock.
PACIFIC = ZoneInfo("America/Los_Angeles")


class Outcome(enum.StrEnum):
    """The values label a metric."""

    OK = "ok"
    UNCHANGED = "unchanged"
    UNREACHABLE = "unreachable"
    TIMEOUT = "timeout"
    TLS_FAILED = "tls_failed"
    LOGIN_REFUSED = "login_refused"
    ERROR_PAGE = "error_page"
    EMPTY = "empty"
    CUT_OFF = "cut_off"
    TOO_LARGE = "too_large"
    FROZEN = "frozen"
    INCOMPLETE = "incomplete"
    WRITE_FAILED = "write_failed"

    @property
    def good(self) -> bool:
        return self in (Outcome.OK, Outcome.UNCHANGED)

    @property
    def needs_someone(self) -> bool:
        """Whether waiting is unlikely to mend it."""
        return self in (Outcome.LOGIN_REFUSED, Outcome.TLS_FAILED, Outcome.WRITE_FAILED)


class Failure(Exception):
    """A try has failed. The text is for the log, so it holds no password and nothing of a reply's body."""

    def __init__(self, outcome: Outcome, text: str, retry_after: float = 0) -> None:
        super().__init__(text)
        self.outcome = outcome
        self.retry_after = retry_after


@dataclass(frozen=True)
class Poll:
    feed: str
    outcome: Outcome
    # What went wrong.
    cause: str
    # Seconds until the next try, of any feed.
    wait: float
    # The Unix time up to which the feed's files reach.
    reached: float | None = None
    # The reply's entries, by what became of them.
    entries: Mapping[str, int] = field(default_factory=dict)


class Collector(Protocol):
    @property
    def feeds(self) -> Sequence[str]: ...

    def poll(self) -> Poll:
        """Tries one feed once, and writes what it gave."""


@dataclass
class Backoff:
    """Waits that double from `first` up to `longest`."""

    first: float
    longest: float
    _last: float = 0

    def next(self) -> float:
        self._last = max(self.first, min(2 * self._last, self.longest))
        return self._last

    def reset(self) -> None:
        self._last = 0


def write_failure(error: OSError) -> Failure:
    place = error.filename2 or error.filename or "the folder"
    return Failure(Outcome.WRITE_FAILED, f"{place}: cannot be written: {error.strerror}")
