"""A broker's side of each SASL mechanism.

Each is a generator that is sent the client's tokens and yields its replies. It returns the last reply, or
raises PermissionError.
"""

import base64
import hashlib
import hmac
import json
import os
import subprocess
from contextlib import contextmanager

from tests.programs import eventually, free_port, tool

USER, PASSWORD = "monitor", "made-up-pässword"


def plain():
    """RFC 4616. This broker is careless, and repeats what it was given."""
    _, user, password = (yield).decode().split("\0")
    if (user, password) != (USER, PASSWORD):
        raise PermissionError(f"Authentication failed: Invalid username or password {password}")
    return b""


def scram(digest):
    """RFC 5802."""
    first = (yield).decode().split(",", 2)[2]
    given, salt = dict(part.split("=", 1) for part in first.split(",")), os.urandom(16)
    challenge = f"r={given['r']}{os.urandom(8).hex()},s={base64.b64encode(salt).decode()},i=4096"
    final, _, proof = (yield challenge.encode()).decode().rpartition(",p=")
    salted = hashlib.pbkdf2_hmac(digest, PASSWORD.encode(), salt, 4096)
    stored = hashlib.new(digest, hmac.digest(salted, b"Client Key", digest)).digest()
    exchange = f"{first},{challenge},{final}".encode()
    key = bytes(
        a ^ b for a, b in zip(base64.b64decode(proof), hmac.digest(stored, exchange, digest), strict=True)
    )
    if given["n"] != USER or hashlib.new(digest, key).digest() != stored:
        raise PermissionError("Authentication failed during authentication due to invalid credentials")
    return b"v=" + base64.b64encode(hmac.digest(hmac.digest(salted, b"Server Key", digest), exchange, digest))


def aws(access_key):
    """Only the key's id is checked, and that there is a signature."""
    request = json.loads((yield))
    if not request["x-amz-credential"].startswith(f"{access_key}/") or len(request["x-amz-signature"]) != 64:
        raise PermissionError("Access denied")
    return b'{"version": "2020_10_22", "request-id": "1"}'


def kerberos(keytab):
    """RFC 4752."""
    import gssapi

    own = gssapi.Credentials(usage="accept", store={"keytab": str(keytab)})
    context = gssapi.SecurityContext(creds=own, usage="accept")
    reply = context.step((yield))
    assert context.complete
    if reply:
        yield reply
    chosen = yield context.wrap(b"\x01\x00\x10\x00", False).message
    if context.unwrap(chosen).message[0] != 1 or not str(context.initiator_name).startswith(f"{USER}@"):
        raise PermissionError("Authentication failed")
    return b""


@contextmanager
def realm(folder, monkeypatch):
    """A key distribution centre on loopback, and a keytab for the user. Gives the broker's keytab."""
    address = f"127.0.0.1:{free_port()}"
    (folder / "krb5.conf").write_text(f"""
[libdefaults]
default_realm = PRECURSOR.TEST
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
qualify_shortname = ""
rdns = false
[realms]
PRECURSOR.TEST = {{
 kdc = {address}
 kdc_listen = {address}
 kdc_tcp_listen = {address}
 database_name = {folder}/principals
 key_stash_file = {folder}/stash
}}
[logging]
kdc = FILE:{folder}/log
""")
    files = {"KRB5_CONFIG": "krb5.conf", "KRB5_KDC_PROFILE": "krb5.conf", "KRB5CCNAME": "tickets"}
    for name, file in (files | {"KRB5_CLIENT_KTNAME": "user.keytab", "KRB5RCACHEDIR": ""}).items():
        monkeypatch.setenv(name, str(folder / file))
    commands = [("kdb5_util", "create", "-s", "-P", "made-up")]
    for principal, keytab in ((USER, "user"), ("brokers/kafka.test", "broker")):
        commands += [("kadmin.local", "-p", "test", "addprinc", "-randkey", principal)]
        commands += [("kadmin.local", "-p", "test", "ktadd", "-k", folder / f"{keytab}.keytab", principal)]
    for name, *args in commands:
        subprocess.run([tool(name), *args], check=True, capture_output=True)
    with subprocess.Popen([tool("krb5kdc"), "-n"], stderr=subprocess.DEVNULL) as centre:
        try:
            eventually(lambda: (folder / "log").exists() and "commencing" in (folder / "log").read_text())
            yield folder / "broker.keytab"
        finally:
            centre.kill()
