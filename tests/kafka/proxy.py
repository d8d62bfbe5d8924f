"""A proxy on loopback that gives the test broker what it lacks: TLS, SASL and ACLs.

It answers as Apache Kafka's protocol guide says a broker does.
"""

import socket
import socketserver
import struct
import threading
from collections import Counter
from contextlib import contextmanager, suppress

from kafka import errors
from kafka.protocol.admin import CreateTopicsRequest, CreateTopicsResponse, DescribeConfigsResponse
from kafka.protocol.consumer import FetchResponse
from kafka.protocol.metadata import FindCoordinatorResponse, MetadataResponse
from kafka.protocol.producer import ProduceRequest, ProduceResponse
from kafka.protocol.sasl import (
    SaslAuthenticateRequest,
    SaslAuthenticateResponse,
    SaslHandshakeRequest,
    SaslHandshakeResponse,
)

_API_VERSIONS = 18
_DENIED = errors.TopicAuthorizationFailedError.errno


class Proxy(socketserver.ThreadingTCPServer):
    """`logins` maps mechanisms to those of logins.py. `denied` holds pairs of operation and name."""

    daemon_threads = True
    block_on_close = False

    def __init__(self, hosts, tls=None, logins=None, denied=(), advertised=None):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.upstream = ("127.0.0.1", int(hosts.rpartition(":")[2]))
        self.tls, self.logins, self.denied = tls, logins, set(denied)
        self.advertised = advertised or self.server_address[1]
        self.hosts = f"127.0.0.1:{self.server_address[1]}"
        # Topic settings that a policy of the cluster forbids.
        self.forbidden = set()
        self.requests, self.ciphers, self.client_ids = Counter(), set(), set()


@contextmanager
def proxied(hosts, **options):
    with Proxy(hosts, **options) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def _receive(stream):
    if len(size := stream.read(4)) < 4 or (length := int.from_bytes(size)) > 1 << 26:
        raise ConnectionError
    return stream.read(length)


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        self._logged_in, self._login = proxy.logins is None, None
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), socket.create_connection(proxy.upstream) as self._broker:
            if proxy.tls:
                client = self._secured(client)
            with client, client.makefile("rb") as requests, self._broker.makefile("rb") as self._answers:
                while True:
                    answer = self._answer(_receive(requests))
                    client.sendall(len(answer).to_bytes(4) + answer)

    def _secured(self, plain):
        try:
            client = self.server.tls.wrap_socket(plain.dup(), server_side=True)
        except OSError:
            # Closing with bytes unread would reset the connection before the client has seen the alert.
            plain.settimeout(0.3)
            while plain.recv(4096):
                pass
            raise
        self.server.ciphers.add(client.cipher()[0])
        return client

    def _answer(self, request):
        proxy = self.server
        key, self._version, self._correlation, size = struct.unpack_from("!hhih", request)
        proxy.requests[key] += 1
        proxy.client_ids.add(request[10 : 10 + size].decode())
        if key == SaslHandshakeRequest.API_KEY:
            return self._encoded(self._handshake(self._decoded(SaslHandshakeRequest, request).mechanism))
        if key == SaslAuthenticateRequest.API_KEY:
            return self._encoded(
                self._authenticate(self._decoded(SaslAuthenticateRequest, request).auth_bytes)
            )
        if not self._logged_in and key != _API_VERSIONS:
            raise ConnectionError
        if refusal := self._refusal(key, request):
            return self._encoded(refusal)
        self._broker.sendall(len(request).to_bytes(4) + request)
        answer = _receive(self._answers)
        if key in (MetadataResponse.API_KEY, FindCoordinatorResponse.API_KEY):
            old, new = (b"127.0.0.1" + port.to_bytes(4) for port in (proxy.upstream[1], proxy.advertised))
            answer = answer.replace(old, new)
        return self._censored(key, answer) if proxy.denied else answer

    def _decoded(self, kind, data):
        return kind.decode(data, version=self._version, header=True)

    def _encoded(self, response):
        if response.API_VERSION is None:
            response.API_VERSION = self._version
        response.with_header(correlation_id=self._correlation)
        return bytes(response.encode(header=True))

    def _handshake(self, mechanism):
        logins = self.server.logins
        if logins is None:
            return SaslHandshakeResponse(error_code=errors.IllegalSaslStateError.errno, mechanisms=[])
        if mechanism in logins:
            self._login = logins[mechanism]()
            next(self._login)
        code = 0 if mechanism in logins else errors.UnsupportedSaslMechanismError.errno
        return SaslHandshakeResponse(error_code=code, mechanisms=list(logins))

    def _authenticate(self, token):
        try:
            reply = self._login.send(bytes(token))
        except StopIteration as done:
            reply, self._logged_in = done.value, True
        except PermissionError as refusal:
            code = errors.SaslAuthenticationFailedError.errno
            return SaslAuthenticateResponse(error_code=code, error_message=str(refusal), auth_bytes=b"")
        return SaslAuthenticateResponse(error_code=0, error_message=None, auth_bytes=reply)

    def _refusal(self, key, request):
        """For the requests that must not reach the broker."""
        denied = self.server.denied
        if key == ProduceRequest.API_KEY and denied:
            topics = self._decoded(ProduceRequest, request).topic_data
            if any(("Write", topic.name) in denied for topic in topics):
                of_topic = ProduceResponse.TopicProduceResponse
                refused = of_topic.PartitionProduceResponse
                return ProduceResponse(
                    responses=[
                        of_topic(
                            name=topic.name,
                            partition_responses=[
                                refused(index=part.index, error_code=_DENIED, base_offset=-1)
                                for part in topic.partition_data
                            ],
                        )
                        for topic in topics
                    ]
                )
        if key == CreateTopicsRequest.API_KEY:
            [topic] = self._decoded(CreateTopicsRequest, request).topics
            forbidden = self.server.forbidden & {config.name for config in topic.configs}
            if forbidden or ("Create", topic.name) in denied:
                code = errors.PolicyViolationError.errno if forbidden else _DENIED
                result = CreateTopicsResponse.CreatableTopicResult
                return CreateTopicsResponse(
                    topics=[result(name=topic.name, error_code=code, error_message=" ".join(forbidden))]
                )
        return None

    def _censored(self, key, answer):
        denied = self.server.denied
        if key == MetadataResponse.API_KEY:
            for topic in (response := self._decoded(MetadataResponse, answer)).topics:
                if ("Describe", topic.name) in denied:
                    topic.error_code, topic.partitions = _DENIED, []
        elif key == FetchResponse.API_KEY:
            for topic in (response := self._decoded(FetchResponse, answer)).responses:
                for partition in topic.partitions if ("Read", topic.topic) in denied else ():
                    partition.error_code, partition.records, partition.high_watermark = _DENIED, b"", -1
        elif key == DescribeConfigsResponse.API_KEY:
            for result in (response := self._decoded(DescribeConfigsResponse, answer)).results:
                if ("DescribeConfigs", result.resource_name) in denied:
                    result.error_code, result.configs = _DENIED, []
        elif key == FindCoordinatorResponse.API_KEY:
            for found in (response := self._decoded(FindCoordinatorResponse, answer)).coordinators:
                if ("Read", found.key) in denied:
                    found.error_code = errors.GroupAuthorizationFailedError.errno
        else:
            return answer
        return self._encoded(response)
