"""The client's errors, in words that name the cause and the remedy."""

from __future__ import annotations

import ssl
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from kafka import errors

from stream_sources.kafka.security import BadSetting

# By OpenSSL's code for a failed verification.
_CERTIFICATE = {
    3: "cannot be checked, since ssl_crlfile has no list from its authority",
    9: "is not valid yet; check this machine's clock",
    10: "has expired",
    12: "cannot be checked, since the list in ssl_crlfile has expired",
    23: "has been revoked",
    **dict.fromkeys((62, 64), "is for another host name; connect by a name that it holds"),
}
_REFUSED_MESSAGES = (
    *(errors.InvalidRecordError, errors.InvalidTimestampError, errors.InvalidRequiredAcksError),
    *(errors.UnsupportedCompressionTypeError, errors.UnsupportedForMessageFormatError),
    *(errors.PolicyViolationError, errors.InvalidTopicError),
)


class Cause(NamedTuple):
    text: str
    # Waiting will not mend it.
    lasting: bool = False


def of_connection(error: BaseException, client: Mapping[str, Any]) -> Cause:
    """Why a connection to one broker failed."""
    for inner in _chain(error):
        if isinstance(inner, BadSetting):
            return Cause(str(inner), True)
        if isinstance(inner, ssl.SSLError) and (cause := _of_tls(inner)):
            return Cause(cause, True)
    said, mechanism = said_by(error, client), client.get("sasl_mechanism", "")
    protocol = client.get("security_protocol", "PLAINTEXT")
    match error:
        case errors.SaslAuthenticationFailedError():
            what = "user name or password" if mechanism.startswith(("PLAIN", "SCRAM")) else "credentials"
            return Cause(f"SASL authentication failed: the broker refuses the {what} ({said})", True)
        case errors.UnsupportedSaslMechanismError():
            return Cause(
                f"the broker does not offer the SASL mechanism {mechanism}; check sasl_mechanism", True
            )
        case errors.IllegalSaslStateError():
            return Cause(f"this port takes no SASL, and security_protocol is {protocol}", True)
        case _ if is_timeout(error):
            return Cause("the broker does not answer in time")
        case errors.KafkaConnectionError() if "REFUSED" in said:
            return Cause("connection refused: nothing listens on that port")
        case errors.KafkaConnectionError() if "DNS" in said:
            return Cause("the host name cannot be resolved")
        case errors.KafkaConnectionError() if "UNREACH" in said:
            return Cause("there is no route to that host")
        case errors.KafkaConnectionError() | errors.KafkaProtocolError():
            fix = f"if that lasts, check that this port takes the security_protocol {protocol}"
            return Cause(f"the broker broke off the connection ({said}); {fix}")
        case _ if mechanism == "GSSAPI":
            return Cause(f"Kerberos authentication failed ({said}); check the ticket or keytab", True)
        case AttributeError() if mechanism == "AWS_MSK_IAM":
            return Cause("SASL authentication failed: no AWS credentials were found", True)
    return Cause(said)


def _of_tls(error: ssl.SSLError) -> str | None:
    reason = getattr(error, "reason", None) or ""
    if isinstance(error, ssl.SSLCertVerificationError):
        untrusted = f"is not trusted ({error.verify_message}); name its authority in ssl_cafile"
        return f"the broker's TLS certificate {_CERTIFICATE.get(error.verify_code, untrusted)}"
    if "ALERT" in reason and ("CERTIFICATE" in reason or "UNKNOWN_CA" in reason):
        return f"the broker wants a client certificate that it trusts ({reason}); check ssl_certfile"
    if reason in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
        return "this port does not speak TLS; check the port and security_protocol"
    if "HANDSHAKE_FAILURE" in reason or "PROTOCOL" in reason or "CIPHER" in reason:
        return f"the TLS handshake failed ({reason}); check ssl_ciphers, and whether ssl_certfile is needed"
    return None


def of_refusal(error: BaseException, topic: str, client: Mapping[str, Any]) -> str | None:
    """Why the brokers will not take a message however often it is sent, or None if they might."""
    said = said_by(error, client)
    # The idempotent producer wraps some denials in a plain KafkaError.
    if isinstance(error, errors.AuthorizationError) or "AuthorizationFailed" in said:
        return denial(topic, "Write" + (", and IdempotentWrite on the cluster" if "Cluster" in said else ""))
    if isinstance(error, errors.InvalidRecordError) and "ompact" in said:
        return compaction(topic)
    if isinstance(error, errors.MessageSizeTooLargeError | errors.RecordListTooLargeError):
        return f"a message is too large for topic {topic}; raise the topic's max.message.bytes"
    return f"topic {topic} refuses a message ({said})" if isinstance(error, _REFUSED_MESSAGES) else None


def denial(topic: str, operations: str) -> str:
    return f"access to topic {topic} is denied (not authorized); this user's ACLs must allow {operations}"


def compaction(topic: str) -> str:
    return (
        f"topic {topic} is compacted, so it keeps one message of each key; set its cleanup.policy to delete"
    )


def is_timeout(error: BaseException) -> bool:
    return isinstance(error, errors.KafkaTimeoutError | errors.RequestTimedOutError) or (
        isinstance(error, errors.KafkaConnectionError) and "timed out" in str(error)
    )


def said_by(error: BaseException, client: Mapping[str, Any]) -> str:
    """The error's own words, which a broker may have chosen, without the passwords."""
    text = str(error) if isinstance(error, errors.KafkaError) else f"{type(error).__name__}: {error}"
    for key, secret in client.items():
        if "password" in key and secret:
            text = text.replace(secret, "***")
    return text[:400]


def _chain(error: BaseException) -> Iterator[BaseException]:
    """The client puts the first error among a later one's arguments, or only in its context."""
    link: BaseException | None = error
    while link is not None:
        yield link
        yield from (inner for inner in link.args if isinstance(inner, BaseException))
        link = link.__context__
