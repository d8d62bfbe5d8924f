"""Real TLS and SASL handshakes, with certificates and accounts that the tests make."""

import gc
import os
import socket
import ssl
import sys
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from monitor.config.cluster import cluster_of
from monitor.errors import PrecursorError, UsageError
from stream_sources.kafka import clients, internals
from tests.kafka import logins
from tests.kafka.feeds import DAYS, send_day
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.logins import PASSWORD, USER
from tests.kafka.proxy import proxied
from tests.monitors import LINK
from tests.pems import written
from tests.programs import eventually, fetch, free_port, serving

LOGINS = {
    "PLAIN": logins.plain,
    "SCRAM-SHA-256": partial(logins.scram, "sha256"),
    "SCRAM-SHA-512": partial(logins.scram, "sha512"),
}
ACCOUNT = {"sasl_mechanism": "PLAIN", "sasl_plain_username": USER, "sasl_plain_password": PASSWORD}


class Authority:
    def __init__(self, folder):
        self._folder, self._ca = folder, trustme.CA()
        self.file = self._file("ca.pem", self._ca.cert_pem.bytes())
        self.client = {"security_protocol": "SSL", "ssl_cafile": self.file}

    def _file(self, name, content):
        return str(written(self._folder / name, content))

    def server(self, name="127.0.0.1", mutual=False, **options):
        self.issued = self._ca.issue_cert(name, **options)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.issued.configure_cert(context)
        if mutual:
            self._ca.configure_trust(context)
            context.verify_mode = ssl.CERT_REQUIRED
        return context

    def own_certificate(self, password):
        issued = self._ca.issue_cert("monitor.test")
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(password.encode()),
        )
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


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path / "certificates")


@pytest.fixture
def carries_a_day(local_topics, tmp_path):
    def attempt(client, **options):
        config = config_for(local_topics, client)
        with proxied(local_topics.hosts, **options) as proxy:
            published(config, proxy.hosts, day_files(tmp_path / "in", DAYS[0]))
            with reading(config, proxy.hosts) as reader:
                assert reader.catch_up().incident_days() == (1, 1) and not reader.input_counts.notes
        assert proxy.requests[0] and proxy.requests[1], "messages went round the proxy"
        return proxy

    return attempt


@pytest.fixture
def failure(local_topics, tmp_path, monkeypatch):
    """What `publish` says."""
    monkeypatch.setattr(clients, "TIMEOUT_MS", 700)

    def attempt(client, hosts=None, **options):
        with proxied(local_topics.hosts, **options) as proxy, pytest.raises(PrecursorError) as caught:
            published(
                config_for(local_topics, client), hosts or proxy.hosts, day_files(tmp_path / "in", DAYS[0])
            )
        assert PASSWORD not in str(caught.value)
        return str(caught.value)

    return attempt


@pytest.mark.parametrize("mechanism", LOGINS)
def test_a_password_logs_in_over_tls(carries_a_day, authority, mechanism):
    client = authority.client | ACCOUNT | {"security_protocol": "SASL_SSL", "sasl_mechanism": mechanism}
    proxy = carries_a_day(client | {"client_id": "ours"}, tls=authority.server(), logins=LOGINS)
    assert proxy.client_ids == {"ours"}


def test_a_client_certificate_ciphers_a_revocation_list_and_no_name_check_work(carries_a_day, authority):
    server = authority.server("elsewhere.test", mutual=True)
    server.maximum_version = ssl.TLSVersion.TLSv1_2
    cipher = "ECDHE-ECDSA-AES128-GCM-SHA256"
    client = authority.client | authority.own_certificate(PASSWORD) | authority.revoking()
    proxy = carries_a_day(client | {"ssl_ciphers": cipher, "ssl_check_hostname": False}, tls=server)
    assert proxy.ciphers == {cipher}


def test_kerberos_logs_in_by_a_keytab(carries_a_day, failure, tmp_path, monkeypatch):
    pytest.importorskip("gssapi")
    client = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "GSSAPI"}
    parts = {"sasl_kerberos_service_name": "brokers", "sasl_kerberos_domain_name": "kafka.test"}
    with logins.realm(tmp_path, monkeypatch) as keytab:
        broker = {"GSSAPI": partial(logins.kerberos, keytab)}
        carries_a_day(client | parts, logins=broker)
        carries_a_day(client | {"sasl_kerberos_name": "brokers@kafka.test"}, logins=broker)
        said = failure(client | {"sasl_kerberos_name": "other@kafka.test"}, logins=broker)
    assert "Kerberos authentication failed" in said and "not found in Kerberos database" in said


def test_aws_logs_in_by_its_variables(carries_a_day, authority, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    # Made up, and nothing is looked up anywhere else.
    variables = {"ACCESS_KEY_ID": "MADEUP", "SECRET_ACCESS_KEY": "made-up", "DEFAULT_REGION": "us-west-1"}
    variables |= {
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": os.devnull,
        "SHARED_CREDENTIALS_FILE": os.devnull,
    }
    for name, value in variables.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    client = authority.client | {"security_protocol": "SASL_SSL", "sasl_mechanism": "AWS_MSK_IAM"}
    carries_a_day(client, tls=authority.server(), logins={"AWS_MSK_IAM": partial(logins.aws, "MADEUP")})


@pytest.mark.parametrize(
    ("mechanism", "module", "extra"), [("GSSAPI", "gssapi", "kerberos"), ("AWS_MSK_IAM", "botocore", "aws")]
)
def test_a_mechanism_without_its_package_names_the_extra(local_topics, monkeypatch, mechanism, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    config = config_for(local_topics, {"security_protocol": "SASL_SSL", "sasl_mechanism": mechanism})
    with pytest.raises(UsageError, match=rf'needs the package {module}.*pip install "\.\[{extra}\]"'):
        cluster_of(config, local_topics.hosts)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_named_and_not_shown(failure, mechanism):
    wrong = {
        "security_protocol": "SASL_PLAINTEXT",
        "sasl_mechanism": mechanism,
        "sasl_plain_password": "hunter2",
    }
    said = failure(ACCOUNT | wrong, logins=LOGINS)
    assert "refuses the user name or password" in said and "hunter2" not in said


def test_each_fault_of_a_certificate_is_named(failure, authority, tmp_path):
    client, stranger = authority.client, Authority(tmp_path / "other")
    assert "certificate is not trusted" in failure(client, tls=stranger.server())
    assert "is for another host name" in failure(client, tls=authority.server("elsewhere.test"))
    assert "has expired" in failure(client, tls=authority.server(not_after=datetime(2020, 1, 1)))
    server = authority.server()
    assert "has been revoked" in failure(client | authority.revoking(authority.issued), tls=server)
    for own in ({}, stranger.own_certificate(PASSWORD)):
        assert "wants a client certificate" in failure(client | own, tls=authority.server(mutual=True))
    server.maximum_version = ssl.TLSVersion.TLSv1_2
    assert "check ssl_ciphers" in failure(client | {"ssl_ciphers": "ECDHE-RSA-AES128-GCM-SHA256"}, tls=server)


def test_a_port_that_wants_another_protocol_or_mechanism_is_named(failure, authority):
    sasl = ACCOUNT | {"security_protocol": "SASL_PLAINTEXT"}
    assert "takes the security_protocol PLAINTEXT" in failure({}, tls=authority.server())
    assert "takes the security_protocol PLAINTEXT" in failure({}, logins=LOGINS)
    assert "takes the security_protocol SSL" in failure(authority.client)
    assert "this port takes no SASL" in failure(sasl)
    assert "does not offer the SASL mechanism PLAIN" in failure(sasl, logins={"GSSAPI": None})


def test_a_closed_port_is_named_and_failures_leave_no_thread_or_socket(failure, authority, tmp_path):
    def left():
        return {
            *(thread for thread in threading.enumerate() if thread.name.startswith("kafka-io")),
            *(
                one
                for one in gc.get_objects()
                if type(one) in (socket.socket, ssl.SSLSocket) and one.fileno() >= 0
            ),
        }

    stranger, before = Authority(tmp_path / "other").server(), left()
    # A service collects garbage too seldom for that to close them.
    gc.disable()
    try:
        assert "connection refused: nothing listens" in failure({}, f"localhost:{free_port()}")
        failure(authority.client, tls=stranger)
        eventually(lambda: left() <= before, 10)
    finally:
        gc.enable()


def test_a_broker_that_is_advertised_at_a_wrong_address_is_named(failure):
    port = free_port()
    assert f"127.0.0.1:{port}, which the cluster advertises: connection refused" in failure(
        {}, advertised=port
    )


def test_a_tls_handshake_that_is_never_answered_ends(failure, authority, monkeypatch):
    monkeypatch.setattr(internals, "_SETUP_SECONDS", 0.3)
    with closing(socket.create_server(("127.0.0.1", 0))) as mute:
        assert "does not answer in time" in failure(authority.client, f"127.0.0.1:{mute.getsockname()[1]}")


def test_a_setting_that_cannot_work_is_refused_before_any_connection(local_topics, authority, tmp_path):
    own, junk = authority.own_certificate(PASSWORD), str(written(tmp_path / "junk", "junk"))
    other_key = Authority(tmp_path / "other").own_certificate(PASSWORD)["ssl_keyfile"]
    for settings, cause in [
        ({"ssl_cafile": junk}, "ssl_cafile: .*junk holds no certificate"),
        ({"ssl_crlfile": authority.file}, "ssl_crlfile: .* holds no revocation list"),
        ({"ssl_ciphers": "ROT13"}, "ssl_ciphers: selects no cipher"),
        (own | {"ssl_password": "hunter2"}, "ssl_password: does not open the encrypted key"),
        (own | {"ssl_password": None}, "ssl_password: is needed for the encrypted key"),
        (own | {"ssl_keyfile": other_key}, "ssl_keyfile: .* is not the key of"),
        ({"ssl_certfile": junk}, "ssl_certfile: .* must hold a certificate and its key"),
        ({"security_protocol": "SASL_SSL"}, "SASL needs sasl_mechanism"),
        ({"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "AWS_MSK_IAM"}, 'must be "SASL_SSL"'),
    ]:
        with pytest.raises(UsageError, match=cause) as caught:
            cluster_of(config_for(local_topics, authority.client | settings), local_topics.hosts)
        assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("client", "warning"),
    [
        (ACCOUNT, "sasl_plain_password are ignored, since security_protocol is not set"),
        (ACCOUNT | {"security_protocol": "SSL"}, "security_protocol is SSL: nobody logs in"),
        (ACCOUNT | {"security_protocol": "SASL_PLAINTEXT", "ssl_ciphers": "HIGH"}, "ssl_ciphers is ignored"),
        (ACCOUNT | {"security_protocol": "SASL_SSL", "sasl_kerberos_name": "a"}, "sasl_mechanism is PLAIN"),
        ({"security_protocol": "SSL", "ssl_password": PASSWORD}, "there is no ssl_certfile"),
    ],
)
def test_a_setting_without_effect_is_a_warning(local_topics, client, warning):
    [note] = cluster_of(config_for(local_topics, client), local_topics.hosts).warnings
    assert warning in note.text and PASSWORD not in note.text


def test_both_commands_warn_of_credentials_that_go_unused_and_of_a_misspelt_variable(
    topics, tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("PRECURSOR_KAFKA_SECURITY_PROTOCOLL", "SASL_SSL")
    config = config_for(topics, ACCOUNT)
    published(config, topics.hosts, day_files(tmp_path, DAYS[0]))
    logged = caplog.text
    with reading(config, topics.hosts) as reader:
        shown = " ".join(reader.catch_up().warnings("input"))
    for text in (logged, shown):
        assert "nothing is encrypted" in text and "did you mean PRECURSOR_KAFKA_SECURITY_PROTOCOL?" in text


def test_a_service_with_a_wrong_password_says_so_is_not_ready_and_shows_it_nowhere(
    local_topics, authority, tmp_path
):
    local_topics.create()
    send_day(local_topics, DAYS[0])
    settings = (
        authority.client | ACCOUNT | {"security_protocol": "SASL_SSL", "sasl_plain_password": "hunter2"}
    )
    env = local_topics.env | {f"PRECURSOR_KAFKA_{key.upper()}": value for key, value in settings.items()}
    with proxied(local_topics.hosts, tls=authority.server(), logins=LOGINS) as proxy:
        call = ("run", "--config", written(tmp_path / "c.toml", LINK), "--kafka", proxy.hosts)
        with serving(*call, ready=False, env=env) as service:
            eventually(lambda: "refuses the user name or password" in service.log)
            eventually(lambda: service.metrics().get(("precursor_source_up",)) == 0)
            assert fetch(service.url + "/-/ready")[0] == 503 and "The source is down" in service.get("/")
            assert "hunter2" not in service.log + "".join(map(service.get, ("/", "/metrics", "/api/status")))
