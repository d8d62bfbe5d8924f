"""Tells the offsets that compaction removed from those that a consumer passes over by design.

Markers of transactions, and their aborted messages, take up offsets and are never delivered either. But they
come in whole batches, which only the client's fetcher sees. By watching those, compaction shows even where a
topic's settings may not be read.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import islice
from types import SimpleNamespace
from typing import Any

from kafka import KafkaConsumer

from stream_sources.kafka.cluster import Partition


class Gaps:
    def __init__(self) -> None:
        # For each partition, the runs of offsets [start, end) that came in whole batches, in order.
        self._whole: dict[Partition, deque[list[int]]] = defaultdict(deque)

    def watch(self, consumer: KafkaConsumer) -> None:
        """Starts afresh, with this consumer."""
        self._whole.clear()
        note = self._note

        class Watched(consumer._fetcher.PartitionRecords):  # type: ignore[misc]
            def _unpack_records(self, at: Any, records: Any, *rest: Any) -> Iterator[Any]:
                def next_batch() -> Any:
                    batch = records.next_batch()
                    if batch is not None and batch.magic == 2:
                        coming = [aborted.first_offset for aborted in islice(self.aborted_transactions, 1)]
                        aborted = [self.next_fetch_offset] if self.aborted_producer_ids else coming
                        note((at.topic, at.partition), batch, aborted)
                    return batch

                return super()._unpack_records(at, SimpleNamespace(next_batch=next_batch), *rest)  # type: ignore[no-any-return]

        consumer._fetcher.PartitionRecords = Watched

    def _note(self, at: Partition, batch: Any, aborted_from: list[int]) -> None:
        if batch.records_count <= batch.last_offset_delta:
            return
        # Some brokers leave an aborted transaction's batches out, and send only its marker.
        start, runs = min([batch.base_offset, *aborted_from]), self._whole[at]
        if runs and start <= runs[-1][1]:
            runs[-1][1] = max(runs[-1][1], batch.next_offset)
        else:
            runs.append([start, batch.next_offset])

    def removed(self, at: Partition, start: int, end: int) -> int:
        """How many of the undelivered offsets [start, end) are gone. Ask in rising order."""
        runs, count = self._whole[at], end - start
        while runs and runs[0][0] < end:
            count -= max(0, min(end, runs[0][1]) - max(start, runs[0][0]))
            if runs[0][1] > end:
                break
            runs.popleft()
        return count
