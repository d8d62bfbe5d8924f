"""The client's TLS and SASL settings: what they need, and which of them have no effect."""

from __future__ import annotations

import importlib
import ssl
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_PASSWORD_KEYS = ("sasl_plain_username", "sasl_plain_password")
# By mechanism: the module that it needs, and the extra that brings it.
_PACKAGES = {
    "GSSAPI": ("sspi" if sys.platform == "win32" else "gssapi", "kerberos"),
    "AWS_MSK_IAM": ("botocore", "aws"),
}


class BadSetting(Exception):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"kafka.client.{key}: {cause}")


def check(client: Mapping[str, Any]) -> None:
    """Raises BadSetting for what could never connect."""
    protocol, mechanism = client.get("security_protocol", ""), client.get("sasl_mechanism", "")
    if protocol.endswith("SSL"):
        tls_context(client)
    if not protocol.startswith("SASL") or mechanism not in _PACKAGES:
        return
    if mechanism == "AWS_MSK_IAM" and protocol != "SASL_SSL":
        raise BadSetting("security_protocol", 'must be "SASL_SSL" for AWS_MSK_IAM')
    module, extra = _PACKAGES[mechanism]
    try:
        importlib.import_module(module)
    except (ImportError, OSError) as error:
        fix = f'in Precursor\'s folder, run: pip install ".[{extra}]"'
        raise BadSetting(
            "sasl_mechanism", f"{mechanism} needs the package {module} ({error}); {fix}"
        ) from None


def needed(client: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys without which SASL cannot start."""
    if not client.get("security_protocol", "").startswith("SASL"):
        return ()
    return ("sasl_mechanism", *(() if client.get("sasl_mechanism") in _PACKAGES else _PASSWORD_KEYS))


def ignored(client: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each group of settings that was given and is not used."""
    protocol, mechanism = client.get("security_protocol", "PLAINTEXT"), client.get("sasl_mechanism")
    stated = f"is {protocol}" if "security_protocol" in client else "is not set, which means PLAINTEXT"
    groups: list[tuple[tuple[str, ...], str]] = []
    if not protocol.endswith("SSL"):
        groups.append((("ssl_",), f"security_protocol {stated}: nothing is encrypted; use SSL or SASL_SSL"))
    elif "ssl_certfile" not in client:
        groups.append((("ssl_keyfile", "ssl_password"), "there is no ssl_certfile to go with it"))
    if not protocol.startswith("SASL"):
        clear = ", and nothing is encrypted" if protocol == "PLAINTEXT" else ""
        groups.append((("sasl_",), f"security_protocol {stated}: nobody logs in{clear}; use SASL_SSL"))
    else:
        unused = (
            *(_PASSWORD_KEYS if mechanism in _PACKAGES else ()),
            *(() if mechanism == "GSSAPI" else ("sasl_kerberos_",)),
        )
        groups.append((unused, f"sasl_mechanism is {mechanism}"))
        if mechanism == "GSSAPI" and "sasl_kerberos_name" in client:
            parts = ("sasl_kerberos_service_name", "sasl_kerberos_domain_name")
            groups.append((parts, "sasl_kerberos_name gives the broker's whole name"))
    for starts, reason in groups:
        if keys := [key for key in client if key.startswith(starts)]:
            yield f"{', '.join(keys)} {'is' if len(keys) == 1 else 'are'} ignored, since {reason}"


def tls_context(client: Mapping[str, Any]) -> ssl.SSLContext:
    """kafka-python's own takes no ciphers, fails with a revocation list, and may prompt for a password."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.check_hostname = client.get("ssl_check_hostname", True)
    if authorities := client.get("ssl_cafile"):
        with _blamed("ssl_cafile", f"{authorities} holds no certificate in PEM format"):
            context.load_verify_locations(authorities)
    else:
        context.load_default_certs()
    if certificate := client.get("ssl_certfile"):
        _load_own_certificate(context, certificate, client.get("ssl_keyfile"), client.get("ssl_password"))
    if revoked := client.get("ssl_crlfile"):
        with _blamed("ssl_crlfile", cause := f"{revoked} holds no revocation list in PEM format"):
            context.load_verify_locations(revoked)
        if not context.cert_store_stats()["crl"]:
            raise BadSetting("ssl_crlfile", cause)
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    if ciphers := client.get("ssl_ciphers"):
        with _blamed(
            "ssl_ciphers", "selects no cipher of TLS 1.2; use OpenSSL's names, such as ECDHE+AESGCM"
        ):
            context.set_ciphers(ciphers)
    return context


def _load_own_certificate(
    context: ssl.SSLContext, certificate: str, key: str | None, password: str | None
) -> None:
    asked = False

    def answer() -> str:
        nonlocal asked
        asked = True
        return password or ""

    try:
        context.load_cert_chain(certificate, key, answer)
    except (OSError, ValueError) as error:
        if getattr(error, "reason", "") == "KEY_VALUES_MISMATCH":
            raise BadSetting("ssl_keyfile", f"{key or certificate} is not the key of {certificate}") from None
        if asked:
            cause = "does not open" if password else "is needed for"
            raise BadSetting("ssl_password", f"{cause} the encrypted key in {key or certificate}") from None
        cause = "must hold a certificate and its key, in PEM format"
        cause = cause if isinstance(error, ssl.SSLError) else f"cannot be read: {error}"
        raise BadSetting("ssl_certfile", f"{certificate} and {key or 'no ssl_keyfile'} {cause}") from None


@contextmanager
def _blamed(key: str, cause: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLError:
        raise BadSetting(key, cause) from None
    except OSError as error:
        raise BadSetting(key, f"cannot be read: {error.strerror}") from None
