"""A proxy on loopback, with TLS, for the logins that Apache Kafka does not have."""

import json
import socket
import socketserver
import ssl
import struct
import threading
from collections import Counter
from contextlib import contextmanager, suppress

from kafka import errors
from kafka.protocol.metadata import FindCoordinatorResponse, MetadataResponse
from kafka.protocol.sasl import (
    SaslAuthenticateRequest,
    SaslAuthenticateResponse,
    SaslHandshakeRequest,
    SaslHandshakeResponse,
)

_API_VERSIONS = 18


def aws_login(token):
    """Only the key's id is checked, and that there is a signature."""
    request = json.loads(token)
    if not request["x-amz-credential"].startswith("MADEUP/") or len(request["x-amz-signature"]) != 64:
        raise PermissionError("Access denied")
    return b'{"version": "2020_10_22", "request-id": "1"}'


def careless_login(token):
    """PLAIN, on a broker that repeats what it was given."""
    raise PermissionError(token.decode().rpartition("\0")[2] + " is not the password")


class _Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True
    block_on_close = False

    def __init__(self, hosts, certificate, login):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.upstream = ("127.0.0.1", int(hosts.rpartition(":")[2]))
        self.tls, self.login = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), login
        certificate.configure_cert(self.tls)
        self.hosts = f"127.0.0.1:{self.server_address[1]}"
        self.requests, self.client_ids = Counter(), set()


@contextmanager
def proxied(hosts, certificate, login):
    """`login` gives the reply to a client's token, or raises PermissionError."""
    with _Proxy(hosts, certificate, login) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def _receive(stream):
    if len(size := stream.read(4)) < 4:
        raise ConnectionError
    return stream.read(int.from_bytes(size))


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self._logged_in = self._refused = False
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with (
            suppress(OSError),
            socket.create_connection(self.server.upstream) as self._broker,
            self.server.tls.wrap_socket(self.request, server_side=True) as client,
            client.makefile("rb") as requests,
            self._broker.makefile("rb") as self._answers,
        ):
            # As Apache Kafka does, it hangs up straight after a refusal.
            while not self._refused:
                answer = self._answer(_receive(requests))
                client.sendall(len(answer).to_bytes(4) + answer)

    def _answer(self, request):
        proxy = self.server
        key, version, correlation, size = struct.unpack_from("!hhih", request)
        proxy.requests[key] += 1
        proxy.client_ids.add(request[10 : 10 + size].decode())
        if response := self._own_response(key, version, request):
            response.API_VERSION = version
            response.with_header(correlation_id=correlation)
            return bytes(response.encode(header=True))
        if not self._logged_in and key != _API_VERSIONS:
            raise ConnectionError
        self._broker.sendall(len(request).to_bytes(4) + request)
        answer = _receive(self._answers)
        if key in (MetadataResponse.API_KEY, FindCoordinatorResponse.API_KEY):
            old, new = (b"127.0.0.1" + at[1].to_bytes(4) for at in (proxy.upstream, proxy.server_address))
            answer = answer.replace(old, new)
        return answer

    def _own_response(self, key, version, request):
        if key == SaslHandshakeRequest.API_KEY:
            asked = SaslHandshakeRequest.decode(request, version=version, header=True)
            return SaslHandshakeResponse(error_code=0, mechanisms=[asked.mechanism])
        if key != SaslAuthenticateRequest.API_KEY:
            return None
        token = SaslAuthenticateRequest.decode(request, version=version, header=True).auth_bytes
        try:
            reply = self.server.login(bytes(token))
        except PermissionError as refusal:
            self._refused, code = True, errors.SaslAuthenticationFailedError.errno
            return SaslAuthenticateResponse(error_code=code, error_message=str(refusal), auth_bytes=b"")
        self._logged_in = True
        return SaslAuthenticateResponse(error_code=0, error_message=None, auth_bytes=reply)
