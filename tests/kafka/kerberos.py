"""Apache Kafka in a Kerberos realm, with MIT's key distribution centre on loopback."""

import subprocess
from contextlib import contextmanager

from tests import apache
from tests.kafka.secured import USER
from tests.programs import eventually, free_port, tool


@contextmanager
def kerberos_broker(folder, monkeypatch):
    """Gives the address that takes GSSAPI. The user's keytab is in the environment."""
    with _realm(folder, monkeypatch) as keytab:
        login = (
            "com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true "
            f'isInitiator=false keyTab="{keytab}" principal="brokers/kafka.test@PRECURSOR.TEST";'
        )
        settings = {
            "sasl.kerberos.service.name": "brokers",
            "listener.name.sasl.gssapi.sasl.jaas.config": login,
        }
        options = (*apache.QUICK, f"-Djava.security.krb5.conf={folder / 'krb5.conf'}")
        with apache.cluster(1, {"SASL": "SASL_PLAINTEXT"}, settings, options) as [node]:
            yield node.addresses["SASL"]


@contextmanager
def _realm(folder, monkeypatch):
    """Gives the broker's keytab."""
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
