"""A consumer's messages, a hundred at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from kafka import KafkaConsumer

# The messages by partition.
Fetch: TypeAlias = Mapping[Any, Sequence[Any]]


class Fetches:
    """`offer` sees each fetch as it comes, and says whether other processes have begun on it.

    The next one is then fetched before this one is given out, so that they never run out of work. An empty
    fetch is given out only when none is held, so the consumer's positions then lie past nothing unread.
    """

    def __init__(self, consumer: KafkaConsumer, offer: Callable[[Fetch], bool]) -> None:
        self._consumer, self._offer = consumer, offer
        self._held: deque[Fetch | Exception] = deque()
        self._shared = False

    def next(self, seconds: float) -> Fetch:
        """Raises what the consumer does, after the messages that came before."""
        if not self._held:
            self._fetch(min(seconds, 0.25))
        if self._shared:
            self._fetch(0)
        if isinstance(fetch := self._held.popleft(), Exception):
            raise fetch
        return fetch

    def _fetch(self, seconds: float) -> None:
        try:
            fetch = self._consumer.poll(int(seconds * 1000), max_records=100)
        except Exception as error:
            self._held.append(error)
            self._shared = False
        else:
            self._held.append(fetch)
            self._shared = self._offer(fetch)
