"""All that touches kafka-python's inner classes. Each part does what none of its settings can.

Without them a failed connection has no cause, a batch unpacks without a limit, compaction can go unseen, and
an empty transaction's marker can stop the source. kafka-python is held below 3.1, whose development branch
moves these classes.
"""

from __future__ import annotations

import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from types import SimpleNamespace
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, errors
from kafka.net.compat import KafkaNetClient
from kafka.net.inet import KafkaNetSocket
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.net.transport import KafkaSSLTransport, KafkaTCPTransport
from kafka.record import default_records, memory_records

from stream_sources.kafka import causes, unpacking
from stream_sources.kafka.causes import Cause
from stream_sources.kafka.cluster import Partition
from stream_sources.kafka.security import tls_context

# The header of the record that stands in for a batch that cannot be unpacked. Its value is the cause.
UNREADABLE = "precursor-unreadable-batch"
_SETUP_SECONDS = 10


def network(client: Mapping[str, Any], failures: dict[str, Cause], opened: ExitStack) -> Callable[..., Any]:
    """For a client's `kafka_client` setting. `failures` gets, by address, why its last connection failed.

    A constructor that fails leaves its thread running, which `opened` then ends.
    """

    def make(**config: Any) -> KafkaNetClient:
        net = NetworkSelector(**config)
        made = KafkaNetClient(net, _Connections(net, config, client, failures))
        opened.callback(made.close)
        return made

    return make


class _Transport(KafkaTCPTransport):  # type: ignore[misc]
    def _sock_recv(self) -> tuple[bytes, Exception | None]:
        """The client's own drops what came just before a hang-up, such as why a login was refused."""
        data, error = super()._sock_recv()
        return data, None if data else error


class _TlsTransport(_Transport, KafkaSSLTransport):  # type: ignore[misc]
    pass


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    """The client's own give one timeout whatever kept them from connecting, wait for ever in a TLS
    handshake, and leave a socket open for each attempt.
    """

    def __init__(
        self,
        net: NetworkSelector,
        config: dict[str, Any],
        client: Mapping[str, Any],
        failures: dict[str, Cause],
    ) -> None:
        self._failures, self._client = failures, client
        super().__init__(net, **config)

    async def _build_transport(self, node: Any, timeout_at: float | None = None) -> Any:
        # Made for each connection, so that renewed certificates need no restart.
        context = tls_context(self._client) if self.ssl_enabled else None
        connected = await self._socket(node, timeout_at)
        if context is None:
            return _Transport(self._net, connected, host=node.host)
        with connected, ExitStack() as failing:
            transport = _TlsTransport(self._net, connected, host=node.host, ssl_context=context)
            failing.callback(transport.abort)
            try:
                await transport.handshake()
            except OSError as error:
                raise errors.KafkaConnectionError(error) from error
            failing.pop_all()
        return transport

    async def _socket(self, node: Any, timeout_at: float | None) -> Any:
        sockets, failure = KafkaNetSocket(), errors.KafkaConnectionError("DNS lookup failed")
        for family, kind, protocol, _, address in sockets.dns_lookup(node.host, node.port):
            try:
                with ExitStack() as failing:
                    fresh = failing.enter_context(socket.socket(family, kind, protocol))
                    fresh.setblocking(False)
                    for option in self.config["socket_options"]:
                        fresh.setsockopt(*option)
                    await sockets.sock_connect(self._net, fresh, address, timeout_at=timeout_at)
                    failing.pop_all()
                return fresh
            except errors.KafkaConnectionError as error:
                failure = error
            except OSError as error:
                failure = errors.KafkaConnectionError(error)
        raise failure

    async def _connect(self, node: Any, connection: Any, **options: Any) -> None:
        address = _address(node)

        def failed(error: BaseException) -> None:
            # The last attempt before a deadline times out whatever is wrong.
            if not self.closed and not (causes.is_timeout(error) and address in self._failures):
                self._failures[address] = causes.of_connection(error, self._client)

        def give_up() -> None:
            if not connection.init_future.is_done:
                connection.close(errors.KafkaTimeoutError())

        connection.init_future.add_callback(lambda _: self._failures.pop(address, None))
        connection.close_future.add_errback(failed)
        self._net.call_later(_SETUP_SECONDS, give_up)
        await super()._connect(node, connection, **options)

    def maybe_raise_auth_failure(self, node_id: Any) -> None:
        """Ends the bootstrap once every host has refused, so that a wrong password is tried only once."""
        super().maybe_raise_auth_failure(node_id)
        found = [self._failures.get(_address(node)) for node in self.cluster.bootstrap_brokers()]
        if not self.cluster.brokers() and all(cause and cause.lasting for cause in found):
            raise errors.KafkaConnectionError("every host has refused")


def _address(node: Any) -> str:
    return f"[{node.host}]:{node.port}" if ":" in node.host else f"{node.host}:{node.port}"


def broker_count(admin: KafkaAdminClient) -> int:
    """Its `describe_cluster` fails on the first version of that answer, which older brokers give."""
    return len(admin._manager.cluster.brokers())


def bound_unpacking() -> None:
    """The client unpacks a batch without a limit."""
    default_records.gzip_decode = unpacking.from_gzip
    default_records.lz4_decode = unpacking.from_lz4
    default_records.zstd_decode = unpacking.from_zstd
    default_records.snappy_decode = unpacking.from_snappy
    memory_records.DefaultRecordBatch = _Batch


class _Batch(default_records.DefaultRecordBatch):  # type: ignore[misc]
    """The client's own stops its partition for ever if it cannot be unpacked, or is an emptied marker."""

    __slots__ = ()

    def __next__(self) -> Any:
        """The fetcher looks into a transaction's marker, of which compaction may have left only the frame."""
        return None if self.is_control_batch and not self.records_count else super().__next__()

    def __iter__(self) -> Iterator[Any]:
        try:
            super().__iter__()
            return iter(list(iter(super().__next__, None)))
        except Exception as error:  # Each codec has errors of its own.
            cause = f"its batch, from offset {self.base_offset}, cannot be unpacked: {error}".encode()
            return iter(
                [default_records.DefaultRecord(0, self.last_offset, 0, 0, None, None, [(UNREADABLE, cause)])]
            )


def watch_batches(consumer: KafkaConsumer, whole: Callable[[Partition, int, int], None]) -> None:
    """`whole` learns of each run of offsets [start, end) that was fetched with none missing.

    Among them are the markers of transactions and their aborted messages, which the consumer never delivers.
    """

    class Watched(consumer._fetcher.PartitionRecords):  # type: ignore[misc]
        def _unpack_records(self, at: Any, records: Any, *rest: Any) -> Iterator[Any]:
            def next_batch() -> Any:
                batch = records.next_batch()
                if batch is not None and batch.magic == 2 and batch.records_count > batch.last_offset_delta:
                    # Some brokers leave an aborted transaction's batches out, and send only its marker.
                    coming = [aborted.first_offset for aborted in islice(self.aborted_transactions, 1)]
                    aborted = [self.next_fetch_offset] if self.aborted_producer_ids else coming
                    whole(at, min([batch.base_offset, *aborted]), batch.next_offset)
                return batch

            return super()._unpack_records(at, SimpleNamespace(next_batch=next_batch), *rest)  # type: ignore[no-any-return]

    consumer._fetcher.PartitionRecords = Watched
