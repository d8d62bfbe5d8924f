"""Apache Kafka with ACLs, and a listener for each way to connect. The tests make its certificates."""

from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from kafka import KafkaAdminClient
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from tests import apache
from tests.pems import written
from tests.programs import eventually, free_port

# The first may do anything, and the second only what `allow` has let it.
USER, LIMITED_USER, PASSWORD = "monitor", "limited", "made-up-pässword"
ACCOUNT = {"sasl_mechanism": "PLAIN", "sasl_plain_username": USER, "sasl_plain_password": PASSWORD}
LIMITED = ACCOUNT | {"security_protocol": "SASL_PLAINTEXT", "sasl_plain_username": LIMITED_USER}
# The only one that the listener MUTUAL takes. It also wants a client certificate, and has another name.
CIPHER = "ECDHE-ECDSA-AES128-GCM-SHA256"
_LISTENERS = {
    **dict.fromkeys(("TLS", "MUTUAL", "EXPIRED"), "SSL"),
    "SASL": "SASL_PLAINTEXT",
    "SASL_TLS": "SASL_SSL",
    # It is advertised at a port where nothing listens.
    "ASTRAY": "PLAINTEXT",
}
_LOGINS = {
    "plain": "org.apache.kafka.common.security.plain.PlainLoginModule required "
    f'user_{USER}="{PASSWORD}" user_{LIMITED_USER}="{PASSWORD}";',
    "scram-sha-256": "org.apache.kafka.common.security.scram.ScramLoginModule required;",
    "scram-sha-512": "org.apache.kafka.common.security.scram.ScramLoginModule required;",
}


class Authority:
    def __init__(self, folder):
        self._folder, self._ca = folder, trustme.CA()
        self.file = self._file("ca.pem", self._ca.cert_pem.bytes())
        self.client = {"security_protocol": "SSL", "ssl_cafile": self.file}

    def _file(self, name, content):
        return str(written(self._folder / name, content))

    def issue(self, name="127.0.0.1", **options):
        return self._ca.issue_cert(name, **options)

    def own_certificate(self, password):
        issued = self.issue("monitor.test")
        key = _key_of(issued, serialization.BestAvailableEncryption(password.encode()))
        return {
            "ssl_certfile": self._file("own.pem", issued.cert_chain_pems[0].bytes()),
            "ssl_keyfile": self._file("own.key", key),
            "ssl_password": password,
        }

    def revoking(self, *issued):
        now, day = datetime.now(UTC), timedelta(1)
        name = x509.load_pem_x509_certificate(self._ca.cert_pem.bytes()).subject
        builder = x509.CertificateRevocationListBuilder(name, now - day, now + day)
        for one in issued:
            serial = x509.load_pem_x509_certificate(one.cert_chain_pems[0].bytes()).serial_number
            builder = builder.add_revoked_certificate(
                x509.RevokedCertificateBuilder(serial, now - day).build()
            )
        key = serialization.load_pem_private_key(self._ca.private_key_pem.bytes(), None)
        signed = builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
        return {"ssl_crlfile": self._file("revoked.pem", signed)}


def _key_of(issued, encryption):
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)


@contextmanager
def secured_broker(folder):
    authority, nowhere = Authority(folder), f"127.0.0.1:{free_port()}"
    issued = dict.fromkeys(("tls", "sasl_tls"), authority.issue())
    issued |= {
        "mutual": authority.issue("elsewhere.test"),
        "expired": authority.issue(not_after=datetime(2020, 1, 1)),
    }
    advertised = [f"{name}://{{{name}}}" for name in ("PLAINTEXT", *_LISTENERS) if name != "ASTRAY"]
    settings = {
        "advertised.listeners": ",".join([*advertised, f"ASTRAY://{nowhere}"]),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": f"User:ANONYMOUS;User:{USER}",
        "create.topic.policy.class.name": "NoLargeMessages",
        # Kafka 4 refuses a timestamp over an hour ahead, and earlier releases do not.
        "log.message.timestamp.after.max.ms": (1 << 63) - 1,
        "ssl.keystore.type": "PEM",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": authority.file,
        "ssl.principal.mapping.rules": f"RULE:^.*$/{USER}/",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.mutual.ssl.enabled.protocols": "TLSv1.2",
        "listener.name.mutual.ssl.cipher.suites": "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256",
        "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "sasl.enabled.mechanisms": ",".join(_LOGINS).upper(),
    }
    for name, one in issued.items():
        both = _key_of(one, serialization.NoEncryption()) + one.cert_chain_pems[0].bytes()
        settings[f"listener.name.{name}.ssl.keystore.location"] = written(folder / f"{name}.pem", both)
    for mechanism, login in _LOGINS.items():
        settings |= {f"listener.name.{at}.{mechanism}.sasl.jaas.config": login for at in ("sasl", "sasl_tls")}
    with apache.cluster(1, _LISTENERS, settings) as [node]:
        with closing(KafkaAdminClient(bootstrap_servers=node.hosts)) as admin:
            for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
                admin.alter_user_scram_credentials([UserScramCredentialUpsertion(USER, mechanism, PASSWORD)])
        yield SimpleNamespace(
            hosts=node.hosts,
            data=node.data,
            at=node.addresses,
            authority=authority,
            issued=issued["tls"],
            nowhere=nowhere,
        )


def allow(topics, operations, *names):
    """Lets the limited user do these, such as "Read Write", to the topics, or the group, of these names."""
    acls = [
        ACL(
            f"User:{LIMITED_USER}",
            "*",
            ACLOperation[operation.upper()],
            ACLPermissionType.ALLOW,
            ResourcePattern(ResourceType.GROUP if name == topics.group else ResourceType.TOPIC, name),
        )
        for operation in operations.split()
        for name in names
    ]
    with topics.admin() as admin:
        assert not admin.create_acls(acls)["failed"]
        eventually(lambda: all(admin.describe_acls(acl)[0] for acl in acls))
