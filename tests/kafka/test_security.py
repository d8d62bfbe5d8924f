"""TLS and SASL, against Apache Kafka wherever it has the mechanism."""

import gc
import os
import socket
import ssl
import sys
import threading
from contextlib import closing

import pytest

from monitor.config.cluster import cluster_of
from monitor.errors import PrecursorError, UsageError
from stream_sources.kafka import clients, internals
from tests.broker import Topics, own_broker
from tests.kafka.feeds import DAYS, send_day
from tests.kafka.kerberos import kerberos_broker
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.proxy import aws_login, careless_login, proxied
from tests.kafka.secured import ACCOUNT, CIPHER, PASSWORD, Authority
from tests.monitors import LINK
from tests.pems import written
from tests.programs import eventually, fetch, free_port, serving

UNUSED = Topics("127.0.0.1:9092")


@pytest.fixture
def authority(tmp_path):
    """One that no broker knows."""
    return Authority(tmp_path / "certificates")


@pytest.fixture
def carries_a_day(tmp_path):
    def attempt(client, hosts):
        config = config_for(Topics(hosts), client)
        published(config, hosts, day_files(tmp_path / "in", DAYS[0]))
        with reading(config, hosts) as reader:
            assert reader.catch_up().incident_days() == (1, 1) and not reader.input_counts.notes

    return attempt


@pytest.fixture
def failure(tmp_path, monkeypatch):
    """What `publish` says."""

    def attempt(client, hosts):
        with monkeypatch.context() as patch, pytest.raises(PrecursorError) as caught:
            patch.setattr(clients, "TIMEOUT_MS", 2500)
            published(config_for(Topics(hosts), client), hosts, day_files(tmp_path / "in", DAYS[0]))
        assert PASSWORD not in str(caught.value)
        return str(caught.value)

    return attempt


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_a_password_logs_in_over_tls(carries_a_day, secured, mechanism):
    sasl = ACCOUNT | {"security_protocol": "SASL_SSL", "sasl_mechanism": mechanism}
    carries_a_day(secured.authority.client | sasl, secured.at["SASL_TLS"])


def test_a_client_certificate_ciphers_a_revocation_list_and_no_name_check_work(carries_a_day, secured):
    authority = secured.authority
    client = authority.client | authority.own_certificate(PASSWORD) | authority.revoking()
    carries_a_day(client | {"ssl_ciphers": CIPHER, "ssl_check_hostname": False}, secured.at["MUTUAL"])


@pytest.mark.apache
def test_kerberos_logs_in_by_a_keytab(carries_a_day, failure, tmp_path, monkeypatch):
    pytest.importorskip("gssapi")
    client = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "GSSAPI"}
    parts = {"sasl_kerberos_service_name": "brokers", "sasl_kerberos_domain_name": "kafka.test"}
    with kerberos_broker(tmp_path, monkeypatch) as hosts:
        carries_a_day(client | parts, hosts)
        carries_a_day(client | {"sasl_kerberos_name": "brokers@kafka.test"}, hosts)
        said = failure(client | {"sasl_kerberos_name": "other@kafka.test"}, hosts)
    assert "Kerberos authentication failed" in said and "not found in Kerberos database" in said


def test_aws_logs_in_by_its_variables_under_the_given_client_id(carries_a_day, authority, monkeypatch):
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
    client = {"security_protocol": "SASL_SSL", "sasl_mechanism": "AWS_MSK_IAM", "client_id": "ours"}
    with own_broker() as broker, proxied(broker.hosts, authority.issue(), aws_login) as proxy:
        carries_a_day(authority.client | client, proxy.hosts)
    assert proxy.client_ids == {"ours"}
    assert proxy.requests[0] and proxy.requests[1], "messages went round the proxy"


def test_a_password_that_a_broker_repeats_is_not_shown(failure, authority):
    with own_broker() as broker, proxied(broker.hosts, authority.issue(), careless_login) as proxy:
        said = failure(authority.client | ACCOUNT | {"security_protocol": "SASL_SSL"}, proxy.hosts)
    assert "is not the password" in said


@pytest.mark.parametrize(
    ("mechanism", "module", "extra"), [("GSSAPI", "gssapi", "kerberos"), ("AWS_MSK_IAM", "botocore", "aws")]
)
def test_a_mechanism_without_its_package_names_the_extra(monkeypatch, mechanism, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    config = config_for(UNUSED, {"security_protocol": "SASL_SSL", "sasl_mechanism": mechanism})
    with pytest.raises(UsageError, match=rf'needs the package {module}.*pip install "\.\[{extra}\]"'):
        cluster_of(config, UNUSED.hosts)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_named_and_not_shown(failure, secured, mechanism):
    wrong = {
        "security_protocol": "SASL_PLAINTEXT",
        "sasl_mechanism": mechanism,
        "sasl_plain_password": "hunter2",
    }
    said = failure(ACCOUNT | wrong, secured.at["SASL"])
    assert "refuses the user name or password" in said and "hunter2" not in said


def test_each_fault_of_a_certificate_is_named(failure, secured, authority):
    client, at = secured.authority.client, secured.at
    assert "certificate is not trusted" in failure(authority.client, at["TLS"])
    assert "is for another host name" in failure(client, at["MUTUAL"])
    assert "has expired" in failure(client, at["EXPIRED"])
    assert "has been revoked" in failure(client | secured.authority.revoking(secured.issued), at["TLS"])
    client = client | {"ssl_check_hostname": False}
    for own in ({}, authority.own_certificate(PASSWORD)):
        assert "ssl_certfile" in failure(client | own, at["MUTUAL"])
    assert "check ssl_ciphers" in failure(
        client | {"ssl_ciphers": "ECDHE-RSA-AES128-GCM-SHA256"}, at["MUTUAL"]
    )


def test_a_port_that_wants_another_protocol_or_mechanism_is_named(failure, secured):
    sasl, at = ACCOUNT | {"security_protocol": "SASL_PLAINTEXT"}, secured.at
    assert "takes the security_protocol PLAINTEXT" in failure({}, at["TLS"])
    assert "takes the security_protocol PLAINTEXT" in failure({}, at["SASL"])
    assert "takes the security_protocol SSL" in failure(secured.authority.client, secured.hosts)
    assert "this port takes no SASL" in failure(sasl, secured.hosts)
    said = failure(sasl | {"sasl_mechanism": "SCRAM-SHA-256"}, at["SASL"])
    assert "does not offer the SASL mechanism SCRAM-SHA-256" in said


def test_a_closed_port_is_named_and_failures_leave_no_thread_or_socket(failure, secured, authority):
    def left():
        return {
            *(thread for thread in threading.enumerate() if thread.name.startswith("kafka-io")),
            *(
                one
                for one in gc.get_objects()
                if type(one) in (socket.socket, ssl.SSLSocket) and one.fileno() >= 0
            ),
        }

    before = left()
    # A service collects garbage too seldom for that to close them.
    gc.disable()
    try:
        assert "connection refused: nothing listens" in failure({}, f"localhost:{free_port()}")
        failure(authority.client, secured.at["TLS"])
        eventually(lambda: left() <= before, 10)
    finally:
        gc.enable()


def test_a_broker_that_is_advertised_at_a_wrong_address_is_named(failure, secured):
    said = failure({}, secured.at["ASTRAY"])
    assert f"{secured.nowhere}, which the cluster advertises: connection refused" in said


def test_a_tls_handshake_that_is_never_answered_ends(failure, authority, monkeypatch):
    monkeypatch.setattr(internals, "_SETUP_SECONDS", 0.3)
    with closing(socket.create_server(("127.0.0.1", 0))) as mute:
        assert "does not answer in time" in failure(authority.client, f"127.0.0.1:{mute.getsockname()[1]}")


def test_a_setting_that_cannot_work_is_refused_before_any_connection(authority, tmp_path):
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
            cluster_of(config_for(UNUSED, authority.client | settings), UNUSED.hosts)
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
def test_a_setting_without_effect_is_a_warning(client, warning):
    [note] = cluster_of(config_for(UNUSED, client), UNUSED.hosts).warnings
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


def test_a_service_with_a_wrong_password_says_so_is_not_ready_and_shows_it_nowhere(secured, tmp_path):
    (topics := Topics(secured.hosts)).create()
    send_day(topics, DAYS[0])
    wrong = ACCOUNT | {"security_protocol": "SASL_SSL", "sasl_plain_password": "hunter2"}
    settings = secured.authority.client | wrong
    env = topics.env | {f"PRECURSOR_KAFKA_{key.upper()}": value for key, value in settings.items()}
    call = ("run", "--config", written(tmp_path / "c.toml", LINK), "--kafka", secured.at["SASL_TLS"])
    with serving(*call, ready=False, env=env) as service:
        eventually(lambda: "refuses the user name or password" in service.log)
        eventually(lambda: service.metrics().get(("precursor_source_up",)) == 0)
        assert fetch(service.url + "/-/ready")[0] == 503 and "The source is down" in service.get("/")
        assert "hunter2" not in service.log + "".join(map(service.get, ("/", "/metrics", "/api/status")))
