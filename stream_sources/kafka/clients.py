"""kafka-python's clients, made so that a failure can be explained and leaves nothing behind.

As they come, they give one timeout whatever kept them from connecting, wait for ever in a TLS handshake, and
leave a socket open for each attempt and a thread when their constructor fails, until a long outage has used
them all up. Their `kafka_client` setting lets us mend that.
"""

from __future__ import annotations

import socket
from contextlib import ExitStack, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.net.compat import KafkaNetClient
from kafka.net.inet import KafkaNetSocket
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.net.transport import KafkaSSLTransport, KafkaTCPTransport

from stream_sources.kafka import causes
from stream_sources.kafka.causes import Cause
from stream_sources.kafka.cluster import Cluster
from stream_sources.kafka.security import tls_context

TIMEOUT_MS = 5000
_SETUP_SECONDS = 10
_RECEIVED_BYTES = 1 << 21


class Clients:
    """Clients that are closed together."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        # By address, why the last connection to it failed.
        self.failures: dict[str, Cause] = {}
        self._open = ExitStack()

    def admin(self) -> KafkaAdminClient:
        return self._make(KafkaAdminClient, {})

    def consumer(self, **settings: Any) -> KafkaConsumer:
        """One that commits nothing, resets no offset and makes no topic by itself."""
        return self._make(
            KafkaConsumer,
            {"autocommit": False, "timeout_ms": 1000},
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            isolation_level="read_committed",
            metrics_enabled=False,
            **settings,
        )

    def producer(self, **settings: Any) -> KafkaProducer:
        return self._make(
            KafkaProducer, {"timeout": 2}, allow_auto_create_topics=False, metrics_enabled=False, **settings
        )

    def _make(self, kind: Any, closing: dict[str, Any], **settings: Any) -> Any:
        with ExitStack() as half_made:

            def network(**config: Any) -> KafkaNetClient:
                net = NetworkSelector(**config)
                client = KafkaNetClient(net, _Connections(self, net, config))
                half_made.callback(client.close)
                return client

            given = {key: value for key, value in self.cluster.client.items() if not key.startswith("ssl_")}
            client = kind(
                **{"client_id": "precursor", **given, **settings},
                bootstrap_servers=list(self.cluster.hosts),
                bootstrap_timeout_ms=TIMEOUT_MS,
                request_timeout_ms=15_000,
                reconnect_backoff_max_ms=2000,
                kafka_client=network,
            )
            half_made.pop_all()
        self._open.callback(client.close, **closing)
        return client

    def explain(self, error: BaseException) -> Cause:
        """An error that waiting might mend is put down to the connections that failed."""
        cluster, failures = self.cluster, dict(self.failures)
        if isinstance(error, errors.TopicAuthorizationFailedError):
            topics = [name for name in cluster.topics.values() if repr(name) in repr(error.args)]
            denied = " or ".join(topics or cluster.topics.values())
            return Cause(f"{cluster}: {causes.denial(denied, 'Read')}", True)
        if not failures:
            return Cause(f"{cluster}: {causes.said_by(error, cluster.client)}")
        texts = []
        for address, cause in sorted(failures.items()):
            if address not in cluster.hosts and address.removesuffix(":9092") not in cluster.hosts:
                address += ", which the cluster advertises"
            texts.append(cause.text if cluster.hosts == (address,) else f"{address}: {cause.text}")
        return Cause(f"{cluster}: {'; '.join(texts)}", all(cause.lasting for cause in failures.values()))

    def close(self) -> None:
        with suppress(Exception):
            self._open.close()


class _Transport(KafkaTCPTransport):  # type: ignore[misc]
    def _sock_recv(self) -> tuple[bytes, Exception | None]:
        """The client's own asks for 4 KiB at a time, waits for the GIL after each, and joins them all."""
        try:
            data = self._sock.recv(_RECEIVED_BYTES)
        except BlockingIOError:
            return b"", None
        except OSError as error:
            return b"", errors.KafkaConnectionError(error)
        return data, None if data else errors.KafkaConnectionError("socket disconnected")


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    def __init__(self, owner: Clients, net: NetworkSelector, config: dict[str, Any]) -> None:
        self._failures, self._client = owner.failures, owner.cluster.client
        super().__init__(net, **config)

    async def _build_transport(self, node: Any, timeout_at: float | None = None) -> Any:
        # Made for each connection, so that renewed certificates need no restart.
        context = tls_context(self._client) if self.ssl_enabled else None
        connected = await self._socket(node, timeout_at)
        if context is None:
            return _Transport(self._net, connected, host=node.host)
        with connected, ExitStack() as failing:
            transport = KafkaSSLTransport(self._net, connected, host=node.host, ssl_context=context)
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
